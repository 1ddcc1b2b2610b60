"""The logger's index: clips, levels, gaps and notes. Rows are in the order they happened, whatever the clock did."""

import sqlite3
from collections import deque
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from auricle.device.storage.clock import Stamp
from auricle.device.storage.database import explained, open_for_reading, open_for_writing, set_database_aside
from auricle.lexicon.errors import AuricleError, DamagedError

FILE_NAME = "logger.db"
VERSION = 1
_WHEN = "id INTEGER PRIMARY KEY, wall REAL NOT NULL, boot TEXT NOT NULL, monotonic REAL NOT NULL, clock TEXT NOT NULL"
SCHEMA = f"""
CREATE TABLE clips (
    {_WHEN}, rate INTEGER NOT NULL, trigger TEXT NOT NULL, state TEXT NOT NULL, name TEXT,
    seconds REAL NOT NULL DEFAULT 0, bytes INTEGER NOT NULL DEFAULT 0, peak_db REAL, marks TEXT NOT NULL DEFAULT '[]',
    low_hz REAL, high_hz REAL, repaired INTEGER NOT NULL DEFAULT 0, stale INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX clips_by_state ON clips (state);
CREATE TABLE levels ({_WHEN}, seconds REAL NOT NULL, leq REAL, peak REAL, l10 REAL, l90 REAL, calibration_db REAL);
CREATE TABLE gaps ({_WHEN}, seconds REAL, after_level INTEGER);
CREATE TABLE notes ({_WHEN}, seconds REAL NOT NULL, text TEXT NOT NULL, score REAL NOT NULL)
"""
TABLES = ("clips", "levels", "gaps", "notes")
MAX_ROWS = 1_000_000
"""Of each table: nearly two years of levels. A clip that is still on the card is never forgotten."""
MAX_UNSAVED = 1500
_PAGE = 500
Row = dict[str, Any]


def when(stamp: Stamp) -> Row:
    clock = "synced" if stamp.synced else "unsynced"
    return {"wall": stamp.wall, "boot": stamp.boot, "monotonic": stamp.monotonic, "clock": clock}


class Reader:
    """Every method raises AuricleError if the index cannot be read."""

    def __init__(self, path: Path, connection: sqlite3.Connection) -> None:
        self._path, self._connection = path, connection
        connection.row_factory = sqlite3.Row

    def query(self, query: str, *values: object) -> list[Row]:
        with explained(self._path):
            return [dict(row) for row in self._connection.execute(query, values)]

    def rows(self, table: str, condition: str = "1", *values: object) -> Iterator[Row]:
        """A page at a time, so that neither memory nor the database is held."""
        after, query = 0, f"SELECT * FROM {table} WHERE id > ? AND ({condition}) ORDER BY id LIMIT {_PAGE}"
        while page := self.query(query, after, *values):
            yield from page
            after = page[-1]["id"]


@contextmanager
def read_index(state_dir: Path) -> Iterator[Reader]:
    """It creates nothing, and reads as empty if there is none."""
    path = state_dir / FILE_NAME
    with closing(open_for_reading(path, SCHEMA, version=VERSION)) as connection:
        yield Reader(path, connection)


class Index:
    """The daemon's end. Rows that are added wait in memory for the next transaction, to spare the card."""

    def __init__(self, state_dir: Path) -> None:
        self._path = state_dir / FILE_NAME
        self._connection: sqlite3.Connection | None = None
        self._unsaved: deque[tuple[str, Row]] = deque(maxlen=MAX_UNSAVED)
        self.trouble: str | None = None
        self.notices: deque[str] = deque(maxlen=5)
        self.replaced = False
        """A damaged index was set aside. Whoever fills the new one clears this."""
        self.has_stale = True
        """Some clips' files may carry a time that has been corrected here."""

    def add(self, table: str, row: Row) -> None:
        self._unsaved.append((table, row))

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """Raises AuricleError if the disk refuses. The file is then opened and checked afresh the next time."""
        try:
            with explained(self._path), self._open() as database:
                for table, row in self._unsaved:
                    insert(database, table, row)
                yield database
        except AuricleError as error:
            self.trouble = str(error)
            self.close()
            raise
        self._unsaved.clear()
        self.trouble = None

    def reader(self) -> Reader:
        with self.transaction() as database:
            return Reader(self._path, database)

    def save(self) -> None:
        with self.transaction() as database:
            for table in TABLES:
                spare = " AND +state NOT IN ('open', 'kept')" if table == "clips" else ""
                database.execute(f"DELETE FROM {table} WHERE id <= (SELECT max(id) FROM {table}) - {MAX_ROWS}{spare}")

    def change_clip(self, number: int, **values: object) -> None:
        columns = ", ".join(f"{name} = ?" for name in values)
        with self.transaction() as database:
            database.execute(f"UPDATE clips SET {columns} WHERE id = ?", (*values.values(), number))
            self.has_stale |= bool(database.execute("SELECT 1 FROM clips WHERE id = ? AND stale", (number,)).fetchone())

    def mark_start(self, start: Stamp) -> None:
        """Record the gap since the last run. Its length is left to the reader, as either end may yet be corrected."""
        own = len([table for table, _ in self._unsaved if table == "levels"])
        with self.transaction() as database:
            last = database.execute("SELECT coalesce(max(id), 0) FROM levels").fetchone()[0]
            insert(database, "gaps", when(start) | {"after_level": last - own})

    def correct(self, now: Stamp) -> None:
        """The clock is now known to be right: put right the earlier times of this boot."""
        with self.transaction() as database:
            for table in TABLES:
                changes = "wall = monotonic + ?, clock = 'corrected'" + (", stale = 1" if table == "clips" else "")
                query = f"UPDATE {table} SET {changes} WHERE boot = ? AND clock = 'unsynced'"
                database.execute(query, (now.wall - now.monotonic, now.boot))
        self.has_stale = True

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None

    def _open(self) -> sqlite3.Connection:
        if self._connection and not self._path.exists():
            self.close()
        if self._connection is None:
            try:
                self._connection = open_for_writing(self._path, SCHEMA, version=VERSION)
            except DamagedError as error:
                aside = set_database_aside(self._path)
                self.notices.append(f"{error}; it was set aside as {aside.name}, and the clips are indexed afresh")
                self.replaced = True
                self._connection = open_for_writing(self._path, SCHEMA, version=VERSION)
        return self._connection


def insert(database: sqlite3.Connection, table: str, row: Row) -> int:
    query = f"INSERT INTO {table} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})"
    return database.execute(query, tuple(row.values())).lastrowid or 0
