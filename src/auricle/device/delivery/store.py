"""Store what each sink is owed, in `delivery.db`. It is written on a thread, so that no disk holds up an alert."""

import sqlite3
import threading
import zlib
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

from auricle.common.errors import AuricleError, DamagedError
from auricle.common.threads import StartThread
from auricle.device.storage.database import (
    check_pages,
    explained,
    open_for_reading,
    open_for_writing,
    set_database_aside,
)

FILE_NAME = "delivery.db"
VERSION = 1
SCHEMA = """
CREATE TABLE sinks (sink TEXT PRIMARY KEY, seen INTEGER NOT NULL) WITHOUT ROWID;
CREATE TABLE owed (sink TEXT NOT NULL, id INTEGER NOT NULL, type TEXT NOT NULL, PRIMARY KEY (sink, id)) WITHOUT ROWID
"""
RETRY_S = 5.0
_WAITING = " waiting"
_PUSHES, _MOST_PUSHES = "pushes ", 1000
"""A row of `sinks` for each hour of the day holds the Unix hour times the second of these, plus that hour's pushes."""
_CHECKSUM = " checksum"
"""This row of `sinks` holds a checksum of the rest, since SQLite does not notice a flipped bit within a row."""
Changes = dict[tuple[str, int], str | None]
"""For a sink and an event: the event's type if it is now owed, or None if it no longer is."""


@dataclass(frozen=True)
class StoredBacklog:
    seen: int | None = None
    """The last event that the sink has considered, or None if it is new."""
    owed: Sequence[tuple[int, str]] = ()
    waiting: int = 0
    """The alert from which its `after_s` is counting, or 0. It has a row of its own in `sinks`."""


def read_backlog(state_dir: Path, sink: str, *, at_start: bool) -> StoredBacklog:
    """Read what is stored for a sink. Later than `at_start`, an empty file is one that is just being made."""
    path = state_dir / FILE_NAME
    with explained(path):
        if at_start and path.is_file() and not path.stat().st_size:
            raise DamagedError(f"{path} is damaged (it is empty)")
    with closing(open_for_reading(path, SCHEMA, version=VERSION, exact=True)) as database, explained(path):
        database.execute("BEGIN")  # So that every query sees the same commit.
        marks = dict(database.execute("SELECT sink, seen FROM sinks"))
        if at_start:
            check_pages(database, path)
            if _CHECKSUM in marks and marks[_CHECKSUM] != _checksum(database):  # An earlier release stored none.
                raise DamagedError(f"{path} is damaged (its rows are not as they were stored)")
        owed = database.execute("SELECT id, type FROM owed WHERE sink = ? ORDER BY id", (sink,)).fetchall()
    rows = [*marks.items(), *((kind, event_id) for event_id, kind in owed)]
    if not all(type(name) is str and type(number) is int for name, number in rows):
        raise DamagedError(f"{path} is damaged (a row is of the wrong kind)")
    return StoredBacklog(marks.get(sink), owed, marks.get(sink + _WAITING, 0))


def read_pushes(state_dir: Path) -> dict[int, int]:
    """Return how many pushes were sent in recent hours, by the Unix hour, as far as that can be read."""
    path, query = state_dir / FILE_NAME, "SELECT seen FROM sinks WHERE sink LIKE ? AND typeof(seen) = 'integer'"
    with suppress(AuricleError), closing(open_for_reading(path, SCHEMA, version=VERSION)) as database, explained(path):
        return dict(sorted(divmod(value, _MOST_PUSHES) for (value,) in database.execute(query, (f"{_PUSHES}%",))))
    return {}


def _checksum(database: sqlite3.Connection) -> int:
    """Sum up both tables. The ids are added modulo a prime, which shows any flipped bit and cannot overflow."""
    marks = database.execute("SELECT sink, seen FROM sinks WHERE sink != ? ORDER BY sink", (_CHECKSUM,)).fetchall()
    owed = database.execute("SELECT sink, count(*), sum(id % 1000003) FROM owed GROUP BY sink ORDER BY sink").fetchall()
    return zlib.crc32(ascii((marks, owed)).encode())


