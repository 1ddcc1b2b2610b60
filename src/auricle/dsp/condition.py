"""From whatever a microphone or a file gives to finite mono sound with no DC offset."""

import math

import numpy as np

from auricle.dsp import Floats
from auricle.dsp.kernels import kernel

_condition = kernel("condition", "condition", np.float32, int, int, float, int, float, np.float64, np.int64, np.float32)


class Conditioner:
    """Follows the loudest channel, removes its offset, and holds the last good sample in place of NaN.

    Channels are never added, so a dead one costs no level and two in antiphase do not cancel. Another channel
    takes over when it has had twice the energy over about `memory_s`.
    """

    def __init__(
        self, rate: int, channels: int, *, channel: int | None = None, corner_hz: float = 10, memory_s: float = 2
    ) -> None:
        if channel is not None and not 0 <= channel < channels:
            raise ValueError(f"there is no channel {channel + 1} among {channels}")
        self._pole = math.exp(-2 * math.pi * corner_hz / rate)
        self._period = max(1, rate // 200) if channel is None and channels > 1 else 0
        self._decay = math.exp(-self._period / rate / memory_s)
        self._channels = np.zeros((channels, 4))
        self._place = np.array([channel or 0, 0], np.int64)

    def feed(self, frames: Floats) -> Floats:
        """(frames, channels) to (frames,), at the same rate."""
        count = len(self._channels)
        if frames.shape[1:] != (count,):
            raise ValueError(f"expected {count} channels, got an array of shape {frames.shape}")
        mono = np.empty(len(frames), np.float32)
        _condition(frames, len(frames), count, self._pole, self._period, self._decay, self._channels, self._place, mono)
        return mono
