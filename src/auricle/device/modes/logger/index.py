"""Read and write the logger's index, `logger.db`. Rows are in the order they were added, whatever the clock did."""

import json
import sqlite3
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from auricle.common.errors import AuricleError, DamagedError
from auricle.device.config.logger import LoggerSettings
from auricle.device.config.setup import Setup
from auricle.device.modes.logger.analysis import Analysis
from auricle.device.modes.logger.schema import SCHEMA, VERSION, is_current, upgrade
from auricle.device.storage.clock import Stamp
from auricle.device.storage.database import explained, open_for_reading, open_for_writing, set_database_aside

FILE_NAME = "logger.db"
IMPORTED = "imported"
"""The `clock` of an imported row. Its `boot` names its source, and `monotonic` is its offset in that file."""
TABLES = ("clips", "levels", "gaps", "notes")
MAX_ROWS = 1_000_000
"""Of each table: nearly two years of levels. What was imported, and a clip still on the card, is never forgotten."""
MAX_UNSAVED = 1500
Row = dict[str, Any]
Mark = tuple[str, float, float, float | None]
"""A label, a start and an end in seconds from the start of a clip, and a score."""
_PAGE = 500


def time_columns(stamp: Stamp) -> Row:
    clock = "synced" if stamp.synced else "unsynced"
    return {"wall": stamp.wall, "boot": stamp.boot, "monotonic": stamp.monotonic, "clock": clock}


def insert(database: sqlite3.Connection, table: str, row: Row) -> int:
    query = f"INSERT INTO {table} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})"
    return database.execute(query, tuple(row.values())).lastrowid or 0


def station_id(database: sqlite3.Connection, site: str, recorder: str, channel: int, *place: float | None) -> int:
    """Find or add a station. `place` is its latitude and longitude."""
    row = dict(
        zip(("site", "recorder", "channel", "latitude", "longitude"), (site, recorder, channel, *place), strict=True)
    )
    return _found_or_added(database, "stations", row)


def label_id(database: sqlite3.Connection, name: str, model_sha256: str = "") -> int:
    """Find or add a label. Each model has its own, since the scores of two cannot be compared."""
    return _found_or_added(database, "labels", {"name": name, "model_sha256": model_sha256})


def _found_or_added(database: sqlite3.Connection, table: str, row: Row) -> int:
    query = f"SELECT id FROM {table} WHERE {' AND '.join(f'{column} IS ?' for column in row)}"
    found = database.execute(query, tuple(row.values())).fetchone()
    return int(found[0]) if found else insert(database, table, row)


def add_detections(database: sqlite3.Connection, clip: int, marks: Iterable[Mark], model_sha256: str = "") -> None:
    label = cache(lambda name: label_id(database, name, model_sha256))
    rows = [
        (clip, round(start, 4), round(end - start, 4), label(name), score and round(score, 4))
        for name, start, end, score in marks
    ]
    database.executemany("INSERT INTO detections (clip, start, seconds, tagged, score) VALUES (?, ?, ?, ?, ?)", rows)


def set_fact(database: sqlite3.Connection, name: str, value: object) -> None:
    database.execute("INSERT OR REPLACE INTO facts VALUES (?, ?)", (name, json.dumps(value)))


def remember_settings(database: sqlite3.Connection, settings: LoggerSettings) -> None:
    """Note what is needed to read the log as it was meant, by someone who has not the settings' file."""
    if settings.timezone:
        set_fact(database, "timezone", settings.timezone)
    set_fact(database, "folder", settings.folder and str(settings.folder.absolute()))


class IndexConnection:
    """Query the index. Every method raises AuricleError if that fails."""

    def __init__(self, path: Path, connection: sqlite3.Connection) -> None:
        self._path, self._connection = path, connection
        connection.row_factory = sqlite3.Row

    def query(self, query: str, *values: object) -> list[Row]:
        return list(self.stream(query, *values))

    def stream(self, query: str, *values: object) -> Iterator[Row]:
        with explained(self._path):
            for row in self._connection.execute(query, values):
                yield dict(row)

    def tuples(self, query: str, *values: object) -> list[tuple[Any, ...]]:
        with explained(self._path):
            cursor = self._connection.cursor()
            cursor.row_factory = None
            return cursor.execute(query, values).fetchall()

    def fact(self, name: str) -> Any:
        found = self.query("SELECT value FROM facts WHERE name = ?", name)
        return json.loads(found[0]["value"]) if found else None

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
    """Open the index in whichever format it has. This creates nothing, and a missing index reads as empty."""
    path = state_dir / FILE_NAME
    with closing(open_for_reading(path, SCHEMA, version=VERSION)) as connection:
        yield IndexConnection(path, connection)