class DeliveryStore:
    """Write changes behind the sinks. A crash loses only the last: an event is then found again, or sent twice."""

    def __init__(self, state_dir: Path, report: Callable[[str | None], None], start_thread: StartThread) -> None:
        self._path, self._report = state_dir / FILE_NAME, report
        self.damage: deque[str] = deque(maxlen=10)
        """What was found damaged on writing. The service takes these out to report them."""
        self._seen: dict[str, int] = {}
        self._changes: Changes = {}
        self._changed = threading.Condition()
        self._closing = self._writing = self._failed = False
        self._database: sqlite3.Connection | None = None
        self._thread = start_thread("delivery store", self._run)

    def note(self, sink: str, *, seen: int, owed: tuple[int, str] | None = None) -> None:
        with self._changed:
            self._seen[sink] = seen
            if owed:
                self._changes[sink, owed[0]] = owed[1]
            self._changed.notify_all()

    def note_waiting(self, sink: str, first_id: int) -> None:
        self.note(sink + _WAITING, seen=first_id)

    def note_pushes(self, hour: int, count: int) -> None:
        self.note(f"{_PUSHES}{hour % 24}", seen=hour * _MOST_PUSHES + min(count, _MOST_PUSHES - 1))

    def remove(self, sink: str, event_id: int) -> None:
        with self._changed:
            _merge(self._changes, {(sink, event_id): None})
            self._changed.notify_all()

    def flush(self, timeout_s: float) -> None:
        """Wait until everything is written, or has failed to be."""
        with self._changed:
            self._changed.wait_for(lambda: self._failed or not (self._due() or self._writing), timeout_s)

    def close(self, timeout_s: float = 2.0) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify_all()
        self._thread.join(timeout_s)

    def _due(self) -> bool:
        return bool(self._seen or self._changes)

    def _run(self) -> None:
        last = False
        while not last:
            with self._changed:
                self._changed.wait_for(lambda: self._closing, RETRY_S if self._failed else 0)
                self._changed.wait_for(lambda: self._closing or self._due())
                seen, changes, last = self._seen, self._changes, self._closing
                self._seen, self._changes, self._writing = {}, {}, True
            trouble = self._write(seen, changes) if seen or changes else None
            with self._changed:
                if trouble:
                    self._seen, self._changes = seen | self._seen, _merge(changes, self._changes)
                self._writing, self._failed = False, bool(trouble)
                self._changed.notify_all()
            if not last:
                self._report(trouble)
        if self._database:
            self._database.close()

    def _write(self, seen: dict[str, int], changes: Changes) -> str | None:
        try:
            self._database = self._database or self._open()
            with explained(self._path), self._database as database:
                known = {sink for (sink,) in database.execute("SELECT sink FROM sinks")}
                database.executemany("INSERT OR REPLACE INTO sinks VALUES (?, ?)", seen.items())
                owed = ((*key, kind) for key, kind in changes.items() if kind)
                database.executemany("INSERT OR REPLACE INTO owed VALUES (?, ?, ?)", owed)
                settled = (key for key, kind in changes.items() if not kind)
                database.executemany("DELETE FROM owed WHERE sink = ? AND id = ?", settled)
                database.execute("INSERT OR REPLACE INTO sinks VALUES (?, ?)", (_CHECKSUM, _checksum(database)))
            if seen.keys() - known:  # A damaged log passes for a short one, and a sink that only it held for a new one.
                with explained(self._path):
                    database.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()
            # The first write, which says where a new sink begins, is synced. The rest may be lost, and spare the card.
            self._database.execute("PRAGMA synchronous = NORMAL")
        except AuricleError as error:
            if self._database:
                self._database.close()
            self._database = None
            return str(error)
        return None

    def _open(self) -> sqlite3.Connection:
        try:
            return open_for_writing(self._path, SCHEMA, version=VERSION, exact=True)
        except DamagedError as error:
            self.damage.append(f"{error}; it was set aside as {set_database_aside(self._path).name}")
            raise


def _merge(older: Changes, newer: Changes) -> Changes:
    """Add newer changes to older. An event that is owed and then sent cancels out, so a dead disk costs no memory."""
    for key, kind in newer.items():
        if kind is None and older.get(key):
            del older[key]
        else:
            older[key] = kind
    return older
