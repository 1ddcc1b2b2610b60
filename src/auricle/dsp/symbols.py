"""An intrinsic mode as a string of A, B, C and P: the band of each half period, or a pause (Diaconescu et al.)."""

from itertools import pairwise

import numpy as np

from auricle.dsp import Floats

_LETTERS = np.frombuffer(b"ABCP", np.uint8)
_PAUSE = 3


def symbol_string(imf: Floats, *, smoothing_bins: int = 40, min_power: float = 0.1, min_peak: float = 0.03) -> bytes:
    """One letter for each whole half period.

    The three highest peaks of the smoothed spectrum centre the bands, from A at the lowest frequency, and the minima
    between them are the borders. P is a frequency with under `min_power` of the mean power, or a half period that
    peaks under `min_peak` of the mean amplitude.
    """
    crossings = np.flatnonzero(np.signbit(imf[:-1]) != np.signbit(imf[1:]))
    if len(crossings) < 2:
        return b""
    spectrum = np.abs(np.fft.rfft(imf.astype(np.float64))) ** 2
    width = min(smoothing_bins, len(spectrum))
    power = np.convolve(spectrum, np.ones(width) / width, "same")
    peaks = np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:])) + 1
    centres = np.sort(peaks[np.argsort(power[peaks])[-3:]])
    borders = [low + power[low:high].argmin() for low, high in pairwise(centres)]
    bands = np.where(power < min_power * power.mean(), _PAUSE, np.searchsorted(borders, np.arange(len(power))))
    # At 8 kHz a half period is only a few samples, so the crossings are placed between them.
    before, after = np.abs(imf[crossings]), np.abs(imf[crossings + 1])
    widths = np.diff(crossings + before / np.maximum(before + after, 1e-30))
    bins = np.rint(len(imf) / (2 * np.maximum(widths, 1))).astype(np.int64)
    heights = np.maximum.reduceat(np.abs(imf), crossings + 1)[:-1]
    letters = np.where(heights < min_peak * np.abs(imf).mean(), _PAUSE, bands[np.minimum(bins, len(bands) - 1)])
    return bytes(_LETTERS[letters].tobytes())
