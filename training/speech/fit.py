"""The training loop. Its schedule is counted in steps, and it resumes from its checkpoint."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from multiprocessing import Value, get_context
from pathlib import Path

import numpy as np
import torch
from torch.nn import functional
from torch.optim import Optimizer

from auricle.lexicon.speech.spectra import LOOK_AHEAD_STEPS, PARTS
from training.data.labels import UNSCORED
from training.data.muon import Muon
from training.speech.acoustics import POOL
from training.speech.corpora import Corpora, aligned, as_labelled
from training.speech.examples import Examples
from training.speech.network import SILENCE_BOOST, Network
from training.speech.sequence import SequenceLoss

ROWS, PASSES = 10, 4  # Several small passes an update stay in the cache.
REALIGN_AT = 0.18
_WARM_UP = 50
_FRAME_SHARE = 0.3  # The weight of the frames' loss, beside that of the sequence.
_VOICE_SHARE, _FOREGROUND_SHARE = 0.6, 2.0
_LATE = 2 * LOOK_AHEAD_STEPS
_PIECES = (1, 2, 1, 2, 3)  # Utterances are from one second long to several.
_FEWEST_SPOKEN = 14
_SETTLED, _REFINE_EVERY = 0.8, 4  # The refiner is small, and need only keep up until the network has settled.
_REPORT_EVERY = 150


@dataclass(frozen=True)
class Recipe:
    """Say how long to train and on what: first on the times that come with the recordings, then on its own."""

    steps: int
    seed: int
    labelled: Callable[[], Corpora] = as_labelled
    realigned: Callable[[Network], Corpora] = aligned
    pool: int = POOL
    check_rows: int = 100


def _speech_loss(log_odds: torch.Tensor, parts: torch.Tensor) -> torch.Tensor:
    """Compute the loss of telling speech from its absence."""
    scored = parts != UNSCORED
    return functional.binary_cross_entropy_with_logits(log_odds.flatten()[scored], (parts[scored] > 0).float())


def _loss(
    network: Network, log_mels, labels, sequence: SequenceLoss | None = None, *, warm: bool = True
) -> tuple[torch.Tensor, torch.Tensor]:
    """Compute the loss, and the logits, (rows, frames, parts). Without `sequence`, the loss is that of frames alone.

    A recovered network has lost the heads of its exercises, so until it is `warm` those teach it nothing.
    """
    embedding, by_row = network(torch.from_numpy(log_mels))[:, _LATE:].flatten(0, 1), labels[:, :-_LATE]
    labels = torch.from_numpy(by_row).flatten(0, 1)
    exercised = embedding if warm else embedding.detach()
    parts, neighbours = network.parts(embedding), network.neighbours(exercised)
    loss = functional.cross_entropy(parts, labels[:, 0], label_smoothing=0.02, ignore_index=UNSCORED)
    neighbours = neighbours.reshape(2 * len(labels), -1)
    loss = loss + 0.5 * functional.cross_entropy(neighbours, labels[:, 1:3].flatten(), ignore_index=UNSCORED)
    logits = parts.unflatten(0, by_row.shape[:2])
    if sequence:
        loss = _FRAME_SHARE * loss + sequence(logits, by_row[..., 0])
        loss = loss + _VOICE_SHARE * _speech_loss(network.voice(exercised), labels[:, 0])
    return loss, logits.detach()


def _refiner_loss(
    network: Network, logits: torch.Tensor, log_mels, labels, sequence: SequenceLoss | None = None, *, pieces: int = 1
) -> tuple[torch.Tensor, torch.Tensor]:
    """Do the same for the refiner, which sees each row in so many `pieces`, and is to call other talkers silence."""
    rows, frames = len(logits) * pieces, logits.shape[1] // pieces
    heard = logits.reshape(rows, frames, -1).index_add(
        2, torch.tensor([0]), torch.full((rows, frames, 1), SILENCE_BOOST)
    )
    powers = torch.from_numpy(log_mels[:, : -2 * _LATE]).exp().reshape(rows, frames, 2, -1).mean(2)
    labels = np.where(labels[..., 3], UNSCORED, labels[..., 0])[:, :-_LATE].reshape(rows, frames)
    # Where the speaker hardly speaks, the second talker is the foreground, and nothing is known of those words.
    labels = np.where((labels > 0).sum(axis=1, keepdims=True) >= _FEWEST_SPOKEN, np.maximum(labels, 0), labels)
    refined, foreground = network.refiner(heard.softmax(-1), powers)
    wanted = torch.from_numpy(labels).flatten()
    loss = functional.cross_entropy(refined.flatten(0, 1), wanted, label_smoothing=0.02, ignore_index=UNSCORED)
    if sequence:
        loss = _FRAME_SHARE * loss + sequence(refined, labels) + _FOREGROUND_SHARE * _speech_loss(foreground, wanted)
    return loss, refined.detach().reshape(logits.shape)


def _right(logits: torch.Tensor, labels) -> float:
    """Measure the share of speech frames whose phone is right."""
    parts = labels[:, :-_LATE, 0]
    return float((logits.numpy().argmax(-1) // PARTS == parts // PARTS)[parts > 0].mean())


def _learn(network: Network, examples: Examples, sequence: SequenceLoss, updates: int, *, refine: bool) -> None:
    """Leave the gradients of one update in the network."""
    network.zero_grad()
    batches, heard = [examples.batch(ROWS) for _ in range(PASSES)], []
    for batch in batches:
        loss, logits = _loss(network, *batch, sequence, warm=updates >= _WARM_UP)
        loss.backward()
        heard.append(logits)
    torch.nn.utils.clip_grad_norm_(network.parameters(), 2.0 * PASSES)
    if not refine:
        return
    together = map(np.concatenate, zip(*batches, strict=True))
    _refiner_loss(network, torch.cat(heard), *together, sequence, pieces=_PIECES[updates % len(_PIECES)])[0].backward()
    torch.nn.utils.clip_grad_norm_(network.refiner.parameters(), 1.0)


@torch.no_grad()
def _figures(network: Network, check: tuple) -> str:
    loss, logits = _loss(network, *check)
    refined = _refiner_loss(network, logits, *check)[1]
    return f"dev {_right(logits, check[1]):.1%} {loss:.3f}, refined {_right(refined, check[1]):.1%}"


def _rate(progress: float, updates: int) -> float:
    return min(0.05 + updates / _WARM_UP, 1, 0.008 + (1 - progress) / 0.72)


def _optimisers(network: Network, peaks: tuple[float, float]) -> tuple[Optimizer, ...]:
    matrices = [layer.weight for block in network.blocks for layer in (block.expand, block.reduce)]
    matrices += [network.stem.weight, network.embed.weight, network.refiner.stem.weight]
    matrices += [weight for weight in network.refiner.recurrent.parameters() if weight.ndim == 2]
    others = [weight for weight in network.parameters() if all(weight is not matrix for matrix in matrices)]
    return Muon(matrices, lr=peaks[0]), torch.optim.AdamW(others, peaks[1], (0.9, 0.98), fused=True)


class _Run:
    """One run's weights, optimisers and count. Workers that are forked from it share them, and take no locks."""

    def __init__(self, checkpoint: Path, recipe: Recipe, trained: Network | None) -> None:
        self.network, self._checkpoint, self._recipe = trained or Network(), checkpoint, recipe
        self._peaks = (0.005, 0.0017) if trained else (0.012, 0.004)
        self._optimisers, self.updates = _optimisers(self.network, self._peaks), Value("i", 0)
        if checkpoint.exists():
            saved = torch.load(checkpoint)
            self.network.load_state_dict(saved["network"])
            for optimiser, state in zip(self._optimisers, saved["optimisers"], strict=True):
                optimiser.load_state_dict(state)
            self.updates.value = saved["updates"]

    def train(self, corpora: Corpora, until: int, workers: int) -> None:
        """Train up to the update `until`. Each update's examples follow from the seed and its number."""
        examples = Examples(corpora[0], "train", self._recipe.seed, self._recipe.pool)
        check = Examples(corpora[1], "dev", 0, self._recipe.pool).batch(self._recipe.check_rows)
        sequence = SequenceLoss(examples.corpora["read"])

        def work(until: int, *, reports: bool) -> None:
            due = self.updates.value + _REPORT_EVERY
            while (update := self._claim(until)) is not None:
                self._update(examples, sequence, update)
                if reports and update >= due:
                    self._report(check)
                    due += _REPORT_EVERY

        work(self.updates.value + 1, reports=False)  # The first update makes the optimisers' state.
        self.network.share_memory()
        for optimiser in self._optimisers:
            for state in optimiser.state.values():
                for tensor in state.values():
                    tensor.share_memory_()
        fork, help_out = get_context("fork"), partial(work, until, reports=False)
        helpers = [fork.Process(target=help_out, daemon=True) for _ in range(workers - 1)]
        for helper in helpers:
            helper.start()
        work(until, reports=True)
        for helper in helpers:
            helper.join()
        self._report(check)

    def _claim(self, until: int) -> int | None:
        with self.updates.get_lock():
            if self.updates.value >= until:
                return None
            self.updates.value += 1
            return self.updates.value - 1

    def _update(self, examples: Examples, sequence: SequenceLoss, update: int) -> None:
        progress = update / self._recipe.steps
        examples.reseed(self._recipe.seed, update)
        _learn(self.network, examples, sequence, update, refine=progress > _SETTLED or update % _REFINE_EVERY == 0)
        for optimiser, peak in zip(self._optimisers, self._peaks, strict=True):
            optimiser.param_groups[0]["lr"] = peak * _rate(progress, update)
            optimiser.step()

    def _report(self, check: tuple) -> None:
        """Print the figures, and write the checkpoint."""
        updates = self.updates.value
        print(f"step {updates} of {self._recipe.steps}: {_figures(self.network, check)}", flush=True)
        saved = {"network": self.network.state_dict(), "optimisers": [each.state_dict() for each in self._optimisers]}
        torch.save(saved | {"updates": updates}, self._checkpoint.with_suffix(".new"))
        self._checkpoint.with_suffix(".new").replace(self._checkpoint)


def fit(checkpoint: Path, recipe: Recipe, *, trained: Network | None = None, workers: int = 1) -> Network:
    """Train, or go on from the `checkpoint`. With one worker, the same recipe gives the same weights.

    A network that is `trained` already realigns the recordings at once, and learns at a lower rate.
    """
    torch.manual_seed(recipe.seed)
    torch.set_flush_denormal(True)
    run, realign_at = _Run(checkpoint, recipe, trained), 0 if trained else math.ceil(REALIGN_AT * recipe.steps)
    if run.updates.value < realign_at:
        run.train(recipe.labelled(), realign_at, workers)
    if run.updates.value < recipe.steps:
        run.train(recipe.realigned(run.network), recipe.steps, workers)
    return run.network
