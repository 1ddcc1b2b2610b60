"""SRA, the similarity of two weighted strings (Diaconescu et al.).

The source takes an edit distance in which a match costs the difference of the weights, and a substitution costs
a deletion plus an insertion. That is the same as finding the common subsequence of the greatest weight, where a pair
weighs as much as its lighter letter: similarity = 2 * that weight / all the weight.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from auricle.dsp import Floats
from auricle.dsp.kernels import kernel

Codes = NDArray[np.uint8]
Indices = NDArray[np.int64]

ALPHABET = 39
_LANES = 32
_common_weights = kernel(
    "sra",
    "common_weights",
    *(np.uint8, np.float32, int),
    *(np.uint8, np.float32, np.int64, np.int64, int),
    *(np.float32, np.float32),
)


class Weighted(NamedTuple):
    """A string of codes under `ALPHABET`, each with a weight that is not negative."""

    codes: Codes
    weights: Floats


class StringBank:
    """References, laid out so that a query meets 32 of them at a time."""

    def __init__(self, references: Sequence[Weighted]) -> None:
        self._codes = np.concatenate([np.empty(0, np.uint8), *(string.codes for string in references)])
        self._weights = np.concatenate([np.empty(0, np.float32), *(string.weights for string in references)])
        self._lengths = np.array([len(string.codes) for string in references], np.int64)
        self._stops = np.cumsum(self._lengths)
        self._totals = np.array([string.weights.sum() for string in references], np.float32)

    def __len__(self) -> int:
        return len(self._lengths)

    def similarities(self, query: Weighted, chosen: Indices | None = None) -> Floats:
        """From 0 to 1, for each reference or for the `chosen` ones."""
        chosen = np.arange(len(self)) if chosen is None else chosen
        common, length = np.zeros(len(chosen), np.float32), len(query.codes)
        if length:
            # A batch takes as long as its longest string, so strings of like length go together.
            order = np.argsort(-self._lengths[chosen])
            stops, found = self._stops[chosen[order]], np.empty_like(common)
            bank = (self._codes, self._weights, stops - self._lengths[chosen[order]], stops, len(chosen))
            _common_weights(*query, length, *bank, _aligned(length * _LANES), found)
            common[order] = found
        total = self._totals[chosen] + query.weights.sum()
        return np.asarray(np.minimum(1, 2 * common / np.maximum(total, 1e-20)), np.float32)


def symbol_similarities(query: Sequence[bytes], references: Sequence[Sequence[bytes]]) -> Floats:
    """SRA with every weight 1, averaged over as many components as both sides have."""
    from rapidfuzz.distance import Indel
    from rapidfuzz.process import cdist

    sums, counts = np.zeros((2, len(references)), np.float32)
    for order, string in enumerate(query):
        having = [at for at, components in enumerate(references) if len(components) > order]
        sums[having] += cdist([string], [references[at][order] for at in having], scorer=Indel.normalized_similarity)[0]
        counts[having] += 1
    return np.asarray(sums / np.maximum(counts, 1), np.float32)


def _aligned(count: int) -> Floats:
    """Scratch that starts on a cache line, since a vector that straddles two is slow to store."""
    spare = np.empty(count + 16, np.float32)
    return spare[-spare.ctypes.data % 64 // 4 :]
