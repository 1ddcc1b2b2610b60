"""Commit the daemon's events to the queue on a thread, and hold them in memory while the disk will not take them."""

import threading
import time
import zlib
from collections import deque
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from auricle.common.errors import AuricleError, DamagedError
from auricle.common.threads import StartThread, start_thread
from auricle.device.storage.clock import Stamp, stamp
from auricle.device.storage.database import NewerFormatError, set_database_aside
from auricle.device.storage.events import ALERTS, FILE_NAME, WORTH, EventStore, EventWriter, StoredEvent
from auricle.device.storage.ids import note_id, noted_id
from auricle.lexicon.events import Event, Record

MAX_UNSAVED = 1000
RESERVED_IDS = 100_000
"""Sinks tell events apart by id, so no id may be used twice, however many events a full disk keeps unsaved."""
PROOFS = 3
"""Trouble is over after this many test writes in a row, each within half the deadline."""
LONGEST_PROBE = 12
"""While the card stays slow, the pause between test writes grows to this many times `retry_s`, to spare it."""


class Journal:
    """Give each event its id and time, and store it. Only `wait_stored` waits, and never past `deadline_s`."""

    def __init__(
        self,
        state_dir: Path,
        *,
        max_events: int,
        deadline_s: float = 1.0,
        retry_s: float = 5.0,
        clock: Callable[[], Stamp] = stamp,
        start_thread: StartThread = start_thread,
        keep_going: bool = False,
    ) -> None:
        """With `keep_going`, a queue that a later release wrote is trouble, and otherwise it is an error."""
        self.max_events = max_events
        self.undelivered: Callable[[], Collection[int]] = tuple
        """Gives the ids of the alerts that a sink is still owed. A full queue drops them last."""
        self.trouble: str | None = None
        """Why events are not reaching the disk in time."""
        self.damage: deque[str] = deque(maxlen=10)
        """What was found damaged. The hub takes these out to report them, as it does with `dropped`."""
        self.dropped: deque[list[tuple[int, str]]] = deque(maxlen=MAX_UNSAVED)
        self._state_dir, self._deadline_s, self._retry_s, self._clock = state_dir, deadline_s, retry_s, clock
        self._unsaved: list[StoredEvent] = []
        self._changed = threading.Condition()
        self._closing = self._synced = False
        self._correction: Stamp | None = None
        self._writer: EventWriter | None = None
        self._episode: int | None = None
        self._last_id = self._reserved = self._proofs = 0
        self._probe_s, self._proven_at = retry_s, 0.0
        noted = noted_id(state_dir)
        self._noted, self._lost_note = noted or 0, noted is None
        self._was_emptied = _is_emptied(state_dir / FILE_NAME)
        try:
            self._open()
        except AuricleError as error:
            if isinstance(error, NewerFormatError) and not keep_going:
                raise
            self.trouble, self._last_id = str(error), max(self._last_id, self._noted)
            with suppress(AuricleError), EventStore(state_dir) as store:  # A card that takes nothing may still be read.
                self._last_id = max(self._last_id, store.last_taken_id())
            self._skip_unknown_ids(unrecorded=True)
        self._thread = start_thread("journal", self._run)

    def add(self, event: Event, *, ago_s: float = 0.0) -> Record:
        """Queue an event that happened `ago_s` ago for the disk, and return it with its id and time."""
        now = self._clock()
        with self._changed:
            self._last_id += 1
            if event.type == "cry_started":
                self._episode = self._last_id
            episode = self._episode if event.type.startswith("cry_") else None
            when = (now.wall - ago_s, now.boot, now.monotonic - ago_s)
            entry = StoredEvent(self._last_id, event.record(), *when, "synced" if now.synced else "unsynced", episode)
            self._synced &= now.synced
            self._hold(replace(entry, evidence=event.evidence))
            self._changed.notify_all()
        return entry.record()

    def wait_stored(self, event_id: int) -> None:
        """Wait until an event is committed. Missing the deadline is trouble, and during trouble nothing waits."""

        def settled() -> bool:
            return bool(self.trouble) or not self._unsaved or self._unsaved[0].id > event_id

        with self._changed:
            if not self._changed.wait_for(settled, self._deadline_s):
                self._note_slowness()

    def unsaved(self) -> list[Record]:
        """Return the events that are in memory only."""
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

    def _hold(self, entry: StoredEvent) -> None:
        if entry.evidence:  # Only the newest is worth its memory.
            self._unsaved = [replace(held, evidence=b"") for held in self._unsaved]
        if len(self._unsaved) >= MAX_UNSAVED:
            least = sorted(self._unsaved, key=lambda held: WORTH.get(held.type, 0))[: MAX_UNSAVED // 10]
            lost = {held.id: held.type for held in least}
            self._unsaved = [held for held in self._unsaved if held.id not in lost]
            self.dropped.append(list(lost.items()))
        self._unsaved.append(entry)

    def _skip_unknown_ids(self, *, unrecorded: bool = False) -> None:
        """Go past every id that may have been used. With no record of them, the time in seconds is past them all.

        If this run's ids go `unrecorded` too, the next may start at the very same time on a board with no clock. The
        run then takes a range of its own, picked by its boot.
        """
        now = self._clock()
        own_range = zlib.crc32(f"{now.boot} {now.monotonic}".encode()) if unrecorded else 0
        with self._changed:
            self._last_id = max(self._last_id, self._noted + RESERVED_IDS, int(now.wall)) + own_range

    def _open(self) -> EventWriter:
        try:
            return self._take_up(EventWriter(self._state_dir))
        except DamagedError as error:
            aside = set_database_aside(self._state_dir / FILE_NAME)
            self._note_loss(f"{error}; it was set aside as {aside.name}, and a new queue was started")
            return self._take_up(EventWriter(self._state_dir))

    def _take_up(self, writer: EventWriter) -> EventWriter:
        """Find out what the queue has lost, and reserve this run's ids in it."""
        try:
            if count := writer.drop_damaged():
                self.damage.append(f"{count} of the events in {writer.path} were damaged, and are dropped")
            if self._was_emptied or writer.last_taken_id < self._noted:
                self._note_loss(f"{writer.path} was emptied, or has lost its latest events")
            with self._changed:
                if writer.last_taken_id > self._reserved:
                    self._last_id = max(self._last_id, writer.last_taken_id)
                if self._lost_note:  # Nothing else would show that the queue has lost its latest ids too.
                    self._lost_note = False
                    self._skip_unknown_ids(unrecorded=True)
                self._reserved = max(self._reserved, self._last_id + RESERVED_IDS)
            writer.reserve(self._reserved)
            self._note_reserved(self._reserved)
        except AuricleError:
            writer.close()
            raise
        self._writer = writer
        return writer

    def _note_loss(self, message: str) -> None:
        self.damage.append(message)
        if not self._reserved:
            self._skip_unknown_ids()
        self._noted, self._was_emptied = 0, False

    def _note_reserved(self, reserved: int) -> None:
        note_id(self._state_dir, reserved)
        self._noted = reserved

    def _run(self) -> None:
        closing = False
        while not closing:
            with self._changed:
                if self._writer is None:
                    self._changed.wait_for(lambda: self._closing, self._retry_s)
                else:
                    self._changed.wait_for(
                        lambda: self._unsaved or self._correction or self._closing,
                        self._probe_s if self.trouble else None,
                    )
                closing = self._closing
            self._save()
        if self._writer:
            with suppress(AuricleError):  # The ids that were not used are handed back.
                self._note_reserved(last_id := self._last_id)
                self._writer.reserve(last_id)
            self._writer.close()

    def _save(self) -> None:
        batch, began = self._unsaved[:], time.monotonic()
        try:
            self._write(batch)
        except Exception as error:  # Reopening checks the file, and sets it aside if it is damaged.
            if self._writer:
                self._writer.close()
            with self._changed:
                self._writer, self.trouble, self._proofs, self._probe_s = None, str(error), 0, self._retry_s
                self._changed.notify_all()
            return
        with self._changed:
            if batch:
                self._unsaved = [entry for entry in self._unsaved if entry.id > batch[-1].id]
            self._judge_speed(time.monotonic() - began)
            self._changed.notify_all()
        if _has_alert(batch):  # Only now, so that the alert does not wait for it.
            with suppress(AuricleError):
                self._note_reserved(self._reserved)

    def _write(self, batch: list[StoredEvent]) -> None:
        writer = self._writer or self._open()
        if self._last_id > self._reserved - RESERVED_IDS // 2:
            self._reserved = self._last_id + RESERVED_IDS
        elif self.trouble or _has_alert(batch):
            self._reserved += 1  # So that a test write reaches the card, and a queue that loses the alert is behind.
        options = {"max_events": self.max_events, "reserve": self._reserved}
        if dropped := writer.append(batch, keep=self.undelivered, **options):
            self.dropped.append(dropped)
        if self._reserved > self._noted + RESERVED_IDS // 2:
            self._note_reserved(self._reserved)
        if self._correction:
            writer.correct(self._correction)
            self._correction = None

    def _judge_speed(self, took_s: float) -> None:
        """End the trouble only once the card has proved quick, or a fault and its end would each raise the other."""
        now = time.monotonic()
        if took_s > self._deadline_s:
            self._note_slowness()
        if not self.trouble:
            return
        if took_s > self._deadline_s / 2:
            self._proofs, self._probe_s = 0, min(2 * self._probe_s, LONGEST_PROBE * self._retry_s)
        elif now - self._proven_at >= self._retry_s / 2:
            self._proofs, self._probe_s, self._proven_at = self._proofs + 1, self._retry_s, now
            if self._proofs >= PROOFS:
                self.trouble, self._proofs = None, 0

    def _note_slowness(self) -> None:
        self.trouble = f"{self._state_dir}: the disk took over {self._deadline_s:g} s to store an event"


def _has_alert(batch: list[StoredEvent]) -> bool:
    return any(entry.type in ALERTS for entry in batch)


def _is_emptied(path: Path) -> bool:
    """Tell whether a database is there but shorter than its header, which SQLite would take for a new one."""
    with suppress(OSError):
        return path.stat().st_size < 100
    return False
