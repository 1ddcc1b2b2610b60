"""Run the logger as a recognizer, in line or on a thread of its own."""

import logging
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from auricle.common.threads import StartThread, start_thread
from auricle.device.audio.stream import Block
from auricle.device.config.setup import Setup
from auricle.device.modes.logger.analysis import describe_analysis
from auricle.device.modes.logger.clip_writer import ClipWriter
from auricle.device.modes.logger.logbook import Logbook
from auricle.device.modes.logger.schedule import Schedule, Timeline
from auricle.device.modes.logger.selector import STEP, ClipSelector
from auricle.device.modes.logger.tagging import load_tag_rules
from auricle.device.storage.clock import Stamp, stamp
from auricle.dsp import RATE, Floats, Samples
from auricle.lexicon.events import Event, Fault, Recovered
from auricle.lexicon.recognizer import Recognizer

log = logging.getLogger(__name__)
BEHIND_FAULT = "logger_behind"
BACKLOG_S = 10.0
_BATCH_S = 0.25
_MAX_WAITING = 1000
_CAUGHT_UP_S = 60.0
_CLOSING_S = 8.0
_NO_CLOCK = Stamp(0.0, "", 0.0, False)


class LoggerRecognizer(Recognizer):
    """Store clips and levels. Under `analyze`, only report the clips: there is no clock, and so no windows."""

    def __init__(self, setup: Setup, *, clock: Callable[[], Stamp] = stamp) -> None:
        self._setup, self._settings = setup, setup.settings.logger
        self._clock = clock if setup.daemon else lambda: _NO_CLOCK
        self._schedule = Schedule(self._settings if setup.daemon else replace(self._settings, windows=()))
        self._rules = load_tag_rules(self._settings, keep=not setup.daemon)  # `analyze` builds one for each file.
        channel, classes = setup.settings.audio.channel, self._rules.classifier.labels if self._rules else ()
        self._analysis = describe_analysis(self._settings, channel, classes) if setup.daemon else None
        self._timeline: Timeline | None = None
        self._logbook: Logbook | None = None
        self._selector: ClipSelector | None = None
        self._noticed: list[Event] = []
        self._crying = False
        self.position_s = 0.0

    def feed(self, samples: Samples) -> list[Event]:
        return self.feed_block(Block(samples, samples, RATE))

    def feed_block(self, block: Block, arrived: Stamp | None = None) -> list[Event]:
        """Hear a block. `arrived` is when its end was heard, if that is not now."""
        now, end_s = arrived or self._clock(), self.position_s + block.lost_s + block.seconds
        events: list[Event] = []
        if self._timeline is None:
            self._timeline = Timeline(now, end_s, live=self._setup.live)
            if self._analysis:
                self._logbook = Logbook(self._setup, self._timeline, self._schedule, self._analysis)
                events += self._logbook.open()
                waiting = self._settings.windows and not self._schedule.is_open(now.wall)
                log.info("Clips go to %s%s", self._logbook.store.folder, ", once a window opens" if waiting else "")
        self._timeline.observe(now, end_s)
        if self._selector is None or block.lost_s or block.native_rate != self._selector.rate:
            events += self._end_selector()
            self._selector = self._new_selector(block, self._timeline)
        self._take_notice()
        for start in range(0, len(block.native), STEP):
            events += self._hear(self._selector, block.native[start : start + STEP])
        return events + (self._logbook.tend(self.position_s) if self._logbook else [])

    def notice(self, event: Event) -> None:
        self._noticed.append(event)

    def flush(self) -> list[Event]:
        events = self._end_selector()
        logbook, self._logbook = self._logbook, None
        return events + (logbook.close(self.position_s) if logbook else [])

    def readings(self) -> dict[str, float]:
        trigger = (selector := self._selector) and selector.trigger
        return {"sound_db": trigger.level_db, "sound_threshold_db": trigger.high_db} if trigger else {}

    def _hear(self, selector: ClipSelector, samples: Floats) -> list[Event]:
        start_s = self.position_s
        self.position_s += len(samples) / selector.rate
        if self._logbook:
            self._logbook.levels.feed(samples, selector.rate, start_s)
        if self._crying:
            selector.keep(start_s, self.position_s, "cry_started")
        return [*selector.feed(samples)]

    def _new_selector(self, block: Block, timeline: Timeline) -> ClipSelector:
        self.position_s += block.lost_s
        if self._logbook and block.lost_s:
            self._logbook.add_gap(self.position_s, block.lost_s)
        rate, store = block.native_rate, self._logbook.store if self._logbook else None
        new_writer = partial(ClipWriter, self._settings, self._rules, store, rate)
        return ClipSelector(
            self._settings, self._schedule, timeline, new_writer, rules=self._rules, rate=rate, origin_s=self.position_s
        )

    def _end_selector(self) -> list[Event]:
        if self._selector is None:
            return []
        self._take_notice()
        selector, self._selector = self._selector, None
        if self._logbook:
            self._logbook.levels.flush()
        return [*selector.flush()]

    def _take_notice(self) -> None:
        noticed, self._noticed = self._noticed, []
        for event in noticed:
            if event.type == "text" and self._logbook:
                self._logbook.add_note(event)
            self._crying &= event.type != "cry_ended"
            if self._selector and self._settings.trigger == "event" and event.type in self._settings.events:
                self._crying |= event.type == "cry_started"
                self._selector.keep(event.start, max(event.end, self.position_s * self._crying), event.type)


