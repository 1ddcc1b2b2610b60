"""Write down levels, gaps and notes beside the clips, and report trouble with the disk as faults.

The faults `clips` and `logger_index` end within a minute of their cause. While the clips' folder fails, sounds are
logged without a file. While the index fails no clip is stored, and the newest rows wait in memory. Levels are saved
with each clip, and otherwise at least every 45 minutes; those that a power cut loses become part of the gap.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

from auricle.common.errors import AuricleError
from auricle.device.config.setup import Setup
from auricle.device.modes.logger.analysis import Analysis
from auricle.device.modes.logger.clip_writer import Sound
from auricle.device.modes.logger.index import IndexWriter, Row, time_columns
from auricle.device.modes.logger.schedule import Schedule, Timeline
from auricle.device.modes.logger.store import ClipStore
from auricle.device.storage.clock import Stamp
from auricle.dsp import Floats
from auricle.dsp.levels import LevelMeter
from auricle.lexicon.events import Event, Fault, Notice, Recovered

CLIPS_FAULT, INDEX_FAULT = FAULTS = ("clips", "logger_index")
MINUTE_S = 60
SAVE_S = (60, 2700)
"""Levels are saved after the first of these, then at growing intervals up to the second, and with every clip."""


class MinuteMeter:
    """Measure the levels of each minute of the clock, and how much of it the schedule allowed. `add` takes each row."""

    def __init__(
        self, timeline: Timeline, schedule: Schedule, calibration_db: float | None, add: Callable[[Row], None]
    ) -> None:
        self._timeline, self._schedule, self._calibration_db, self._add = timeline, schedule, calibration_db, add
        self._meter: LevelMeter | None = None
        self._start_s, self._size, self._passed, self._rate = 0.0, 0, 0, 0

    def feed(self, samples: Floats, rate: int, position_s: float) -> None:
        for meter, part in self._minutes(len(samples), rate, position_s):
            meter.feed(samples[part])

    def skip(self, count: int, rate: int, position_s: float) -> None:
        """Pass over samples that a recorder listened to and left out as too quiet. They have no level."""
        for _ in self._minutes(count, rate, position_s):
            pass

    def flush(self) -> None:
        if meter := self._meter:
            levels = {name: round(level, 1) for name, level in meter.finish()._asdict().items()} if meter.count else {}
            began = self._timeline.at(self._start_s)
            periods = self._schedule.periods(began.wall, began.wall + self._passed / self._rate)
            extent = {"seconds": meter.count / self._rate, "listened_s": round(sum(b - a for a, b in periods), 3)}
            self._add(time_columns(began) | extent | levels | {"calibration_db": self._calibration_db})
        self._meter = None

    def _minutes(self, count: int, rate: int, position_s: float) -> Iterator[tuple[LevelMeter, slice]]:
        done = 0
        while done < count:
            if self._meter is None:
                self._meter, self._rate, self._start_s = LevelMeter(rate), rate, position_s + done / rate
                # A boundary that is moments away is the last one, seen through a drifting clock.
                left_s = MINUTE_S + 0.5 - (self._timeline.at(self._start_s).wall + 0.5) % MINUTE_S
                self._size, self._passed = round(left_s * rate), 0
            size = min(count - done, self._size - self._passed)
            yield self._meter, slice(done, done + size)
            done, self._passed = done + size, self._passed + size
            if self._passed == self._size:
                self.flush()


class Logbook:
    """Keep the daemon's index and clips. No trouble with the disk is raised: `tend` reports it."""

    def __init__(self, setup: Setup, timeline: Timeline, schedule: Schedule, analysis: Analysis) -> None:
        self._timeline, self._index = timeline, IndexWriter(setup, analysis)
        self.store = ClipStore(setup, self._index)
        calibration_db = setup.settings.logger.calibration_db
        self.levels = MinuteMeter(timeline, schedule, calibration_db, partial(self._index.add, "levels"))
        self._tended_s = self._check_at_s = 0.0
        self._save_at_s = self._save_every_s = float(SAVE_S[0])
        self._started = self._synced = False
        self._faults: dict[str, str] = {}

    def open(self) -> list[Event]:
        """Repair what the last run left. A logger before a reload may have left faults open, so those end too."""
        events = self.tend(0.0)
        return events + [Recovered(0.0, 0.0, cause, 1.0) for cause in FAULTS if cause not in self._faults]

    def add_gap(self, end_s: float, seconds: float) -> None:
        self._index.add("gaps", time_columns(self._timeline.at(end_s)) | {"seconds": seconds})

    def add_note(self, event: Event) -> None:
        said = {"seconds": event.end - event.start, "text": event.label, "score": float(event.score)}
        self._index.add("notes", time_columns(self._timeline.at(event.start)) | said)
        self._save_at_s = 0.0

    def tend(self, position_s: float) -> list[Event]:
        """Do what has fallen due, and report what has changed."""
        passed_s, self._tended_s = position_s - self._tended_s, position_s
        due, was_well = position_s >= self._check_at_s, not self._index.trouble
        if due and self._index.holds_detections:  # Those of a clip with no file do not wait as long as levels.
            self._save_at_s = 0.0
        if due or was_well:
            self._work(position_s, passed_s, check=due)
        if was_well and self._index.trouble:  # Try once more at once: this time a damaged index is replaced.
            self._work(position_s, 0.0, check=True)
        events: list[Event] = []
        while self._index.notices:
            events.append(Notice(position_s, position_s, INDEX_FAULT, 1.0, self._index.notices.pop()))
        return events + self._repairs() + self._fault_changes(position_s)

    def close(self, position_s: float) -> list[Event]:
        self.levels.flush()
        self._save_at_s = self._check_at_s = 0.0
        events = self.tend(position_s)
        self._index.close()
        return events

    def _work(self, position_s: float, passed_s: float, *, check: bool) -> None:
        with suppress(AuricleError):  # The index keeps the cause.
            self._write(self._timeline.at(position_s), position_s)
        if check:
            self._check_at_s = position_s + MINUTE_S
            self.store.check()
        self.store.tend(passed_s)

    def _write(self, now: Stamp, position_s: float) -> None:
        if not self._started:
            self._index.mark_start(self._timeline.at(0))
            self._started = True
        if now.synced and not self._synced:
            self._index.correct(now)
        self._synced = now.synced
        if position_s >= self._save_at_s or self._index.trouble:
            self._index.save()
            self._save_at_s = position_s + self._save_every_s
            self._save_every_s = min(3 * self._save_every_s, SAVE_S[1])

    def _repairs(self) -> list[Event]:
        clips, self.store.repaired = self.store.repaired, []
        return [
            Sound(0.0, c["seconds"], "sound", 1.0, c["trigger"], clip=str(self.store.folder / c["name"]), repaired=True)
            for c in clips
        ]

    def _fault_changes(self, at_s: float) -> list[Event]:
        troubles = {
            CLIPS_FAULT: self.store.trouble and f"clips are not being stored: {self.store.trouble}",
            INDEX_FAULT: self._index.trouble and f"levels and detections are not being stored: {self._index.trouble}",
        }
        before, self._faults = self._faults, {cause: message for cause, message in troubles.items() if message}
        faults = [Fault(at_s, at_s, cause, 1.0, text) for cause, text in self._faults.items() if cause not in before]
        return [*faults, *(Recovered(at_s, at_s, cause, 1.0) for cause in before if cause not in self._faults)]
