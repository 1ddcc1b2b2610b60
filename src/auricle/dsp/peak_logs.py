"""Turn mel powers into logarithms that are relative to the recent peak, so that a microphone's gain does not matter."""

import numpy as np

from auricle.dsp import Floats
from auricle.dsp.background import count_steps
from auricle.dsp.kernels import Pinned, kernel

_F32, _SILENCE = np.float32, 1e-12
_peak_logs = kernel("peak_logs", "peak_logs", _F32, int, float, float, float, _F32, int, _F32, _F32)


class PeakLogs:
    """Give `gain` times the logarithm of 1 plus each power, in units of `depth` of the loudest frame of `steps`.

    The default sees 37 dB under that peak. Deeper down lie the traces of a codec or a microphone, and little of a cry.
    """

    def __init__(self, *, steps: int = 8, depth: float = 2e-4, gain: float = 0.35) -> None:
        self._tuning = (depth, gain, _SILENCE, Pinned(np.zeros(max(1, steps), np.float32)), max(1, steps))

    def feed(self, power: Floats) -> tuple[Floats, Floats]:
        """Take whole steps of `mel_power`. Also return each step's peak as a share of the recent one."""
        steps = count_steps(power)
        logs, shares = np.empty_like(power), np.empty(steps, np.float32)
        _peak_logs(power, steps, *self._tuning, logs, shares)
        return logs, shares