class BackgroundLogger(Recognizer):
    """Run the logger on a thread, so that a slow card or classifier holds up no alert.

    Sound waits for at most `BACKLOG_S`. Past that it is dropped, which is a fault and a gap in the log.
    """

    def __init__(
        self, logger: LoggerRecognizer, *, clock: Callable[[], Stamp] = stamp, start_thread: StartThread = start_thread
    ) -> None:
        self._logger, self._clock = logger, clock
        self._batch: list[Block] = []
        self._waiting: deque[tuple[Block, Stamp] | Event] = deque()
        self._events: list[Event] = [Recovered(0.0, 0.0, BEHIND_FAULT, 1.0)]  # In case a reload left it open.
        self._changed = threading.Condition()
        self._waiting_s = self._lost_s = self._position_s = 0.0
        self._dropped_at_s: float | None = None
        self._closing = False
        self._error: Exception | None = None
        self._start_thread = start_thread
        self._thread: threading.Thread | None = None

    def feed(self, samples: Samples) -> list[Event]:
        return self.feed_block(Block(samples, samples, RATE))

    def feed_block(self, block: Block) -> list[Event]:
        if self._batch and (block.lost_s or block.native_rate != self._batch[0].native_rate):
            self._hand_over(late_s=block.lost_s + block.seconds)
        self._batch.append(block)
        if sum(each.seconds for each in self._batch) >= _BATCH_S:
            self._hand_over()
        return self._collect()

    def notice(self, event: Event) -> None:
        if len(self._waiting) < _MAX_WAITING:
            self._put(event)

    def flush(self) -> list[Event]:
        if self._batch:
            self._hand_over()
        with self._changed:
            self._closing = True
            self._changed.notify()
        if self._thread:
            self._thread.join(_CLOSING_S)
        return self._collect()

    def readings(self) -> dict[str, float]:
        return self._logger.readings()

    def _hand_over(self, *, late_s: float = 0.0) -> None:
        first, native = self._batch[0], np.concatenate([each.native for each in self._batch])
        block, self._batch = replace(first, samples=first.samples[:0], native=native), []
        self._position_s = at_s = self._position_s + block.lost_s + block.seconds
        with self._changed:
            if self._waiting_s >= BACKLOG_S:
                if self._dropped_at_s is None:
                    message = "the card or the classifier is too slow, so the logger is missing sound"
                    self._events.append(Fault(at_s, at_s, BEHIND_FAULT, 1.0, message))
                self._lost_s, self._dropped_at_s = self._lost_s + block.lost_s + block.seconds, at_s
                return
            if self._dropped_at_s is not None and at_s > self._dropped_at_s + _CAUGHT_UP_S:
                self._dropped_at_s = None
                self._events.append(Recovered(at_s, at_s, BEHIND_FAULT, 1.0))
            now = self._clock()
            arrived = replace(now, wall=now.wall - late_s, monotonic=now.monotonic - late_s)
            self._waiting_s += block.seconds
            self._put((replace(block, lost_s=block.lost_s + self._lost_s), arrived))
            self._lost_s = 0.0

    def _put(self, item: tuple[Block, Stamp] | Event) -> None:
        with self._changed:
            self._waiting.append(item)
            self._changed.notify()
        if not self._thread:
            self._thread = self._start_thread("logger", self._run)

    def _collect(self) -> list[Event]:
        with self._changed:
            if error := self._error:
                self._error = None
                raise error
            events, self._events = self._events, []
        return events

    def _run(self) -> None:
        try:
            try:
                self._work()
            finally:
                self._report(self._logger.flush())
        except Exception as error:
            self._error = error

    def _work(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._closing)
                if not self._waiting:
                    return
                item = self._waiting.popleft()
            if isinstance(item, Event):
                self._logger.notice(item)
            else:
                self._report(self._logger.feed_block(*item), done_s=item[0].seconds)

    def _report(self, events: list[Event], *, done_s: float = 0.0) -> None:
        with self._changed:
            self._events += events
            self._waiting_s -= done_s
