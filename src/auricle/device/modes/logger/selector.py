"""Choose what to keep of a stream, by the trigger and the schedule, and cut it into clips."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from auricle.device.config.logger import LoggerSettings
from auricle.device.modes.logger.clip_files import SAMPLE_BYTES
from auricle.device.modes.logger.clip_writer import ClipPiece, ClipSpan, ClipWriter, Sound
from auricle.device.modes.logger.disk import MB
from auricle.device.modes.logger.schedule import Schedule, Timeline
from auricle.device.modes.logger.tagging import ClassifierTrigger, TagRules
from auricle.dsp import Floats
from auricle.dsp.blocks import History
from auricle.dsp.sound_trigger import REACH_S, SoundTrigger

STEP = 1 << 16
"""The most samples that are cut at a time."""
EVENT_REACH_S = 15.0
"""An event's sound is kept from at most this long before it was reported."""
_SHORTEST_S = 0.05


def history_s(settings: LoggerSettings) -> float:
    """Return how far back a clip can begin."""
    reach_s = {"sound": REACH_S, "event": EVENT_REACH_S, "classifier": _SHORTEST_S}.get(settings.trigger)
    return 2 * _SHORTEST_S + (settings.pre_roll_s + reach_s if reach_s else 0.0)


def _longest_s(settings: LoggerSettings, rate: int) -> float:
    """Return the longest clip. One cannot make room by dropping itself, so under a tiny quota they are shorter."""
    if settings.quota_mb is None or settings.when_full == "stop":
        return settings.max_clip_s
    return min(settings.max_clip_s, settings.quota_mb * MB / 4 / SAMPLE_BYTES / settings.clip_rate(rate))


class ClipCutter:
    """Join spans that meet, and give out their sound as soon as it has been heard."""

    def __init__(self, *, history: int, shortest: int, longest: int) -> None:
        self.history = History(history)
        self._shortest, self._longest = shortest, longest
        self._spans: list[ClipSpan] = []
        self.given = 0
        """Where the last piece ended."""
        self._clip_start: int | None = None

    def want(self, span: ClipSpan) -> None:
        if span.stop <= self.given:
            return
        spans, self._spans = sorted([*self._spans, span]), []
        for each in spans:
            if self._spans and each.start <= (last := self._spans[-1]).stop:
                self._spans[-1] = last._replace(stop=max(last.stop, each.stop), offset=max(last.offset, each.offset))
            else:
                self._spans.append(each)

    def pieces(self, settled: float) -> Iterator[ClipPiece]:
        """Yield what can be given out, if no span that is still to come starts before `settled`."""
        while self._spans:
            span = self._spans[0]
            yield from self._heard(span)
            if span.stop >= settled:
                return
            if self._clip_start is not None:
                yield ClipPiece(self._clip_start, self.history.read(0, 0), span, last=True)
            self._clip_start = None
            del self._spans[0]

    def _heard(self, span: ClipSpan) -> Iterator[ClipPiece]:
        begin, stop = max(span.start, self.given, self.history.start), min(span.stop, self.history.stop)
        if begin > self.given and stop - begin < self._shortest:
            return
        while begin < stop:
            start = begin if self._clip_start is None else self._clip_start
            end = min(stop, start + self._longest)
            full = end == start + self._longest
            self.given, self._clip_start = end, None if full else start
            yield ClipPiece(start, self.history.read(begin, end), span, last=full)
            begin = end


class ClipSelector:
    """Choose the clips of sound that has no gap and one rate. It begins `origin_s` into the stream."""

    def __init__(
        self,
        settings: LoggerSettings,
        schedule: Schedule,
        timeline: Timeline,
        new_writer: Callable[[], ClipWriter],
        *,
        rules: TagRules | None,
        rate: int,
        origin_s: float,
    ) -> None:
        self.rate, self._origin_s = rate, origin_s
        self._settings, self._schedule, self._timeline, self._new_writer = settings, schedule, timeline, new_writer
        self._cutter = ClipCutter(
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
        self._classifier = None
        if rules and settings.trigger == "classifier":
            is_open = schedule.is_open if settings.windows else None
            self._classifier = ClassifierTrigger(rules, rate, lambda at_s: timeline.at(origin_s + at_s).wall, is_open)
        rolls_s = (0, 0) if settings.trigger in ("continuous", "duty") else (settings.pre_roll_s, settings.post_roll_s)
        self._pre_roll, self._post_roll = (round(seconds * rate) for seconds in rolls_s)
        self._writer: ClipWriter | None = None

    def keep(self, start_s: float, end_s: float, trigger: str) -> None:
        """Keep this part of the stream, as much of it as is still held or yet to come."""
        self._want(round((start_s - self._origin_s) * self.rate), round((end_s - self._origin_s) * self.rate), trigger)

    def feed(self, samples: Floats, recorded: Floats | None = None) -> list[Sound]:
        """Hear the next samples. `recorded` is the same sound as its file has it, which a classifier is given."""
        if self._classifier:
            return self._classify(self._classifier, samples, samples if recorded is None else recorded)
        return [sound for at in range(0, len(samples), STEP) for sound in self._feed_step(samples[at : at + STEP])]

    def _feed_step(self, samples: Floats) -> list[Sound]:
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
        nothing = np.empty(0, np.float32)
        sounds = self._classify(self._classifier, nothing, nothing, last=True) if self._classifier else []
        return sounds + self._cut(math.inf)

    def _classify(
        self, trigger: ClassifierTrigger, samples: Floats, recorded: Floats, *, last: bool = False
    ) -> list[Sound]:
        windows, settled = trigger.feed(samples, recorded, last=last)
        runs: list[list[float]] = []
        for window in windows:
            if runs and window.start_s <= runs[-1][1]:
                runs[-1][1] = window.end_s
            else:
                runs.append([window.start_s, window.end_s])
        for start_s, end_s in runs:
            self._want(round(start_s * self.rate), round(end_s * self.rate), "classifier")
        sounds = []
        for step in (part[at : at + STEP] for part in settled for at in range(0, len(part), STEP)):
            self._cutter.history.append(step)
            sounds += self._cut(self._cutter.history.stop - self._pre_roll - 1)
        return sounds

    def _want(self, onset: int, offset: int, trigger: str) -> None:
        start, stop = max(0, onset - self._pre_roll), offset + self._post_roll
        origin = self._timeline.at(self._origin_s).wall
        for period in self._schedule.periods(origin + start / self.rate, origin + stop / self.rate):
            opens, closes = (round((wall - origin) * self.rate) for wall in period)
            if opens < closes and opens <= offset and closes >= onset:
                self._cutter.want(ClipSpan(opens, closes, onset, offset, trigger))

    def _cut(self, settled: float) -> list[Sound]:
        sounds = []
        for piece in self._cutter.pieces(settled):
            writer = self._writer or self._new_writer()
            if self._classifier:
                piece = self._with_detections(self._classifier, piece)
            self._writer = None if piece.last else writer
            start_s = self._origin_s + piece.start / self.rate
            if sound := writer.feed(piece, start_s, self._timeline.at(start_s)):
                sounds.append(sound)
        return sounds

    def _with_detections(self, trigger: ClassifierTrigger, piece: ClipPiece) -> ClipPiece:
        start_s, end_s = (self._cutter.given - len(piece.samples)) / self.rate, self._cutter.given / self.rate
        taken = trigger.take(end_s + 1 / self.rate)
        windows = [window.moved(-piece.start / self.rate) for window in taken]
        return piece._replace(windows=windows, ignored=start_s < end_s and trigger.ignores(start_s, end_s))
