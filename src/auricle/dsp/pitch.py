"""Pitch and harmonicity by normalised autocorrelation (Boersma 1993)."""

from functools import cache
from typing import NamedTuple

import numpy as np

from auricle.dsp import RATE, Floats, Samples
from auricle.dsp.mel import hann, power_spectra

WINDOW = 256
_FFT = 384
_FINE = 2
"""Lags are taken at half samples: a cry's upper harmonics make the peaks narrower than one."""


class Pitch(NamedTuple):
    """For each frame: the likeliest pitch, and how periodic the frame is at it, from 0 to 1."""

    hertz: Floats
    harmonicity: Floats


@cache
def _taper() -> Floats:
    """Compute the window's own autocorrelation."""
    lags = np.fft.irfft(np.abs(np.fft.rfft(hann(WINDOW), _FFT)) ** 2, _FINE * _FFT)
    return np.asarray(lags / lags[0], np.float32)


def track_pitch(samples: Samples, *, hop: int = 160, low_hz: float = 100, high_hz: float = 1000) -> Pitch:
    """Track the pitch of each whole window of 32 ms. `low_hz` is 70 or more."""
    power = power_spectra(samples, size=WINDOW, hop=hop, fft_size=_FFT)
    first, last = int(_FINE * RATE / high_hz), int(_FINE * RATE / low_hz) + 1
    lags = np.fft.irfft(power, _FINE * _FFT)[:, : last + 2]
    lags = lags / (lags[:, :1] + 1e-20) / _taper()[: last + 2]
    before, middle, after = (lags[:, first + shift : last + 1 + shift] for shift in (-1, 0, 1))
    is_peak = (middle > before) & (middle >= after)
    offsets = np.where(is_peak, 0.5 * (before - after) / np.minimum(before - 2 * middle + after, -1e-9), 0)
    heights = np.where(is_peak, np.minimum(1, middle - 0.25 * (before - after) * offsets), 0)
    # Two periods correlate as well as one, so the shorter lag gets a small advantage.
    periods = np.arange(first, last + 1)
    best = (heights - 0.06 * np.log2(periods) - ~is_peak).argmax(axis=1)
    rows = np.arange(len(best))
    hertz = _FINE * RATE / (periods[best] + offsets[rows, best])
    return Pitch(hertz.astype(np.float32), np.maximum(0, heights[rows, best]).astype(np.float32))
