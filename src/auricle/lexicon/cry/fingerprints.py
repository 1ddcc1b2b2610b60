"""Know one particular sound again, such as a toy's tune, by the course of its harmonics.

No two cries take the same course, so a sound that was marked `not-a-cry` does not stand for a kind of sound.
"""

from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from auricle.dsp import RATE, Floats, Samples
from auricle.dsp.background import BANDS, HOP, mel_power
from auricle.dsp.mel import cosine_basis

Fingerprint = NDArray[np.int8]
"""How far each band stands out from its neighbours, every 40 ms: (frames, BANDS)."""

NO_FINGERPRINT: Fingerprint = np.empty((0, BANDS), np.int8)
MAX_FRAMES = 640
MAX_SOUND = 2 * HOP * MAX_FRAMES
VIEW = 3 * RATE
SAME = 0.75
"""Above 0.71, which is what a known sound scores when a cry as loud is heard with it."""
_ENVELOPE_TERMS = 10


def fingerprint_of(samples: Samples) -> Fingerprint:
    """Make the fingerprint of the first `MAX_SOUND` samples."""
    contrast = _contrast(samples[:MAX_SOUND])[::2]
    return np.asarray(np.rint(contrast * (127 / (np.abs(contrast).max(initial=0) + 1e-20))), np.int8)


def likeness(samples: Samples, fingerprints: Iterable[Fingerprint]) -> float:
    """Return the best correlation of `samples` with any stretch of any fingerprint."""
    contrast, best = _changing(_contrast(samples)), 0.0
    for known in fingerprints:
        changing = _changing(known.astype(np.float32))
        for heard in (contrast[::2], contrast[1::2]):
            count = len(heard)
            stored = np.pad(changing, ((count, count), (0, 0)))
            products = np.einsum("sff->s", sliding_window_view(stored @ heard.T, count, axis=0))
            energies = sliding_window_view(np.square(stored).sum(axis=1), count).sum(axis=1)
            best = max(best, float((products / (np.sqrt(energies * np.square(heard).sum()) + 1e-20)).max()))
    return best


def _changing(contrast: Floats) -> Floats:
    """Take out what each band holds nearly all the time. Otherwise a hum would make any two sounds alike."""
    if not len(contrast):
        return contrast
    ranked, tenth = np.sort(contrast, axis=0), len(contrast) // 10
    return np.asarray(contrast - np.clip(0, ranked[tenth], ranked[-1 - tenth]), np.float32)


def _contrast(samples: Samples) -> Floats:
    power = mel_power(samples)
    loudness = (power / (power.max(initial=0) + 1e-30)) ** 0.3
    smooth = cosine_basis(BANDS, _ENVELOPE_TERMS)
    return np.asarray(loudness - loudness @ smooth @ smooth.T, np.float32)
