"""Fit the checker to the examples."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from auricle.lexicon.phonological.scoring import GAP
from training.checker.examples import BESIDE_EXTRA, SAID, WRONG, Example
from training.checker.network import Batch, Network, batch_of
from training.speech.muon import Muon

_BATCH = 48
_WHOLE_SHARE = 1.5
_MISLABELLED = 0.004  # A transcript is wrong now and then, so no one word may cost without bound.
_RATES, _DECAY = (0.008, 0.004), 0.1
_WARM_UP = 50
_LABELS_A_TEXT = 2.5
_PRIOR_COUNT = 3


def _cost(log_odds: Tensor) -> Tensor:
    return -(log_odds.sigmoid() + _MISLABELLED).log().sum()


def _spellings(example: Example) -> Iterator[tuple[bytes, int]]:
    for text in example.texts:
        spellings = text.layout.kinds.astype(np.uint8).clip(GAP).tobytes().split(bytes([GAP]))[1:-1]
        yield from zip(spellings, text.words, strict=True)


def _priors(examples: Sequence[Example]) -> list[np.ndarray]:
    """Give each word the log-odds that it was said, from its spelling alone and the other examples.

    Short words are the closest to many others, and so are wrong more often than their share. With this added in
    training, the network has no need to hold that against them.
    """
    counts = Counter(pair for example in examples for pair in _spellings(example))

    def prior(spelling: bytes, label: int) -> float:
        said, wrong = (counts[spelling, own] - (own == label) + _PRIOR_COUNT for own in (SAID, WRONG))
        return math.log(said / wrong) if label in (SAID, WRONG) else 0.0

    return [np.array([prior(*pair) for pair in _spellings(example)], np.float32) for example in examples]


def _loss(network: Network, batch: Batch, priors: np.ndarray) -> Tensor:
    words, wholes = network(batch)
    words = words + torch.from_numpy(priors)
    # Of the words on either side of extra speech, one at least must be wrong.
    beside = batch.words == BESIDE_EXTRA
    pairs = (beside & ~functional.pad(beside[:-1], (1, 0))).cumsum(0)[beside] - 1
    either = words.new_zeros(len(pairs)).index_add(0, pairs, (-words[beside].clamp(-20, 20)).exp())
    loss = _cost(words[batch.words == SAID]) + _cost(-words[batch.words == WRONG]) + _cost(either[either > 0].log())
    loss = loss + _WHOLE_SHARE * (_cost(wholes[batch.wholes == SAID]) + _cost(-wholes[batch.wholes == WRONG]))
    return loss / (_LABELS_A_TEXT * len(wholes))


def fit(examples: Sequence[Example], epochs: int) -> Network:
    torch.manual_seed(0)
    network, priors, rng = Network(examples[0].features.shape[1]), _priors(examples), np.random.default_rng(0)
    matrices = [layer.weight for layer in (network.frame, network.thirds, *network.layers)]
    others = [weight for weight in network.parameters() if all(weight is not matrix for matrix in matrices)]
    optimisers = (
        Muon(matrices, lr=_RATES[0], weight_decay=_DECAY),
        torch.optim.AdamW(others, _RATES[1], (0.9, 0.98), weight_decay=_DECAY, fused=True),
    )
    batches = math.ceil(len(examples) / _BATCH)
    for epoch in range(epochs):
        losses = []
        for step, chosen in enumerate(np.array_split(rng.permutation(len(examples)), batches), 1 + epoch * batches):
            network.zero_grad()
            batch = batch_of([examples[at] for at in chosen])
            loss = _loss(network, batch, np.concatenate([priors[at] for at in chosen]))
            loss.backward()
            torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
            for optimiser, rate in zip(optimisers, _RATES, strict=True):
                optimiser.param_groups[0]["lr"] = rate * min(step / _WARM_UP, 1.01 - step / (epochs * batches))
                optimiser.step()
            losses.append(loss.item())
        print(f"epoch {epoch + 1}: loss {np.mean(losses):.4f}", flush=True)
    return network.eval()