@contextmanager
def read_catalog(state_dir: Path) -> Iterator[IndexConnection]:
    """Open the index as it stands at this moment, and change nothing. Of format 1, a temporary copy is upgraded."""
    path = state_dir / FILE_NAME
    with closing(open_for_reading(path, SCHEMA, version=VERSION)) as stored, closing(sqlite3.connect("")) as copy:
        with explained(path):
            if current := is_current(stored):
                stored.execute("BEGIN")
            else:
                stored.backup(copy)
                upgrade(copy)
        yield IndexConnection(path, stored if current else copy)


@contextmanager
def edit_catalog(state_dir: Path) -> Iterator[IndexConnection]:
    """Open the index for writing, beside a daemon or without one, and upgrade it if it is of format 1."""
    path = state_dir / FILE_NAME
    with closing(open_for_writing(path, SCHEMA, version=VERSION, check=False)) as connection:
        with explained(path):
            connection.execute("PRAGMA busy_timeout = 30000")
            upgrade(connection)
        yield IndexConnection(path, connection)


class IndexWriter:
    """Write the daemon's rows. Those that are added wait in memory for the next transaction, to spare the card."""

    def __init__(self, setup: Setup, analysis: Analysis) -> None:
        self._path, self._settings, self._analysis = setup.state_dir / FILE_NAME, setup.settings, analysis
        self.own: Row = {}
        """The `station` and the `analysis` of this run's clips. They are known within any transaction."""
        self._told_of_limit = False
        self._connection: sqlite3.Connection | None = None
        self._unsaved: deque[tuple[str, Row, Sequence[Mark]]] = deque(maxlen=MAX_UNSAVED)
        self.trouble: str | None = None
        self.notices: deque[str] = deque(maxlen=5)
        self.replaced = False
        """A damaged index was set aside. Whoever fills the new one clears this."""
        self.has_stale = True
        """Some clips' files may carry a time that has been corrected here."""

    def add(self, table: str, row: Row, marks: Sequence[Mark] = ()) -> None:
        self._unsaved.append((table, row, marks))

    @property
    def holds_detections(self) -> bool:
        return any(marks for *_, marks in self._unsaved)

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """Save the waiting rows together with what the caller does, or raise AuricleError."""
        with self._connected() as database, database:
            database.execute("BEGIN IMMEDIATE")  # An import may be numbering clips too.
            for table, row, marks in self._unsaved:
                number = insert(database, table, row | (self.own if table == "clips" else self._station))
                add_detections(database, number, marks, self._analysis.model_sha256)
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
                forgotten = database.execute(f"DELETE FROM {table} WHERE {old}{spare}").rowcount
                if forgotten and table == "clips" and not self._told_of_limit:
                    self._told_of_limit = True
                    self.notices.append(
                        f"the log holds {MAX_ROWS:,} clips, so the oldest detections are being forgotten"
                    )

    def change_clip(self, number: int, marks: Sequence[Mark] = (), **values: object) -> None:
        """Change a clip's columns, and add its detections."""
        columns = ", ".join(f"{name} = ?" for name in values)
        with self.transaction() as database:
            add_detections(database, number, marks, self._analysis.model_sha256)
            database.execute(f"UPDATE clips SET {columns} WHERE id = ?", (*values.values(), number))
            self.has_stale |= bool(database.execute("SELECT 1 FROM clips WHERE id = ? AND stale", (number,)).fetchone())

    def mark_start(self, start: Stamp) -> None:
        """Record the gap since the last run. Its length is left to the reader, as either end may yet be corrected."""
        own = len([table for table, *_ in self._unsaved if table == "levels"])
        query = f"SELECT id FROM levels WHERE clock != '{IMPORTED}' ORDER BY id DESC LIMIT 1 OFFSET ?"
        with self.transaction() as database:
            last = database.execute(query, (own,)).fetchone()
            insert(database, "gaps", time_columns(start) | self._station | {"after_level": last[0] if last else 0})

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

    @property
    def _station(self) -> Row:
        return {"station": self.own["station"]}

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
            upgrade(self._connection)
            self._introduce(self._connection)
        return self._connection

    def _introduce(self, database: sqlite3.Connection) -> None:
        settings, logger = self._settings, self._settings.logger
        with database:
            database.execute("BEGIN IMMEDIATE")
            place = (settings.audio.channel or 1, logger.latitude, logger.longitude)
            station = station_id(database, settings.room, settings.name, *place)
            self.own = {"station": station, "analysis": self._analysis.stored_in(database)}
            remember_settings(database, logger)
