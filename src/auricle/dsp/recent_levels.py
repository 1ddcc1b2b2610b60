"""Hold each frame of a stream against the quietest and the loudest of the 75 before it, in four broad bands."""

from typing import NamedTuple

import numpy as np

from auricle.dsp import Floats
from auricle.dsp.kernels import Pinned, kernel

_GROUPS, _RING = 4, (76, 8)
_follow = kernel("recent_levels", "follow", np.float32, int, int, int, float, float, np.float32, np.float32)


class Rises(NamedTuple):
    """Each frame's power, as a multiple of the least that was lately heard."""

    any_band: Floats
    """In the broad band that rose most."""
    overall: Floats
    near_peak: Floats
    """The same as `any_band`, among the bands that are within `depth_db` of the recent peak. 0 if none is."""


class LevelTracker:
    """Measure how far each frame rises over the background. `floor` is added to every power."""

    def __init__(self, *, floor: float = 1e-10, depth_db: float = 32) -> None:
        self._tuning = floor, 10 ** (-depth_db / 10)
        self._recent = Pinned(np.empty(_RING, np.float32))
        self._heard = 0

    def feed(self, powers: Floats) -> Rises:
        """Take the next spectra, (frames, bands)."""
        count, bands = powers.shape
        if not bands or bands % _GROUPS:
            raise ValueError(f"expected a multiple of {_GROUPS} bands, got {bands}")
        rises = np.empty((count, len(Rises._fields)), np.float32)
        _follow(powers, count, bands, self._heard, *self._tuning, self._recent, rises)
        self._heard += count
        return Rises(rises[:, 0], rises[:, 1], rises[:, 2])
