"""Bridge the short gaps that a poor link leaves in a stream of mel spectra.

A camera or a driver fills lost sound with digital silence, which no room has. Left in, the gaps would become the
background, and would chop a cry into the pulses of a laugh.
"""

import numpy as np

from auricle.dsp import Floats
from auricle.dsp.background import BANDS
from auricle.dsp.kernels import kernel

_KEPT = 5
_bridge = kernel("gaps", "bridge", np.float32, int, float, int, np.float32, np.int64)


class GapBridge:
    """Repeat the last 80 ms of sound in frames under `silence_db`, for at most `longest` frames in a row."""

    def __init__(self, *, silence_db: float = -90, longest: int = 20) -> None:
        self._tuning = 10 ** (silence_db / 10), longest
        self._recent = np.zeros((_KEPT, BANDS), np.float32)
        self._counts = np.zeros(2, np.int64)

    def feed(self, power: Floats) -> Floats:
        """Fill the gaps in the next frames of `mel_power`, which is changed in place and returned."""
        if power.shape[1:] != (BANDS,):
            raise ValueError(f"expected frames of {BANDS} bands, got {power.shape}")
        _bridge(power, len(power), *self._tuning, self._recent, self._counts)
        return power
