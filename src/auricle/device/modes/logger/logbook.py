"""What the daemon writes down beside the clips, and the upkeep of both."""

from collections.abc import Iterator
from contextlib import suppress

from auricle.device.config.setup import Setup
from auricle.device.modes.logger import recovery
from auricle.device.modes.logger.events import Sound
from auricle.device.modes.logger.index import Index, when
from auricle.device.modes.logger.store import ClipStore
from auricle.device.modes.logger.timeline import Timeline
from auricle.device.storage.clock import Stamp
from auricle.dsp import Floats
from auricle.dsp.levels import LevelMeter
from auricle.lexicon.errors import AuricleError
from auricle.lexicon.events import Event, Fault, Notice, Recovered

CLIPS_FAULT, INDEX_FAULT = FAULTS = ("clips", "logger_index")
MINUTE_S = 60
SAVE_S = (60, 2700)
"""Levels are saved after the first of these, then at growing intervals up to the second, and with every clip."""


class Logbook:
    """Levels by the clock's minute, gaps and notes. No trouble with the disk is raised: `tend` reports it."""

    def __init__(self, setup: Setup, timeline: Timeline) -> None:
        self._calibration_db, self._timeline = setup.settings.logger.calibration_db, timeline
        self._index = Index(setup.state_dir)
        self.store = ClipStore(setup, self._index)
        self._meter: LevelMeter | None = None
        self._minute_start_s, self._minute_size, self._rate = 0.0, 0, 0
        self._tended_s = self._check_at_s = 0.0
        self._save_at_s = self._save_every_s = float(SAVE_S[0])
        self._started = self._synced = False
        self._restamping: Iterator[None] | None = None
        self._faults: dict[str, str] = {}

    def open(self) -> list[Event]:
        """Repair what the last run left. A logger before a reload may have left faults open, so those end too."""
        events = self.tend(0.0)
        return events + [Recovered(0.0, 0.0, cause, 1.0) for cause in FAULTS if cause not in self._faults]

    def measure(self, samples: Floats, rate: int, position_s: float) -> None:
        while len(samples):
            if self._meter is None:
                # A boundary that is moments away is the last one, seen through a drifting clock.
                left_s = MINUTE_S + 0.5 - (self._timeline.at(position_s).wall + 0.5) % MINUTE_S
                self._meter, self._rate = LevelMeter(rate), rate
                self._minute_start_s, self._minute_size = position_s, round(left_s * rate)
            count = min(len(samples), self._minute_size - self._meter.count)
            self._meter.feed(samples[:count])
            samples, position_s = samples[count:], position_s + count / rate
            if self._meter.count == self._minute_size:
                self.end_minute()

    def end_minute(self) -> None:
        if meter := self._meter:
            levels = {name: round(level, 1) for name, level in meter.finish()._asdict().items()}
            extent = when(self._timeline.at(self._minute_start_s)) | {"seconds": meter.count / self._rate}
            self._index.add("levels", extent | levels | {"calibration_db": self._calibration_db})
        self._meter = None

    def gap(self, end_s: float, seconds: float) -> None:
        self._index.add("gaps", when(self._timeline.at(end_s)) | {"seconds": seconds})

    def note(self, event: Event) -> None:
        said = {"seconds": event.end - event.start, "text": event.label, "score": float(event.score)}
        self._index.add("notes", when(self._timeline.at(event.start)) | said)
        self._save_at_s = 0.0

    def tend(self, position_s: float) -> list[Event]:
        """Do what has fallen due, and report what has changed."""
        self.store.quota.pass_time(position_s - self._tended_s)
        self._tended_s, now = position_s, self._timeline.at(position_s)
        check, events = position_s >= self._check_at_s, list[Event]()
        with suppress(AuricleError):  # The index keeps the cause.
            if check or not self._index.trouble:
                self._write(now, position_s)
        if check:
            self._check_at_s = position_s + MINUTE_S
            self.store.check()
            if not self.store.trouble and self._restamping is None and self._index.has_stale:
                self._index.has_stale, self._restamping = False, recovery.restamp(self.store.folder, self._index)
        self._restamp()
        while self._index.notices:
            events.append(Notice(position_s, position_s, INDEX_FAULT, 1.0, self._index.notices.pop()))
        return events + self._repairs() + self._changes(position_s)

    def close(self, position_s: float) -> list[Event]:
        self.end_minute()
        self._save_at_s = self._check_at_s = 0.0
        events = self.tend(position_s)
        self._index.close()
        return events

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

    def _restamp(self) -> None:
        try:
            if self._restamping:
                next(self._restamping)
        except StopIteration:
            self._restamping = None
        except (AuricleError, OSError):
            self._index.has_stale, self._restamping = True, None

    def _repairs(self) -> list[Event]:
        clips, self.store.repaired = self.store.repaired, []
        return [
            Sound(0.0, c["seconds"], "sound", 1.0, c["trigger"], clip=str(self.store.folder / c["name"]), repaired=True)
            for c in clips
        ]

    def _changes(self, at_s: float) -> list[Event]:
        troubles = {
            CLIPS_FAULT: self.store.trouble and f"clips are not being stored: {self.store.trouble}",
            INDEX_FAULT: self._index.trouble and f"levels are not being stored: {self._index.trouble}",
        }
        before, self._faults = self._faults, {cause: message for cause, message in troubles.items() if message}
        faults = [Fault(at_s, at_s, cause, 1.0, text) for cause, text in self._faults.items() if cause not in before]
        return [*faults, *(Recovered(at_s, at_s, cause, 1.0) for cause in before if cause not in self._faults)]
