"""The logger as a recognizer."""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial

from auricle.device.audio.stream import Block
from auricle.device.config.setup import Setup
from auricle.device.modes.logger.logbook import Logbook
from auricle.device.modes.logger.schedule import Schedule
from auricle.device.modes.logger.stretch import STEP, Stretch
from auricle.device.modes.logger.tagger import load_rules
from auricle.device.modes.logger.take import Take
from auricle.device.modes.logger.timeline import Timeline
from auricle.device.storage.clock import Stamp, stamp
from auricle.dsp import RATE, Floats, Samples
from auricle.lexicon.events import Event
from auricle.lexicon.recognizer import Recognizer

log = logging.getLogger(__name__)
_NO_CLOCK = Stamp(0.0, "", 0.0, False)
_shared_rules = lru_cache(maxsize=1)(load_rules)
"""`analyze` builds a logger for each file."""


class Logger(Recognizer):
    """Under `run` it stores clips and levels. Under `analyze` it only reports, and has no clock and so no windows."""

    def __init__(self, setup: Setup, *, clock: Callable[[], Stamp] = stamp) -> None:
        self._setup, self._settings = setup, setup.settings.logger
        self._clock = clock if setup.daemon else lambda: _NO_CLOCK
        self._schedule = Schedule(self._settings if setup.daemon else replace(self._settings, windows=()))
        self._rules = (load_rules if setup.daemon else _shared_rules)(self._settings)
        self._timeline: Timeline | None = None
        self._logbook: Logbook | None = None
        self._stretch: Stretch | None = None
        self._noticed: list[Event] = []
        self._crying = False
        self.position_s = 0.0

    def feed(self, samples: Samples) -> list[Event]:
        return self.feed_block(Block(samples, samples, RATE))

    def feed_block(self, block: Block, arrived: Stamp | None = None) -> list[Event]:
        """`arrived` is when the block's end was heard, if that is not now."""
        now, end_s = arrived or self._clock(), self.position_s + block.lost_s + block.seconds
        events: list[Event] = []
        if self._timeline is None:
            self._timeline = Timeline(now, end_s, live=self._setup.live)
            if self._setup.daemon:
                self._logbook = Logbook(self._setup, self._timeline)
                events += self._logbook.open()
                waiting = self._settings.windows and not self._schedule.is_open(now.wall)
                log.info("Clips go to %s%s", self._logbook.store.folder, ", once a window opens" if waiting else "")
        self._timeline.observe(now, end_s)
        if self._stretch is None or block.lost_s or block.native_rate != self._stretch.rate:
            events += self._end_stretch()
            self._stretch = self._new_stretch(block, self._timeline)
        self._take_notice()
        for start in range(0, len(block.native), STEP):
            events += self._hear(self._stretch, block.native[start : start + STEP])
        return events + (self._logbook.tend(self.position_s) if self._logbook else [])

    def notice(self, event: Event) -> None:
        self._noticed.append(event)

    def flush(self) -> list[Event]:
        events = self._end_stretch()
        logbook, self._logbook = self._logbook, None
        return events + (logbook.close(self.position_s) if logbook else [])

    def readings(self) -> dict[str, float]:
        trigger = (stretch := self._stretch) and stretch.trigger
        return {"sound_db": trigger.level_db, "sound_threshold_db": trigger.high_db} if trigger else {}

    def _hear(self, stretch: Stretch, samples: Floats) -> list[Event]:
        start_s = self.position_s
        self.position_s += len(samples) / stretch.rate
        if self._logbook:
            self._logbook.measure(samples, stretch.rate, start_s)
        if self._crying:
            stretch.keep(start_s, self.position_s, "cry_started")
        return [*stretch.feed(samples)]

    def _new_stretch(self, block: Block, timeline: Timeline) -> Stretch:
        self.position_s += block.lost_s
        if self._logbook and block.lost_s:
            self._logbook.gap(self.position_s, block.lost_s)
        rate, store = block.native_rate, self._logbook.store if self._logbook else None
        new_take = partial(Take, self._settings, self._rules, store, rate, self.position_s)
        return Stretch(self._settings, self._schedule, timeline, new_take, rate=rate, origin_s=self.position_s)

    def _end_stretch(self) -> list[Event]:
        if self._stretch is None:
            return []
        self._take_notice()
        stretch, self._stretch = self._stretch, None
        if self._logbook:
            self._logbook.end_minute()
        return [*stretch.flush()]

    def _take_notice(self) -> None:
        noticed, self._noticed = self._noticed, []
        for event in noticed:
            if event.type == "text" and self._logbook:
                self._logbook.note(event)
            self._crying &= event.type != "cry_ended"
            if self._stretch and self._settings.trigger == "event" and event.type in self._settings.events:
                self._crying |= event.type == "cry_started"
                self._stretch.keep(event.start, max(event.end, self.position_s * self._crying), event.type)
