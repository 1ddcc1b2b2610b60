"""Telling sound from a room's steady background, by level alone."""

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from auricle.dsp import Floats
from auricle.lexicon.speech.spectra import BANDS, POWER_FLOOR

_GROUPS = 4
_GROUPING = np.repeat(np.eye(_GROUPS, dtype=np.float32), BANDS // _GROUPS, axis=0) / np.float32(BANDS // _GROUPS)
_MEMORY = 75


class Activity:
    """Holds each frame against the quietest and the loudest of the last 1.5 s, in four broad bands."""

    def __init__(self) -> None:
        self._recent: Floats | None = None

    def feed(self, powers: Floats) -> None:
        """Take the mel spectra of the next frames, one or more."""
        levels = (powers @ _GROUPING).T + np.float32(POWER_FLOOR)
        before = np.repeat(levels[:, :1], _MEMORY, axis=1) if self._recent is None else self._recent[:, -_MEMORY:]
        self._recent = np.concatenate((before, levels), axis=1)
        by_band, by_frame = self._recent.strides
        self._windows = as_strided(self._recent, (*levels.shape, _MEMORY + 1), (by_band, by_frame, by_frame))

    def any_sound(self, *, over_floor_db: float = 13) -> bool:
        """Whether any of those frames rose over the background. Steady noise alone swings by up to 11 dB."""
        return bool((self._windows[..., -1] > self._windows.min(axis=2) * 10 ** (over_floor_db / 10)).any())

    def prominent(self, *, over_floor_db: float = 22) -> NDArray[np.bool_]:
        """Which of those frames stand further over the background than babble ever does over its own lulls."""
        totals = self._windows.sum(axis=0)
        return np.asarray(totals[:, -1] > totals.min(axis=1) * 10 ** (over_floor_db / 10))

    def speech(self, *, over_floor_db: float = 13, under_peak_db: float = 32) -> NDArray[np.bool_]:
        """Which of those frames are loud enough to be speech, for want of a model."""
        levels, peaks = self._windows[..., -1], self._windows.max(axis=(0, 2))
        risen = levels > self._windows.min(axis=2) * 10 ** (over_floor_db / 10)
        return np.asarray((risen & (levels > peaks * 10 ** (-under_peak_db / 10))).any(axis=0))
