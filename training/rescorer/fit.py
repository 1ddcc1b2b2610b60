"""Fit the rescorer to the examples."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional
from torch.optim.swa_utils import AveragedModel

from auricle.lexicon.phonological.rescorer import BETWEEN, FIRST_PHONE
from training.data.muon import Muon
from training.rescorer.examples import BESIDE_EXTRA, SAID, UNKNOWN, WRONG, Example, Text
from training.rescorer.network import Batch, Network, batch_of

_BATCH = 48
_WHOLE_SHARE, _DUEL_SHARE = 1.5, 1.5
_MISLABELLED = 0.004  # A transcript is wrong now and then, so no one word may cost without bound.
_RATES, _DECAY = (0.005, 0.0025), 0.1
_WARM_UP = 200
_CHECKS, _AVERAGED = 20, 8  # The weights are the mean of those at the last few checks.
_LABELS_A_TEXT = 2.5
_PRIOR_COUNT = 3


def _cost(log_odds: Tensor) -> Tensor:
    return -(log_odds.sigmoid() + _MISLABELLED).log().sum()


def _spellings(example: Example) -> Iterator[tuple[bytes, int]]:
    for text in example.texts:
        spellings = text.layout.kinds.astype(np.uint8).clip(BETWEEN).tobytes().split(bytes([BETWEEN]))[1:-1]
        yield from zip(spellings, text.words, strict=True)


def _priors(examples: Sequence[Example]) -> list[np.ndarray]:
    """Give each word the log-odds that it was said, from its spelling alone and the other examples.

    Short words are the closest to many others, and so are wrong more often than their share. With this added in
    training, the network has no need to hold that against them.
    """
    counts = Counter(pair for example in examples for pair in _spellings(example))

    def prior(spelling: bytes, label: int) -> float:
        said, wrong = counts[spelling, SAID] - (label != WRONG), counts[spelling, WRONG] - (label == WRONG)
        return math.log((said + _PRIOR_COUNT) / (wrong + _PRIOR_COUNT))

    return [np.array([prior(*pair) for pair in _spellings(example)], np.float32) for example in examples]


def _middles(text: Text) -> np.ndarray:
    """Find the middle of each segment, in frames."""
    lengths, frames = text.layout.counts.sum(axis=1), text.layout.frames
    return frames[np.minimum(lengths.cumsum() - (lengths + 1) // 2, len(frames) - 1)]


def _duels(example: Example) -> np.ndarray:
    """Set each edit against the true text, over the segments that are nearer to it than to any other edit.

    Each column has a segment of the example, the number of a duel, and 1 for the true text or -1.
    """
    columns, offset, count, truth = [np.empty((3, 0), np.int16)], 0, 0, _middles(example.texts[0])
    for text in example.texts:
        labels, pauses = np.array(text.words), np.flatnonzero(text.layout.kinds < FIRST_PHONE)
        edits = np.flatnonzero((labels == WRONG) | (labels == BESIDE_EXTRA) & (np.diff(labels, prepend=UNKNOWN) != 0))
        if len(edits) and example.texts[0].whole == SAID:
            own = _middles(text)
            centres = own[np.where(labels[edits] == WRONG, (pauses[edits] + pauses[edits + 1]) // 2, pauses[edits + 1])]
            for middles, first, sign in ((truth, 0, 1), (own, offset, -1)):
                nearest = np.abs(middles[:, None] - centres).argmin(axis=1)
                columns.append([first + np.arange(len(middles)), count + nearest, np.full(len(middles), sign)])
            count += len(edits)
        offset += len(text.layout.kinds)
    return np.hstack(columns).astype(np.int16)


def _duel_loss(merits: Tensor, batch: Batch, duels: Sequence[np.ndarray]) -> Tensor:
    sizes, counts = batch.example_of_segment.bincount().numpy(), [own[1].max(initial=-1) + 1 for own in duels]
    shifts = np.stack((sizes.cumsum() - sizes, np.cumsum(counts) - counts, np.zeros_like(sizes)))
    columns = np.hstack(duels) + shifts.repeat([own.shape[1] for own in duels], axis=1)
    segments, numbers, signs = torch.from_numpy(columns)
    return _cost(merits.new_zeros(sum(counts)).index_add(0, numbers, merits.index_select(0, segments) * signs))


def _loss(network: Network, batch: Batch, priors: np.ndarray, duels: Sequence[np.ndarray]) -> Tensor:
    words, wholes, merits = network(batch)
    prior = torch.from_numpy(priors)
    words = words + prior * (batch.words != BESIDE_EXTRA)
    merits = merits + functional.pad(prior / batch.word_of_segment.bincount()[1:], (1, 0))[batch.word_of_segment]
    # Of the words on either side of extra speech, one at least must be wrong.
    beside = batch.words == BESIDE_EXTRA
    pairs = (beside & ~functional.pad(beside[:-1], (1, 0))).cumsum(0)[beside] - 1
    either = words.new_zeros(len(pairs)).index_add(0, pairs, (-words[beside].clamp(-20, 20)).exp())
    loss = _cost(words[batch.words == SAID]) + _cost(-words[batch.words == WRONG]) + _cost(either[either > 0].log())
    loss = loss + _WHOLE_SHARE * (_cost(wholes[batch.wholes == SAID]) + _cost(-wholes[batch.wholes == WRONG]))
    loss = loss + _DUEL_SHARE * _duel_loss(merits, batch, duels)
    return loss / (_LABELS_A_TEXT * len(wholes))


def _batches(count: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
    while True:
        yield from np.array_split(rng.permutation(count), math.ceil(count / _BATCH))


def fit(examples: Sequence[Example], *, steps: int, seed: int) -> Network:
    """Train from nothing. Return the mean of the later weights, which does better on strangers than the last."""
    torch.manual_seed(seed)
    network, priors, duels = Network(examples[0].features.shape[1]), _priors(examples), list(map(_duels, examples))
    matrices = [layer.weight for layer in (network.frame, network.thirds, *network.layers)]
    others = [weight for weight in network.parameters() if all(weight is not matrix for matrix in matrices)]
    optimisers = (
        Muon(matrices, lr=_RATES[0], weight_decay=_DECAY),
        torch.optim.AdamW(others, _RATES[1], (0.9, 0.98), weight_decay=_DECAY, fused=True),
    )
    average, losses = AveragedModel(network), []
    for step, chosen in zip(range(1, steps + 1), _batches(len(examples), np.random.default_rng(seed)), strict=False):
        network.zero_grad()
        batch = batch_of([examples[at] for at in chosen])
        loss = _loss(network, batch, np.concatenate([priors[at] for at in chosen]), [duels[at] for at in chosen])
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        share = min(step / _WARM_UP, 1.01 - step / steps)
        for optimiser, rate in zip(optimisers, _RATES, strict=True):
            optimiser.param_groups[0]["lr"] = rate * share
            optimiser.step()
        losses.append(loss.item())
        checks_left, odd = divmod(steps - step, math.ceil(steps / _CHECKS))
        if not odd:
            print(f"rescorer, step {step} of {steps}: loss {np.mean(losses):.4f}", flush=True)
            losses.clear()
            if checks_left < _AVERAGED:
                average.update_parameters(network)
    return average.module.eval()
