"""Finding what stands out from a background, in a frequency band and at any rate: the return method, with
thresholds that follow both how loud the background is and how restless."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from auricle.dsp import RATE, Floats
from auricle.dsp.mel import frames, hann
from auricle.dsp.segments import FRAME, SILENCE_DB, NoiseFloor, ReturnMethod, Segment

REACH_S = 2.0
"""A sound is traced back at most this far from the moment it passes the high threshold."""
_PER_SECOND = RATE // FRAME
_SMOOTHED = 5
_WARM_UP = 2 * _PER_SECOND


class BandEnergy:
    """The energy between two frequencies over the last 100 ms, in dB of full scale, every 20 ms."""

    def __init__(self, rate: int, *, low_hz: float, high_hz: float) -> None:
        self.hop = round(rate / _PER_SECOND)
        self._size = 2 * self.hop
        self._fft_size = 1 << (self._size - 1).bit_length()
        first = min(round(low_hz * self._fft_size / rate), self._fft_size // 2)
        self._bins = slice(first, max(first, round(high_hz * self._fft_size / rate)) + 1)
        self._held: Floats = np.zeros(self._size - self.hop, np.float32)
        self._recent: Floats | None = None

    def feed(self, samples: Floats) -> Floats:
        joined = np.concatenate((self._held, samples))
        windows = frames(joined, size=self._size, hop=self.hop)
        self._held = joined[len(windows) * self.hop :].copy()
        if not len(windows):
            return joined[:0]
        band = np.fft.rfft(windows * hann(self._size), self._fft_size)[:, self._bins].view(np.float32)
        power = np.einsum("ij,ij->i", band, band) * np.float32(2 / self._fft_size)
        before = np.repeat(power[:1], _SMOOTHED - 1) if self._recent is None else self._recent
        padded = np.concatenate((before, power))
        self._recent = padded[len(power) :]
        smooth = sum(padded[shift : shift + len(power)] for shift in range(_SMOOTHED)) / _SMOOTHED
        return np.asarray(10 * np.log10(smooth + 10 ** (SILENCE_DB / 10)), np.float32)


class Restlessness:
    """How far over its floor the background rises in an ordinary second: a quantile of the last seconds' peaks."""

    def __init__(self, *, memory_s: int, quantile: float) -> None:
        self._rank = round(quantile * (memory_s - 1))
        self._peaks: Floats = np.zeros(memory_s, np.float32)
        self._second: Floats = self._peaks[:0]

    def feed(self, over_db: Floats) -> Floats:
        """For each frame, the value from the whole seconds before it."""
        begun, joined = len(self._second), np.concatenate((self._second, over_db))
        whole = len(joined) - len(joined) % _PER_SECOND
        peaks = np.concatenate((self._peaks, joined[:whole].reshape(-1, _PER_SECOND).max(axis=1)))
        usual = np.sort(sliding_window_view(peaks, len(self._peaks)))[:, self._rank]
        self._peaks, self._second = peaks[-len(self._peaks) :], joined[whole:]
        return np.repeat(usual, _PER_SECOND)[begun : len(joined)]


class SoundTrigger:
    """Marks sounds that rise `threshold_db` over the background's ordinary peaks.

    Steady or slowly rising noise becomes the floor within `floor_s`. Gusts, waves and crackle lift the thresholds,
    but by no more than `max_lift_db`, so that loud talk or song is never taken for background.
    """

    def __init__(
        self,
        rate: int,
        *,
        low_hz: float,
        high_hz: float,
        threshold_db: float,
        floor_s: float = 10,
        memory_s: int = 30,
        quantile: float = 0.6,
        max_lift_db: float = 18,
        low_share: float = 0.6,
    ) -> None:
        self._energy = BandEnergy(rate, low_hz=low_hz, high_hz=high_hz)
        self._floor = NoiseFloor(floor_s)
        self._restlessness = Restlessness(memory_s=memory_s, quantile=quantile)
        self._search = ReturnMethod(low=low_share, high=1, hold_s=0, min_s=0, max_s=REACH_S)
        self._threshold_db, self._max_lift_db = threshold_db, max_lift_db
        self._opening: Floats | None = np.empty(0, np.float32)
        self._frames = 0
        self.level_db = self.high_db = SILENCE_DB
        """The latest energy in the band, and what it must pass."""

    @property
    def judged(self) -> int:
        """How many samples have been judged."""
        return self._frames * self._energy.hop

    def feed(self, samples: Floats) -> list[Segment]:
        """Where there is sound, in samples at the stream's rate. One that goes on is reported again as it grows."""
        energy = self._energy.feed(samples)
        if self._opening is None:
            return self._judge(energy)
        self._opening = np.concatenate((self._opening, energy))
        return self.flush() if len(self._opening) >= _WARM_UP else []

    def flush(self) -> list[Segment]:
        """Judge the opening, which is held back so that a sound at the very start is not taken for the floor."""
        opening, self._opening = self._opening, None
        if opening is None or not len(opening):
            return []
        self._floor.assume(float(opening[:_WARM_UP].min()))
        return self._judge(opening)

    def _judge(self, energy: Floats) -> list[Segment]:
        if not len(energy):
            return []
        floor = self._floor.feed(energy)
        over = energy - floor
        high = np.minimum(self._restlessness.feed(over), self._max_lift_db) + self._threshold_db
        found, since = self._search.feed(over / high)
        self._frames += len(energy)
        self.level_db, self.high_db = float(energy[-1]), float(floor[-1] + high[-1])
        if since[-1] >= 0:
            found.append(Segment(int(since[-1]), self._frames * FRAME))
        return [Segment(start // FRAME * self._energy.hop, stop // FRAME * self._energy.hop) for start, stop in found]
