"""Store what each sink is owed, in `delivery.db`. It is written on a thread, so that no disk holds up an alert."""

import sqlite3
import threading
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from auricle.device.storage.database import explained, open_for_reading, open_for_writing, set_database_aside
from auricle.lexicon.errors import AuricleError, DamagedError
from auricle.lexicon.threads import StartThread

FILE_NAME = "delivery.db"
VERSION = 1
SCHEMA = """
CREATE TABLE sinks (sink TEXT PRIMARY KEY, seen INTEGER NOT NULL) WITHOUT ROWID;
CREATE TABLE owed (sink TEXT NOT NULL, id INTEGER NOT NULL, type TEXT NOT NULL, PRIMARY KEY (sink, id)) WITHOUT ROWID
"""
RETRY_S = 5.0
Changes = dict[tuple[str, int], str | None]
"""For a sink and an event: the event's type if it is now owed, or None if it no longer is."""


def read_backlog(state_dir: Path, sink: str) -> tuple[int | None, list[tuple[int, str]]]:
    """Return the last event that a sink has considered, or None if it is new, and the id and type of those owed."""
    path = state_dir / FILE_NAME
    with closing(open_for_reading(path, SCHEMA, version=VERSION)) as database, explained(path):
        seen = database.execute("SELECT max(seen) FROM sinks WHERE sink = ?", (sink,)).fetchone()[0]
        return seen, database.execute("SELECT id, type FROM owed WHERE sink = ? ORDER BY id", (sink,)).fetchall()


class DeliveryStore:
    """Write changes behind the sinks. A crash loses only the last: an event is then found again, or sent twice."""

    def __init__(self, state_dir: Path, report: Callable[[str | None], None], start_thread: StartThread) -> None:
        self._path, self._report = state_dir / FILE_NAME, report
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
                database.executemany("INSERT OR REPLACE INTO sinks VALUES (?, ?)", seen.items())
                owed = ((*key, kind) for key, kind in changes.items() if kind)
                database.executemany("INSERT OR REPLACE INTO owed VALUES (?, ?, ?)", owed)
                settled = (key for key, kind in changes.items() if not kind)
                database.executemany("DELETE FROM owed WHERE sink = ? AND id = ?", settled)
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
            return open_for_writing(self._path, SCHEMA, version=VERSION)
        except DamagedError:
            set_database_aside(self._path)
            raise


def _merge(older: Changes, newer: Changes) -> Changes:
    """Add newer changes to older. An event that is owed and then sent cancels out, so a dead disk costs no memory."""
    for key, kind in newer.items():
        if kind is None and older.get(key):
            del older[key]
        else:
            older[key] = kind
    return older
