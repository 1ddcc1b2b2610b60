"""VTS compression: dropping the samples of invariants that recur at an even spacing (Diaconescu et al.)."""

import numpy as np
from numpy.typing import NDArray

from auricle.dsp.invariants import Levels, base_types
from auricle.dsp.kernels import kernel

_repeats = kernel("vts", "repeats", np.int16, int, int, int, int, int, np.int16, np.int32, np.uint8)


def vts_kept(
    levels: Levels, *, longest_period: int = 80, level_tolerance: int = 2, period_tolerance: int = 0, keep: int = 2
) -> NDArray[np.bool_]:
    """Which samples stay: `levels[vts_kept(levels)]` is the compressed wave.

    Invariants of one base type, each within `level_tolerance` of the mean level of the one a period before, form a
    set. The first `keep` of a set stay. A count of the run at each period finds what the source's set search does.
    """
    if keep < 2 or not 0 <= level_tolerance <= 255 or not 0 <= period_tolerance <= longest_period <= 8000:
        raise ValueError("VTS keeps two or more of a set, and its tolerances lie within the levels and the period")
    types = base_types(levels).astype(np.int16)
    count = len(types)
    # Types lie further apart than any tolerance, so one comparison tests both the type and the summed level.
    keys = types * np.int16(2048) + levels[:-2] + levels[1:-1] + levels[2:]
    repeated, scratch = np.zeros(count, np.uint8), (np.empty(count, np.int16), np.empty(count, np.int32))
    _repeats(keys, count, longest_period, 3 * level_tolerance, period_tolerance, keep, *scratch, repeated)
    kept = np.ones(len(levels), np.bool_)
    for offset in range(3):
        kept[offset : offset + count] &= repeated == 0
    return kept
