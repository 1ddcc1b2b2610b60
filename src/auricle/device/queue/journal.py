"""The daemon's end of the queue: events are committed on a thread, and wait in memory while the disk will not."""

import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from auricle.device.clock import Stamp, stamp
from auricle.device.queue.database import NewerFormatError, set_database_aside
from auricle.device.queue.entry import WORTH, Entry
from auricle.device.queue.store import FILE_NAME
from auricle.device.queue.writer import QueueWriter
from auricle.lexicon.errors import AuricleError, DamagedError
from auricle.lexicon.events import Event, Record

MAX_UNSAVED = 1000
RESERVED_IDS = 100_000
"""Sinks tell events apart by id, so no id may be used twice, however many events a full disk keeps unsaved."""


class Journal:
    """Gives each event its id and time. `add` waits for the commit, but never longer than `deadline_s`."""

    def __init__(
        self,
        state_dir: Path,
        *,
        max_events: int,
        deadline_s: float = 1.0,
        retry_s: float = 5.0,
        clock: Callable[[], Stamp] = stamp,
    ) -> None:
        self.max_events = max_events
        self.trouble: str | None = None
        """Why events are not reaching the disk now."""
        self.damage: deque[str] = deque(maxlen=10)
        """What was set aside. The daemon takes these out to report them, as it does with `dropped`."""
        self.dropped: deque[list[tuple[int, str]]] = deque(maxlen=MAX_UNSAVED)
        self._state_dir, self._deadline_s, self._retry_s, self._clock = state_dir, deadline_s, retry_s, clock
        self._unsaved: list[Entry] = []
        self._changed = threading.Condition()
        self._closing = self._synced = False
        self._correction: Stamp | None = None
        self._writer: QueueWriter | None = None
        self._episode: int | None = None
        self._last_id = self._reserved = 0
        try:
            self._open()
        except NewerFormatError:
            raise
        except AuricleError as error:
            self.trouble = str(error)
            self._skip_unknown_ids()
        self._thread = threading.Thread(target=self._run, name="journal", daemon=True)
        self._thread.start()

    def add(self, event: Event) -> Record:
        now = self._clock()
        with self._changed:
            self._last_id += 1
            if event.type == "cry_started":
                self._episode = self._last_id
            episode = self._episode if event.type.startswith("cry_") else None
            when = (now.wall, now.boot, now.monotonic)
            entry = Entry(self._last_id, event.record(), *when, "synced" if now.synced else "unsynced", episode)
            self._synced &= now.synced
            self._hold(replace(entry, evidence=event.evidence))
            self._changed.notify_all()
            if not self._changed.wait_for(lambda: not self._unsaved or self.trouble, self._deadline_s):
                self.trouble = f"{self._state_dir}: the disk took over {self._deadline_s:g} s to store an event"
        return entry.record()

    def unsaved(self) -> list[Record]:
        """The events that are in memory only."""
        with self._changed:
            return [entry.record() for entry in self._unsaved]

    def check_clock(self) -> None:
        """Correct this boot's times if the clock has become known since the last call."""
        if not self._synced and (now := self._clock()).synced:
            with self._changed:
                self._synced, self._correction = True, now
                self._changed.notify_all()

    def close(self, timeout_s: float = 5.0) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify_all()
        self._thread.join(timeout_s)

    def _hold(self, entry: Entry) -> None:
        if entry.evidence:  # Only the newest is worth its memory.
            self._unsaved = [replace(held, evidence=b"") for held in self._unsaved]
        if len(self._unsaved) >= MAX_UNSAVED:
            least = sorted(self._unsaved, key=lambda held: WORTH.get(held.type, 0))[: MAX_UNSAVED // 10]
            lost = {held.id: held.type for held in least}
            self._unsaved = [held for held in self._unsaved if held.id not in lost]
            self.dropped.append(list(lost.items()))
        self._unsaved.append(entry)

    def _skip_unknown_ids(self) -> None:
        """With no record of the ids used so far, the time in seconds is past them all."""
        with self._changed:
            self._last_id = max(self._last_id, int(self._clock().wall))

    def _open(self) -> QueueWriter:
        try:
            writer = QueueWriter(self._state_dir)
        except DamagedError as error:
            writer = self._start_afresh(error)
        with self._changed:
            if writer.last_taken_id > self._reserved:
                self._last_id = max(self._last_id, writer.last_taken_id)
            self._reserved = self._last_id + RESERVED_IDS
        self._writer = writer
        writer.reserve(self._reserved)
        return writer

    def _start_afresh(self, error: DamagedError) -> QueueWriter:
        aside = set_database_aside(self._state_dir / FILE_NAME)
        self.damage.append(f"{error}; it was set aside as {aside.name}, and a new queue was started")
        if not self._reserved:
            self._skip_unknown_ids()
        return QueueWriter(self._state_dir)

    def _run(self) -> None:
        closing = False
        while not closing:
            with self._changed:
                if self.trouble:
                    self._changed.wait_for(lambda: self._closing, self._retry_s)
                else:
                    self._changed.wait_for(lambda: self._unsaved or self._correction or self._closing)
                closing = self._closing
            self._save()
        if self._writer:
            with suppress(AuricleError):
                self._writer.reserve(self._last_id)
            self._writer.close()

    def _save(self) -> None:
        trouble, batch = None, self._unsaved[:]
        try:
            writer = self._writer or self._open()
            if self._last_id > self._reserved - RESERVED_IDS // 2:
                self._reserved = self._last_id + RESERVED_IDS
            if dropped := writer.append(batch, max_events=self.max_events, reserve=self._reserved):
                self.dropped.append(dropped)
            if self._correction:
                writer.correct(self._correction)
                self._correction = None
        except Exception as error:  # Reopening checks the file, and sets it aside if it is damaged.
            trouble = str(error)
            if self._writer:
                self._writer.close()
            self._writer = None
        with self._changed:
            if not trouble and batch:
                self._unsaved = [entry for entry in self._unsaved if entry.id > batch[-1].id]
            self.trouble = trouble
            self._changed.notify_all()
