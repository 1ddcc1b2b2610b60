"""What the cry model is given, the same in training and on the device."""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from auricle.dsp import Floats, Samples
from auricle.dsp.mel import mel_filters, power_spectra

BANDS = 64
WINDOW = 256
HOP = 160
STEP_FRAMES = 24
"""The model gives one score for this many frames: 0.48 s."""
STEP = STEP_FRAMES * HOP
PEAK_FRAMES = 72
"""Levels are relative to the loudest of this many frames, so the microphone's gain does not matter."""
_DEPTH = 3e-6
_SILENCE = 1e-12


def mel_power(samples: Samples, *, hop: int = HOP) -> Floats:
    """(frames, BANDS) for each whole window."""
    return power_spectra(samples, size=WINDOW, hop=hop, fft_size=WINDOW) @ mel_filters(BANDS, WINDOW, 120, 3800)


def levelled(power: Floats, earlier: Floats) -> tuple[Floats, Floats]:
    """Log-mels relative to the recent peak, and the `earlier` of the next call.

    `earlier` holds the energies of the `PEAK_FRAMES` frames before these: zeros at the start of a stream.
    """
    energy = np.concatenate((earlier, power.sum(axis=1)))
    peak = as_strided(energy[1:], (len(power), PEAK_FRAMES), energy.strides * 2).max(axis=1) + _SILENCE
    return np.log(power / peak[:, None] + _DEPTH) * 0.25 + 2, energy[-PEAK_FRAMES:]
