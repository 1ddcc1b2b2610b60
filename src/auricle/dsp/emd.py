"""Empirical mode decomposition (Huang et al. 1998), and the modes that carry a cry (Diaconescu et al.)."""

import numpy as np

from auricle.dsp import Floats, Samples
from auricle.dsp.kernels import kernel

Imfs = Floats
"""Intrinsic mode functions, the fastest first: (modes, samples)."""

_decompose = kernel("emd", "decompose", np.float64, int, int, int, np.float64, np.float64, returns=int)


def intrinsic_modes(samples: Samples, *, max_modes: int = 5, sifts: int = 8) -> Imfs:
    """Remove the mean, and sift each mode `sifts` times. It stops early at a rest with under two peaks or troughs."""
    length = len(samples)
    rest = samples.astype(np.float64)
    rest -= rest.sum() / max(1, length)
    modes = np.empty((max_modes, length))
    count = _decompose(rest, length, max_modes, sifts, modes, np.empty(7 * length + 96))
    return modes[:count].astype(np.float32)


def relevant_orders(imfs: Imfs, samples: Samples, *, min_order: int = 2, min_share: float = 0.15) -> list[int]:
    """The rows of `imfs` from `min_order` on (the first is order 1) with over `min_share` of the energy of `samples`.

    If there is none, as in a quarter of real cries, it is the strongest of them; for a near-pure tone, its only mode.
    """
    if not len(imfs):
        return []
    first = min(min_order, len(imfs)) - 1
    power = np.square(imfs[first:], dtype=np.float64).mean(axis=1)
    strong = np.flatnonzero(power > min_share * samples.var(dtype=np.float64)).tolist()
    return [first + row for row in strong or [int(power.argmax())]]
