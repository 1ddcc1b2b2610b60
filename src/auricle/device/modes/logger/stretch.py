"""Choosing what to keep of a stretch of sound with no gap in it and one rate."""

import math
from collections.abc import Callable

from auricle.device.config.logger import LoggerSettings
from auricle.device.modes.logger.card import MB
from auricle.device.modes.logger.clip_files import SAMPLE_BYTES
from auricle.device.modes.logger.cutter import Cutter, Span
from auricle.device.modes.logger.events import Sound
from auricle.device.modes.logger.schedule import Schedule
from auricle.device.modes.logger.take import Take
from auricle.device.modes.logger.timeline import Timeline
from auricle.dsp import Floats
from auricle.dsp.sound_trigger import REACH_S, SoundTrigger

STEP = 1 << 16
"""The most samples to feed at a time."""
EVENT_REACH_S = 15.0
"""An event's sound is kept from at most this long before it was reported."""
_SHORTEST_S = 0.05


def history_s(settings: LoggerSettings) -> float:
    """How far back a clip can begin."""
    reach_s = {"sound": REACH_S, "event": EVENT_REACH_S}.get(settings.trigger)
    return 2 * _SHORTEST_S + (settings.pre_roll_s + reach_s if reach_s else 0.0)


def _longest_s(settings: LoggerSettings, rate: int) -> float:
    """A clip cannot make room by dropping itself, so under a tiny quota clips are shorter."""
    if settings.quota_mb is None or settings.when_full == "stop":
        return settings.max_clip_s
    return min(settings.max_clip_s, settings.quota_mb * MB / 4 / SAMPLE_BYTES / settings.clip_rate(rate))


class Stretch:
    """It begins `origin_s` into the stream, and counts samples from there."""

    def __init__(
        self,
        settings: LoggerSettings,
        schedule: Schedule,
        timeline: Timeline,
        new_take: Callable[[], Take],
        *,
        rate: int,
        origin_s: float,
    ) -> None:
        self.rate, self._origin_s = rate, origin_s
        self._settings, self._schedule, self._timeline, self._new_take = settings, schedule, timeline, new_take
        self._cutter = Cutter(
            history=round(history_s(settings) * rate) + STEP,
            shortest=round(_SHORTEST_S * rate),
            longest=round(_longest_s(settings, rate) * rate),
        )
        self.trigger = None
        if settings.trigger == "sound":
            high_hz = settings.high_hz or settings.clip_rate(rate) / 2
            self.trigger = SoundTrigger(
                rate, low_hz=settings.low_hz, high_hz=high_hz, threshold_db=settings.threshold_db
            )
        rolls_s = (settings.pre_roll_s, settings.post_roll_s) if settings.trigger in ("sound", "event") else (0, 0)
        self._pre_roll, self._post_roll = (round(seconds * rate) for seconds in rolls_s)
        self._take: Take | None = None

    def keep(self, start_s: float, end_s: float, trigger: str) -> None:
        """Keep this part of the stream, as much of it as is still held or yet to come."""
        self._want(round((start_s - self._origin_s) * self.rate), round((end_s - self._origin_s) * self.rate), trigger)

    def feed(self, samples: Floats) -> list[Sound]:
        self._cutter.history.append(samples)
        now = self._cutter.history.stop
        if self._settings.trigger in ("continuous", "duty"):
            self._want(now - len(samples), now, self._settings.trigger)
            return self._cut(now)
        if self.trigger:
            for segment in self.trigger.feed(samples):
                self._want(*segment, "sound")
            now = self.trigger.judged
        return self._cut(now - self._pre_roll - (REACH_S + _SHORTEST_S) * self.rate)

    def flush(self) -> list[Sound]:
        for segment in self.trigger.flush() if self.trigger else []:
            self._want(*segment, "sound")
        return self._cut(math.inf)

    def _want(self, onset: int, offset: int, trigger: str) -> None:
        start, stop = max(0, onset - self._pre_roll), offset + self._post_roll
        origin = self._timeline.at(self._origin_s).wall
        for period in self._schedule.periods(origin + start / self.rate, origin + stop / self.rate):
            opens, closes = (round((wall - origin) * self.rate) for wall in period)
            if opens < closes and opens <= offset and closes >= onset:
                self._cutter.want(Span(opens, closes, onset, offset, trigger))

    def _cut(self, settled: float) -> list[Sound]:
        sounds = []
        for piece in self._cutter.pieces(settled):
            take = self._take or self._new_take()
            self._take = None if piece.last else take
            if sound := take.feed(piece, self._timeline.at(self._origin_s + piece.start / self.rate)):
                sounds.append(sound)
        return sounds
