"""Finding what stands out in a frequency band, at any rate: the return method, over the background's usual peaks.

Thresholds over the floor alone would record every gust, wave and crackle.
"""

import numpy as np

from auricle.dsp import RATE, Floats
from auricle.dsp.mel import frames, hann
from auricle.dsp.segments import FRAME, SILENCE_DB, ReturnMethod, Segment

REACH_S = 3.0
"""A sound is traced back at most this far from the moment it passes the high threshold."""
_PER_SECOND = RATE // FRAME
_LEAD_IN_S = 2
_SMOOTHED = 5
_WARM_UP = 2 * _PER_SECOND


class BandEnergy:
    """The energy between two frequencies over the last 100 ms, in dB of full scale, every 20 ms."""

    def __init__(self, rate: int, *, low_hz: float, high_hz: float) -> None:
        self.hop = round(rate / _PER_SECOND)
        self._size = 2 * self.hop
        first = min(round(low_hz * self._size / rate), self._size // 2)
        self._bins = slice(first, max(first, round(high_hz * self._size / rate)) + 1)
        self._held: Floats = np.empty(0, np.float32)
        self._recent: Floats | None = None

    def feed(self, samples: Floats) -> Floats:
        joined = np.concatenate((self._held, samples))
        windows = frames(joined, size=self._size, hop=self.hop)
        self._held = joined[len(windows) * self.hop :].copy()
        if not len(windows):
            return joined[:0]
        band = np.fft.rfft(windows * hann(self._size), norm="ortho")[:, self._bins].view(np.float32)
        power = 2 * np.vecdot(band, band)
        before = np.repeat(power[:1], _SMOOTHED - 1) if self._recent is None else self._recent
        padded = np.concatenate((before, power))
        self._recent = padded[len(power) :]
        smooth = sum(padded[shift : shift + len(power)] for shift in range(_SMOOTHED)) / _SMOOTHED
        return np.asarray(10 * np.log10(smooth + 10 ** (SILENCE_DB / 10)), np.float32)


class Background:
    """The peak of an ordinary second: about the median of the last `memory_s` seconds' peaks.

    It is never more than `max_crest_db` over the floor, the lower quartile of a quiet second in the last `floor_s`,
    so loud talk or song, which pause for breath, never become background. A dropout is too short to be the floor.
    """

    def __init__(self, start_db: float, *, memory_s: int = 15, floor_s: int = 30, max_crest_db: float = 20) -> None:
        self._max_crest_db = max_crest_db
        self._peaks: Floats = np.full(memory_s, start_db, np.float32)
        self._quiets: Floats = np.full(floor_s, start_db, np.float32)
        self._second: Floats = self._peaks[:0]
        self._level_db = np.float32(start_db)

    def feed(self, energy: Floats) -> Floats:
        """For each frame, the level from the whole seconds before it."""
        begun, joined = len(self._second), np.concatenate((self._second, energy))
        whole = len(joined) - len(joined) % _PER_SECOND
        levels, self._second = np.array([self._level_db]), joined[whole:]
        if whole:
            seconds = np.sort(joined[:whole].reshape(-1, _PER_SECOND))
            self._peaks, usual = _running(self._peaks, seconds[:, -1], quantile=0.55)
            self._quiets, floor = _running(self._quiets, seconds[:, _PER_SECOND // 4], quantile=0.07)
            levels = np.concatenate((levels, np.minimum(usual, floor + self._max_crest_db)))
            self._level_db = levels[-1]
        return np.repeat(levels, _PER_SECOND)[begun : len(joined)]


class SoundTrigger:
    """Marks sounds that rise `threshold_db` over the background, for as long as they stay `low_db` over it.

    A faint first note would be lost that way, so a sound begins with whatever passed `low_db` just before it.
    """

    def __init__(self, rate: int, *, low_hz: float, high_hz: float, threshold_db: float, low_db: float = 1) -> None:
        self._energy = BandEnergy(rate, low_hz=low_hz, high_hz=high_hz)
        self._search = ReturnMethod(low=low_db, high=threshold_db, hold_s=0, min_s=0, max_s=REACH_S - _LEAD_IN_S)
        self._threshold_db, self._low_db = threshold_db, min(low_db, threshold_db)
        self._background: Background | None = None
        self._opening: Floats = np.empty(0, np.float32)
        self._faint = np.empty(0, np.int64)
        self._frames = 0
        self.level_db = self.high_db = SILENCE_DB
        """The latest energy in the band, and what it must pass."""

    @property
    def judged(self) -> int:
        """How many samples have been judged."""
        return self._frames * self._energy.hop

    def feed(self, samples: Floats) -> list[Segment]:
        """Where there is sound, in samples at the stream's rate. They overlap, and grow while the sound goes on."""
        energy = self._energy.feed(samples)
        if self._background:
            return self._judge(energy, self._background) if len(energy) else []
        self._opening = np.concatenate((self._opening, energy))
        return self.flush() if len(self._opening) >= _WARM_UP else []

    def flush(self) -> list[Segment]:
        """Judge the opening, which is held back so that a sound at the very start is not taken for background."""
        if self._background or not len(self._opening):
            return []
        quietest_first = np.sort(self._opening[:_WARM_UP])
        self._background = Background(quietest_first[len(quietest_first) // 8])
        return self._judge(self._opening, self._background)

    def _judge(self, energy: Floats, background: Background) -> list[Segment]:
        over = energy - background.feed(energy)
        found, since = self._search.feed(over)
        faint = np.concatenate((self._faint, self._frames + np.flatnonzero(over > self._low_db)))
        self._frames += len(energy)
        self._faint = faint[faint >= self._frames - REACH_S * _PER_SECOND]
        self.level_db, self.high_db = float(energy[-1]), float(energy[-1] - over[-1] + self._threshold_db)
        if since[-1] >= 0:
            found.append(Segment(int(since[-1]), self._frames * FRAME))
        hop, lead_in = self._energy.hop, _LEAD_IN_S * _PER_SECOND
        return [
            Segment(int(faint[faint.searchsorted(start // FRAME - lead_in)]) * hop, stop // FRAME * hop)
            for start, stop in found
        ]


def _running(past: Floats, new: Floats, *, quantile: float) -> tuple[Floats, Floats]:
    """The history after `new`, and its quantile after each of them."""
    joined = np.concatenate((past, new))
    ranked = np.sort(frames(joined[1:], size=len(past), hop=1))
    return joined[-len(past) :], ranked[:, round(quantile * (len(past) - 1))]
