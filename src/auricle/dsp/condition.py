"""Turn whatever a microphone or a file gives into finite mono sound with no DC offset."""

import math

import numpy as np

from auricle.dsp import Floats
from auricle.dsp.kernels import kernel

_condition = kernel("condition", "condition", np.float32, int, int, int, np.float64, np.float64, np.int64, np.float32)
_CHANNEL_FIELDS = 23
_BAND_HZ = (3000, 300)
"""Channels are compared where voices are, since rumble wavers as if something were happening."""
_LEVEL_S = 0.05


class Conditioner:
    """Follow the channel in which things happen, remove its offset, and hold the last good sample in place of NaN.

    Channels are never added, so a dead one costs no level and two in antiphase do not cancel. A *swell* is a rise of a
    channel's level that falls again within `memory_s`. Voices are made of swells; a hum, buzz or hiss has none, however
    loud it is, and a click of under 30 ms is none. Swells at an even pace, like those of interference, weigh little.
    Every 5 ms, another channel takes over if its recent swells weigh twice as much.

    Three swells prove that a channel has a microphone. While nothing happens a proven channel is heard, even if it has
    gone dead, so that a buzz cannot hide a lost microphone. With none proven, it is the one most like a quiet room.
    """

    def __init__(
        self, rate: int, channels: int, *, channel: int | None = None, corner_hz: float = 10, memory_s: float = 2
    ) -> None:
        if channel is not None and not 0 <= channel < channels:
            raise ValueError(f"there is no channel {channel + 1} among {channels}")
        self._period = max(1, rate // 200) if channel is None and channels > 1 else 0
        period_s = max(1, self._period) / rate
        poles = [math.exp(-2 * math.pi * hz / rate) for hz in (corner_hz, *_BAND_HZ)]
        smoothing, decay = 1 - math.exp(-period_s / _LEVEL_S), math.exp(-period_s / memory_s)
        self._tuning = np.array([*poles, smoothing, decay, math.ceil(memory_s / period_s)])
        self._channels = np.zeros((channels, _CHANNEL_FIELDS))
        self._place = np.array([channel or 0, 0], np.int64)

    def feed(self, frames: Floats) -> Floats:
        """(frames, channels) to (frames,), at the same rate."""
        count = len(self._channels)
        if frames.shape[1:] != (count,):
            raise ValueError(f"expected {count} channels, got an array of shape {frames.shape}")
        mono = np.empty(len(frames), np.float32)
        _condition(frames, len(frames), count, self._period, self._tuning, self._channels, self._place, mono)
        return mono
