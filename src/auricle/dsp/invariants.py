"""A wave as a string of weighted invariants: the shapes that three samples in a row can make (Diaconescu et al.)."""

import numpy as np
from numpy.typing import NDArray

from auricle.dsp import Samples
from auricle.dsp.sra import Codes, Weighted

Levels = NDArray[np.int16]
"""Samples as whole numbers from 0 to 255."""

BASE_TYPES = 13
# By the sign of the first slope, of the second, and of the second less the first: each falling, level or rising.
_TYPES = np.array(
    [
        [[12, 11, 10], [9, 9, 9], [8, 8, 8]],
        [[7, 7, 7], [6, 6, 6], [5, 5, 5]],
        [[4, 4, 4], [3, 3, 3], [2, 1, 0]],
    ],
    np.uint8,
)


def to_levels(samples: Samples) -> Levels:
    """Scale a segment so that its peak fills 256 levels, with zero in the middle."""
    peak = max(float(np.abs(samples).max(initial=0)), 1e-20)
    return np.asarray(np.rint(samples / peak * 127.5 + 127.5), np.int16)


def base_types(levels: Levels) -> Codes:
    """The type, 0 to 12, of the invariant that starts at each sample but the last two."""
    slopes = np.diff(levels)
    signs = np.sign(slopes) + 1
    return np.asarray(_TYPES[signs[:-1], signs[1:], np.sign(np.diff(slopes)) + 1], np.uint8)


def invariant_string(levels: Levels) -> Weighted:
    """One extended code, 0 to 38, and one weight for each run of invariants of one base type."""
    types = base_types(levels)
    if not len(types):
        return Weighted(types, np.empty(0, np.float32))
    amplitudes = levels[: len(types)].astype(np.int64)
    by_type = np.argsort(types, kind="stable")
    change = np.zeros(len(types), np.int64)
    change[by_type[1:]] = np.sign(np.diff(amplitudes[by_type])) * (np.diff(types[by_type]) == 0)
    starts = np.flatnonzero(np.concatenate(([True], np.diff(types) != 0)))
    sections = types[starts]
    sums = np.add.reduceat(amplitudes + np.arange(len(types)), starts)
    means = np.bincount(sections, sums) / np.maximum(1, np.bincount(sections))
    place = np.arange(len(starts)) / len(starts)
    weights = means[sections] * (0.5 + 0.5 * (place >= 0.25) + 0.5 * (place >= 0.75))
    return Weighted((sections + BASE_TYPES * (change[starts] + 1)).astype(np.uint8), weights.astype(np.float32))
