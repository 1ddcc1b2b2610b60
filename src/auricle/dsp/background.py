"""Take the steady background, such as a hum or a fan, out of a stream of mel spectra.

Each band's background is its quietest 120 ms in the last 3.84 s (minimum statistics; Martin, 1994). Crying and talk
pause for breath, so they never become the background.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from auricle.dsp import Floats, Samples
from auricle.dsp.kernels import kernel
from auricle.dsp.mel import hann, mel_filters

BANDS = 64
BAND_HZ = (120, 3800)
WINDOW = 256
HOP = 160
STEP_FRAMES = 24
"""The background is brought up to date once in this many frames: 0.48 s."""
_SPANS, _LANES = 8, 8
_SILENCE = 1e-10

_F32, _I64 = np.float32, np.int64
_mel_spectra = kernel("background", "mel_spectra", _F32, int, int, _F32, _F32, _I64, _F32, _I64, _F32)
_subtract = kernel("background", "subtract", _F32, int, int, float, float, float, _F32, _F32, _F32)


class Foreground(NamedTuple):
    """What stands over the background, frame by frame."""

    power: Floats
    """Mel power with the background taken out: (frames, BANDS)."""
    rise_db: Floats
    """The mean of the bands' ratios to their background. A hum fills few bands, so it hides nothing here."""
    level_db: Floats
    """The frame's level, background and all. Treble counts for more, so that a rumble does not make it waver."""


def mel_power(samples: Samples, *, hop: int = HOP) -> Floats:
    """Compute the mel power of each whole window: (frames, BANDS)."""
    count = max(0, (len(samples) - WINDOW) // hop + 1)
    spare = -count % _LANES
    samples = np.ascontiguousarray(np.pad(samples, (0, spare * hop)) if spare else samples, np.float32)
    power = np.empty((count + spare, BANDS), np.float32)
    _mel_spectra(samples, len(power), hop, *_tables(), power)
    return power[:count]


class BackgroundSubtractor:
    """Track the background of a stream, and subtract `excess` times it.

    A minimum lies under the mean of a noise, which `excess` makes up for. In `rise_db`, no band's background counts
    as less than `depth` of the whole background, so that the skirts of a loud tone do not flicker.
    """

    def __init__(self, *, excess: float = 2.5, depth: float = 1e-4) -> None:
        self._tuning = (excess, depth, _SILENCE)
        self._least = np.full((_SPANS, BANDS), np.inf, np.float32)
        self._steps = 0

    def feed(self, power: Floats) -> Foreground:
        """Take the background out of whole steps of `mel_power`, which is changed in place."""
        steps, odd = divmod(len(power), STEP_FRAMES)
        if odd or power.shape[1:] != (BANDS,):
            raise ValueError(f"expected whole steps of {STEP_FRAMES} frames by {BANDS} bands, got {power.shape}")
        rise_db, level_db = np.empty(len(power), np.float32), np.empty(len(power), np.float32)
        _subtract(power, steps, self._steps, *self._tuning, self._least, rise_db, level_db)
        self._steps += steps
        return Foreground(power, rise_db, level_db)


@cache
def _tables() -> tuple[NDArray[Any], ...]:
    """Make the kernel's window, twiddle factors, bit-reversed order, filters, and each filter's range of bins."""
    half = WINDOW // 2
    angles = 2 * np.pi * np.arange(half) / WINDOW
    turns = np.concatenate((np.cos(angles), -np.sin(angles)), dtype=np.float32)
    order = np.array([int(f"{index:07b}"[::-1], 2) for index in range(half)], np.int64)
    filters = np.ascontiguousarray(mel_filters(BANDS, WINDOW, *BAND_HZ).T)
    edges = np.array([np.flatnonzero(row)[[0, -1]] + (0, 1) for row in filters], np.int64)
    return hann(WINDOW), turns, order, filters, edges
