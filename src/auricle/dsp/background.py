"""Take the steady background, such as a hum or a fan, out of a stream of mel spectra.

Each band's background is its quietest 120 ms in the last 3.84 s (minimum statistics; Martin, 1994). Crying and talk
pause for breath, so they never become the background.
"""

import math
from typing import NamedTuple

import numpy as np

from auricle.dsp import Floats, Samples
from auricle.dsp.kernels import kernel
from auricle.dsp.mel import mel_spectra

BANDS = 64
BAND_HZ = (120, 3800)
WINDOW = 256
HOP = 160
STEP_FRAMES = 24
"""The background is brought up to date once in this many frames: 0.48 s."""
_SPANS = 8
_SILENCE = 1e-10
_NAT_DB = np.float32(10 / np.log(10))

_F32 = np.float32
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
    return mel_spectra(samples, size=WINDOW, hop=hop, bands=BANDS, band_hz=BAND_HZ)


def count_steps(power: Floats) -> int:
    """Count the steps of some `mel_power`, and raise unless they are whole, since the kernels rely on that."""
    steps, odd = divmod(len(power), STEP_FRAMES)
    if odd or power.shape[1:] != (BANDS,):
        raise ValueError(f"expected whole steps of {STEP_FRAMES} frames by {BANDS} bands, got {power.shape}")
    return steps


def band_at(hertz: float) -> int:
    """Return the band whose centre lies nearest to a frequency."""
    low, high, mel = (math.log1p(each / 700) for each in (*BAND_HZ, hertz))
    return round((mel - low) / (high - low) * (BANDS + 1)) - 1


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
        steps = count_steps(power)
        rises, levels = measures = np.empty((2, len(power)), np.float32)
        _subtract(power, steps, self._steps, *self._tuning, self._least, rises, levels)
        np.log(measures, out=measures)  # NumPy has vectorised this logarithm alone.
        measures *= _NAT_DB
        self._steps += steps
        return Foreground(power, rises, levels)
