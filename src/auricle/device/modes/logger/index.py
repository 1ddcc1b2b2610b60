"""Keep the logger's index, `logger.db`. Rows are in the order they were added, whatever the clock did.

Format 1 began with the tables `clips`, `levels`, `gaps` and `notes`. The catalog (`sources`, `detections` and their
indexes) is an addition that triggers keep up, so a release that knows nothing of it can go on writing the file.
"""

import math
import sqlite3
from collections import deque
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from auricle.device.storage.clock import Stamp
from auricle.device.storage.database import explained, open_for_reading, open_for_writing, set_database_aside
from auricle.lexicon.errors import AuricleError, DamagedError

FILE_NAME = "logger.db"
VERSION = 1
IMPORTED = "imported"
"""The `clock` of an imported row. Its `boot` names its source, and `monotonic` is its offset in that file."""
TABLES = ("clips", "levels", "gaps", "notes")
MAX_ROWS = 1_000_000
"""Of each table: nearly two years of levels. What was imported, and a clip still on the card, is never forgotten."""
MAX_UNSAVED = 1500
Row = dict[str, Any]
_PAGE = 500
_FILLED_AT_ONCE = 10_000

_WHEN = "id INTEGER PRIMARY KEY, wall REAL NOT NULL, boot TEXT NOT NULL, monotonic REAL NOT NULL, clock TEXT NOT NULL"
_LOG = f"""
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
_CATALOG = """
CREATE TABLE IF NOT EXISTS sources (
    boot TEXT PRIMARY KEY, path TEXT NOT NULL, recorder TEXT NOT NULL, site TEXT NOT NULL, latitude REAL,
    longitude REAL, wall REAL, time_from TEXT, seconds REAL, opening TEXT, cut_short INTEGER
) WITHOUT ROWID;
CREATE INDEX IF NOT EXISTS sources_by_opening ON sources (opening);
CREATE TABLE IF NOT EXISTS detections (
    clip INTEGER NOT NULL, rank INTEGER NOT NULL, label TEXT NOT NULL, score REAL NOT NULL,
    verdict TEXT NOT NULL DEFAULT 'unreviewed', PRIMARY KEY (clip, rank)
) WITHOUT ROWID;
CREATE INDEX IF NOT EXISTS clips_by_time ON clips (wall, state)
"""
_BY_LABEL = "CREATE INDEX IF NOT EXISTS detections_by_label ON detections (label, verdict, score)"
_FILL = """
INSERT OR IGNORE INTO detections (clip, rank, label, score)
SELECT clips.id, mark.key, json_extract(mark.value, '$[0]'), json_extract(mark.value, '$[3]')
FROM clips, json_each(CASE clips.marks WHEN '[]' THEN '[["sound", 0, 0, 1]]' ELSE clips.marks END) AS mark
WHERE clips.id
"""
_TRIGGERS = f"""
CREATE TRIGGER IF NOT EXISTS clip_added AFTER INSERT ON clips BEGIN {_FILL} = new.id; END;
CREATE TRIGGER IF NOT EXISTS clip_tagged AFTER UPDATE OF marks ON clips
BEGIN DELETE FROM detections WHERE clip = old.id; {_FILL} = new.id; END;
CREATE TRIGGER IF NOT EXISTS clip_removed AFTER DELETE ON clips BEGIN DELETE FROM detections WHERE clip = old.id; END
"""
SCHEMA = f"{_LOG}; {_CATALOG}; {_BY_LABEL}; {_TRIGGERS}"


def time_columns(stamp: Stamp) -> Row:
    clock = "synced" if stamp.synced else "unsynced"
    return {"wall": stamp.wall, "boot": stamp.boot, "monotonic": stamp.monotonic, "clock": clock}


def insert(database: sqlite3.Connection, table: str, row: Row) -> int:
    query = f"INSERT INTO {table} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})"
    return database.execute(query, tuple(row.values())).lastrowid or 0


class IndexConnection:
    """Query the index. Every method raises AuricleError if that fails."""

    def __init__(self, path: Path, connection: sqlite3.Connection) -> None:
        self._path, self._connection = path, connection
        connection.row_factory = sqlite3.Row
        connection.create_function("pow", 2, math.pow, deterministic=True)  # Not every SQLite has its own.

    def query(self, query: str, *values: object) -> list[Row]:
        return list(self.stream(query, *values))

    def stream(self, query: str, *values: object) -> Iterator[Row]:
        with explained(self._path):
            for row in self._connection.execute(query, values):
                yield dict(row)

    def rows(self, table: str, condition: str = "1", *values: object) -> Iterator[Row]:
        """Yield rows by id, reading a page at a time, so that neither memory nor the database is held."""
        after, query = 0, f"SELECT * FROM {table} WHERE id > ? AND ({condition}) ORDER BY id LIMIT {_PAGE}"
        while page := self.query(query, after, *values):
            yield from page
            after = page[-1]["id"]

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        with explained(self._path), self._connection as database:
            database.execute("BEGIN IMMEDIATE")
            yield database


@contextmanager
def read_index(state_dir: Path) -> Iterator[IndexConnection]:
    """Open the index, with or without its catalog. This creates nothing, and a missing index reads as empty."""
    path = state_dir / FILE_NAME
    with closing(open_for_reading(path, SCHEMA, version=VERSION)) as connection:
        yield IndexConnection(path, connection)


@contextmanager
def read_catalog(state_dir: Path) -> Iterator[IndexConnection]:
    """Open the index and change nothing. If it has no catalog yet, a temporary copy gets one."""
    path = state_dir / FILE_NAME
    with closing(open_for_reading(path, SCHEMA, version=VERSION)) as stored, closing(sqlite3.connect("")) as copy:
        with explained(path):
            if not (complete := _has_catalog(stored)):
                stored.backup(copy)
                _add_catalog(copy)
        yield IndexConnection(path, stored if complete else copy)


@contextmanager
def edit_catalog(state_dir: Path) -> Iterator[IndexConnection]:
    """Open the index for writing, beside a daemon or without one, and add the catalog if it is missing."""
    path = state_dir / FILE_NAME
    with closing(open_for_writing(path, SCHEMA, version=VERSION, check=False)) as connection:
        with explained(path):
            connection.execute("PRAGMA busy_timeout = 30000")
            if not _has_catalog(connection):
                _add_catalog(connection)
        yield IndexConnection(path, connection)


def prepare_catalog(state_dir: Path) -> bool:
    """Add the catalog to an index that lacks it, and tell whether it is there now. On a read-only disk it is not."""
    if (state_dir / FILE_NAME).exists():
        with suppress(AuricleError), edit_catalog(state_dir):
            return True
    return False


def _has_catalog(connection: sqlite3.Connection) -> bool:
    return bool(connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'clip_removed'").fetchone())


def _add_catalog(connection: sqlite3.Connection) -> None:
    """Fill the catalog in short transactions, so that a daemon can write in between. An interrupted run is redone."""
    connection.executescript(_CATALOG)
    oldest, newest = connection.execute("SELECT coalesce(min(id), 0), coalesce(max(id), 0) FROM clips").fetchone()
    while oldest < newest:  # The newest may still be recording.
        step = "SELECT coalesce((SELECT id FROM clips WHERE id > ?1 AND id < ?2 ORDER BY id LIMIT 1 OFFSET ?3), ?2)"
        (stop,) = connection.execute(step, (oldest, newest, _FILLED_AT_ONCE)).fetchone()
        with connection:
            connection.execute(f"{_FILL} >= ? AND clips.id < ?", (oldest, stop))
        oldest = stop
    connection.executescript(f"{_BY_LABEL}; BEGIN IMMEDIATE; {_FILL} >= {newest}; {_TRIGGERS}; COMMIT")


class IndexWriter:
    """Write the daemon's rows. Those that are added wait in memory for the next transaction, to spare the card."""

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
        """Save the waiting rows together with what the caller does, or raise AuricleError."""
        with self._connected() as database, database:
            database.execute("BEGIN IMMEDIATE")  # An import may be numbering clips too.
            for table, row in self._unsaved:
                insert(database, table, row)
            yield database
        self._unsaved.clear()
        self.trouble = None

    def query(self, query: str, *values: object) -> list[Row]:
        with self._connected() as database:
            return [dict(row) for row in database.execute(query, values)]

    def save(self) -> None:
        with self.transaction() as database:
            for table in TABLES:
                old = f"id <= (SELECT max(id) FROM {table}) - {MAX_ROWS} AND clock != '{IMPORTED}'"
                spare = " AND +state NOT IN ('open', 'kept')" if table == "clips" else ""
                database.execute(f"DELETE FROM {table} WHERE {old}{spare}")

    def change_clip(self, number: int, **values: object) -> None:
        columns = ", ".join(f"{name} = ?" for name in values)
        with self.transaction() as database:
            database.execute(f"UPDATE clips SET {columns} WHERE id = ?", (*values.values(), number))
            self.has_stale |= bool(database.execute("SELECT 1 FROM clips WHERE id = ? AND stale", (number,)).fetchone())

    def mark_start(self, start: Stamp) -> None:
        """Record the gap since the last run. Its length is left to the reader, as either end may yet be corrected."""
        own = len([table for table, _ in self._unsaved if table == "levels"])
        query = f"SELECT id FROM levels WHERE clock != '{IMPORTED}' ORDER BY id DESC LIMIT 1 OFFSET ?"
        with self.transaction() as database:
            last = database.execute(query, (own,)).fetchone()
            insert(database, "gaps", time_columns(start) | {"after_level": last[0] if last else 0})

    def correct(self, now: Stamp) -> None:
        """Put right the earlier times of this boot, now that the clock is known to be right."""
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

    @contextmanager
    def _connected(self) -> Iterator[sqlite3.Connection]:
        try:
            with explained(self._path):
                yield self._open()
        except AuricleError as error:
            self.trouble = str(error)
            self.close()
            raise

    def _open(self) -> sqlite3.Connection:
        """Connect. The whole file is checked only after a failure, since that takes long on a large one."""
        if self._connection and not self._path.exists():
            self.close()
        if self._connection is None:
            try:
                self._connection = open_for_writing(self._path, SCHEMA, version=VERSION, check=bool(self.trouble))
            except DamagedError as error:
                aside = set_database_aside(self._path)
                self.notices.append(f"{error}; it was set aside as {aside.name}, and the clips are indexed afresh")
                self.replaced = True
                self._connection = open_for_writing(self._path, SCHEMA, version=VERSION)
            self._connection.row_factory = sqlite3.Row
        return self._connection
