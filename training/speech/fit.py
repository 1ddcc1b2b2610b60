"""The training loop. Its schedule follows the clock, and it resumes from its checkpoint."""

import time
from itertools import count
from multiprocessing import Value, get_context
from pathlib import Path

import numpy as np
import torch
from torch.nn import functional
from torch.optim import Optimizer

from auricle.lexicon.speech.spectra import LOOK_AHEAD_STEPS, PARTS
from training.data.corpus import clips
from training.data.labels import UNSCORED, from_index
from training.data.muon import Muon
from training.speech.corpora import aligned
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


def _examples(network: Network, *, realigned: bool) -> tuple[Examples, tuple]:
    """Set up the source of examples, and one fixed batch of other people in other rooms to check on."""
    if realigned:
        train, check = aligned(network)
    else:
        sources = {"read": "librispeech", "lone": "speech-commands"}
        train = {name: list(map(from_index, clips("speech", "train", source=of))) for name, of in sources.items()}
        check = {"read": list(map(from_index, clips("speech", "dev")[::4]))}
    return Examples(train, "train", time.time_ns()), Examples(check, "dev", 0).batch(100)


def _optimisers(network: Network, peaks: tuple[float, float]) -> tuple[Optimizer, ...]:
    matrices = [layer.weight for block in network.blocks for layer in (block.expand, block.reduce)]
    matrices += [network.stem.weight, network.embed.weight, network.refiner.stem.weight]
    matrices += [weight for weight in network.refiner.recurrent.parameters() if weight.ndim == 2]
    others = [weight for weight in network.parameters() if all(weight is not matrix for matrix in matrices)]
    return Muon(matrices, lr=peaks[0]), torch.optim.AdamW(others, peaks[1], (0.9, 0.98), fused=True)


class _Run:
    """One run's weights, optimisers and counts. Workers that are forked from it share them, and take no locks."""

    def __init__(self, checkpoint: Path, trained: Network | None) -> None:
        self.network, self._checkpoint = trained or Network(), checkpoint
        self._peaks = (0.005, 0.0017) if trained else (0.012, 0.004)
        self._optimisers = _optimisers(self.network, self._peaks)
        saved = {"progress": REALIGN_AT if trained else 0.0, "updates": 0, "core_hours": 0.0}
        if checkpoint.exists():
            saved = torch.load(checkpoint)
            self.network.load_state_dict(saved["network"])
            for optimiser, state in zip(self._optimisers, saved["optimisers"], strict=True):
                optimiser.load_state_dict(state)
        self.progress = saved["progress"]
        self._updates, self.core_hours = Value("i", saved["updates"]), Value("d", saved["core_hours"])

    def train(self, until: float, deadline: float, workers: int) -> None:
        """Train up to the progress `until`, at the pace that would reach 1 at `deadline`."""
        examples, check = _examples(self.network, realigned=self.progress >= REALIGN_AT)
        sequence = SequenceLoss(examples.corpora["read"])
        self._update(examples, sequence, refine=True)  # The first update makes the optimisers' state.
        self.network.share_memory()
        for optimiser in self._optimisers:
            for state in optimiser.state.values():
                for tensor in state.values():
                    tensor.share_memory_()
        schedule = ((time.monotonic(), deadline), (self.progress, 1.0))

        def work(*, reports: bool) -> None:
            examples.reseed()
            for own in count():
                self.progress = float(np.interp(time.monotonic(), *schedule))
                if reports and (own % _REPORT_EVERY == 0 or self.progress >= until):
                    self._report(check)
                if self.progress >= until:
                    return
                self._update(examples, sequence, refine=self.progress > _SETTLED or own % _REFINE_EVERY == 0)

        fork = get_context("fork")
        helpers = [fork.Process(target=work, kwargs={"reports": False}, daemon=True) for _ in range(workers - 1)]
        for helper in helpers:
            helper.start()
        work(reports=True)
        for helper in helpers:
            helper.join()

    def _update(self, examples: Examples, sequence: SequenceLoss, *, refine: bool) -> None:
        began, updates = time.process_time(), self._updates.value
        _learn(self.network, examples, sequence, updates, refine=refine)
        for optimiser, peak in zip(self._optimisers, self._peaks, strict=True):
            optimiser.param_groups[0]["lr"] = peak * _rate(self.progress, updates)
            optimiser.step()
        with self._updates.get_lock():
            self._updates.value += 1
            self.core_hours.value += (time.process_time() - began) / 3600

    def _report(self, check: tuple) -> None:
        """Print the figures, and write the checkpoint."""
        updates, hours, figures = self._updates.value, self.core_hours.value, _figures(self.network, check)
        print(f"{self.progress:4.0%} {updates} updates, {hours:.2f} core-hours: {figures}", flush=True)
        saved = {"network": self.network.state_dict(), "optimisers": [each.state_dict() for each in self._optimisers]}
        saved |= {"progress": self.progress, "updates": updates, "core_hours": hours}
        torch.save(saved, self._checkpoint.with_suffix(".new"))
        self._checkpoint.with_suffix(".new").replace(self._checkpoint)


def fit(checkpoint: Path, *, minutes: float, trained: Network | None = None, workers: int = 1) -> tuple[Network, float]:
    """Train for `minutes` more by the clock, and return the network and the core-hours of the whole run.

    A network that is `trained` already joins where the recordings are realigned, at a lower rate.
    """
    deadline = time.monotonic() + 60 * minutes
    torch.manual_seed(0)
    torch.set_flush_denormal(True)
    run = _Run(checkpoint, trained)
    for until in (REALIGN_AT, 1.0):
        if run.progress < until:
            run.train(until, deadline, workers)
    return run.network, run.core_hours.value
