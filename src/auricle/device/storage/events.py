"""Read and write the queue of events, `events.db`. Any process may read it, and only the daemon writes."""

import json
import logging
import sqlite3
import zlib
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, Self

from auricle.common.errors import AuricleError, DamagedError
from auricle.device.storage.clock import Stamp, iso_time
from auricle.device.storage.database import explained, open_for_reading, open_for_writing
from auricle.lexicon.events import UNSURE, Record

log = logging.getLogger(__name__)
ALERTS = ("cry_started", "sustained_sound", "short_sound", "alarm_sound")
WORTH = {**dict.fromkeys(ALERTS, 3), "fault": 3, "recovered": 2, "cry_ended": 1, "cry_need": 1}
"""When events must be dropped from memory, or sent in turn, the most worth is favoured. Other types are worth 0."""


@dataclass(frozen=True)
class StoredEvent:
    id: int
    body: Record
    wall: float
    boot: str
    monotonic: float
    clock: Literal["synced", "unsynced", "corrected"]
    episode: int | None = None
    """For the events of a cry, the id of its `cry_started`."""
    evidence: bytes = b""

    @property
    def type(self) -> str:
        return str(self.body["type"])

    def record(self) -> Record:
        """Return the event as `run`, `events` and the sinks show it."""
        episode = {} if self.episode is None else {"episode": self.episode}
        when = {"boot": self.boot, "monotonic": round(self.monotonic, 3), "clock": self.clock}
        return {"id": self.id, "time": iso_time(self.wall), **self.body, **episode, **when}


FILE_NAME = "events.db"
VERSION = 1
SCHEMA = """
CREATE TABLE events (
    id INTEGER PRIMARY KEY, type TEXT NOT NULL, body TEXT NOT NULL,
    wall REAL NOT NULL, boot TEXT NOT NULL, monotonic REAL NOT NULL, clock TEXT NOT NULL, episode INTEGER
);
CREATE TABLE evidence (episode INTEGER PRIMARY KEY, content BLOB NOT NULL);
CREATE TABLE ids (reserved INTEGER NOT NULL);
INSERT INTO ids VALUES (0)
"""
_CHECKSUMS = "CREATE TABLE IF NOT EXISTS checksums (id INTEGER PRIMARY KEY, crc32 INTEGER)"
"""SQLite does not notice a flipped bit within a row. The table is apart, so that earlier releases can still write."""
EPISODES_KEPT = 30
LARGEST_ID = (1 << 63) - 1
_PAGE = 500
_LAST_TAKEN_ID = "max(coalesce(max(id), 0), (SELECT max(reserved) FROM ids))"
_COLUMNS = "id, type, body, boot, episode, wall, monotonic, clock"
_SEALED = 5
"""The checksum covers this many of the columns. The times are left out, since they may be corrected later."""
_KEYS = ("type", "start", "end", "label", "score")
_MORE_KEYS = {"fault": "message", "notice": "message", "muted": "until", "cry_reminder": "every_s", "cry_need": "needs"}
_LARGEST_SANE_ID, _LATEST_S = 1 << 52, 1e11


def _checksum(row: Sequence[Any]) -> int:
    return zlib.crc32(ascii(tuple(row[:_SEALED])).encode())


def _is_whole(row: Sequence[Any]) -> bool:
    """Tell whether a row of `_COLUMNS` and its checksum is as it was stored. Without one, only its shape can tell."""
    event_id, kind, text, boot, episode, wall, monotonic, clock, checksum = row
    timed = all(isinstance(seconds, float) and abs(seconds) < _LATEST_S for seconds in (wall, monotonic))
    if not (timed and wall > 0 and clock in ("synced", "unsynced", "corrected") and 0 < event_id < _LARGEST_SANE_ID):
        return False
    if checksum is not None:
        return bool(checksum == _checksum(row))
    with suppress(ValueError, TypeError, KeyError):
        body = json.loads(text)
        has_keys = all(key in body for key in (*_KEYS, _MORE_KEYS.get(kind, "type")))
        return has_keys and body["type"] == kind and isinstance(boot, str) and isinstance(episode, int | None)
    return False


def _selection(connection: sqlite3.Connection) -> str:
    """Return the query for rows with their checksums, and have damaged text read as wrong text and not as an error."""
    connection.text_factory = lambda raw: raw.decode(errors="replace")
    if connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'checksums'").fetchone():
        return f"SELECT {_COLUMNS}, crc32 FROM events LEFT JOIN checksums USING (id)"
    return f"SELECT {_COLUMNS}, NULL FROM events"


@dataclass(frozen=True)
class StoredEpisode:
    """A cry: the id and time of its alert, its last hint, and the features that feedback can teach from."""

    id: int
    time: datetime
    hint: str
    evidence: bytes


class EventStore:
    """Read the queue of a state directory. This creates nothing, and raises AuricleError if it cannot be read.

    A damaged event is passed over.
    """

    def __init__(self, state_dir: Path) -> None:
        self._path = state_dir / FILE_NAME
        self._connection = open_for_reading(self._path, SCHEMA, version=VERSION, exact=True)
        with explained(self._path):
            self._selection = _selection(self._connection)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._connection.close()

    def events(
        self, *, after: int = 0, types: Collection[str] = (), since: float | None = None, last: int | None = None
    ) -> Iterator[Record]:
        """Yield events in order: past the id `after`, of these types, from a Unix time, the `last` few.

        They are read a page at a time, so a slow reader holds neither memory nor the database.
        """
        wanted = f"wall >= ? AND type IN ({', '.join('?' * len(types))})" if types else "wall >= ?"
        values = (float("-inf") if since is None else since, *types)
        if last is not None:
            query = f"SELECT id FROM events WHERE {wanted} ORDER BY id DESC LIMIT 1 OFFSET ?"
            after = max([after, *(row[0] for row in self._rows(query, *values, min(last, LARGEST_ID)))])
        query = f"{self._selection} WHERE id > ? AND {wanted} ORDER BY id LIMIT {_PAGE}"
        while page := self._rows(query, min(after, LARGEST_ID), *values):
            yield from (entry.record() for entry in self._whole(page))
            after = max(after + 1, *(row[0] for row in page))

    def event(self, event_id: int) -> Record | None:
        found = self._entries("id = ?", event_id) if 0 <= event_id <= LARGEST_ID else []
        return found[0].record() if found else None

    def last_id(self) -> int:
        return int(self._rows("SELECT coalesce(max(id), 0) FROM events")[0][0])

    def last_taken_id(self) -> int:
        """Return the highest id that may have been used, whether or not its event was stored."""
        return _sane_id(self._rows(f"SELECT {_LAST_TAKEN_ID} FROM events")[0][0], self._path)

    def open_faults(self) -> set[str]:
        """Return the causes of the faults that no `recovered` has followed."""
        latest = {record["label"]: record["type"] for record in self.events(types=("fault", "recovered"))}
        return {cause for cause, kind in latest.items() if kind == "fault"}

    def episode(self, event_id: int) -> StoredEpisode:
        """Return the episode that an event belongs to."""
        record = self.event(event_id)
        if record is None:
            raise AuricleError(f"there is no event {event_id} in {self._path}; `auricle events` lists them")
        if "episode" not in record:
            raise AuricleError(f"event {event_id} is a {record['type']}, not part of a cry")
        return self._episode(record["episode"])

    def latest_episode(self) -> StoredEpisode:
        (latest,) = self._rows("SELECT max(episode) FROM events")[0]
        if latest is None:
            raise AuricleError(f"there is no cry in {self._path} yet")
        return self._episode(latest)

    def _episode(self, episode: int) -> StoredEpisode:
        evidence = self._rows("SELECT content FROM evidence WHERE episode = ?", episode)
        entries = self._entries("id >= ? AND episode = ? ORDER BY id", episode, episode)
        if not evidence or not entries:
            raise AuricleError(
                f"the features of cry {episode} are not held: they come with its first hint, "
                f"and are kept for the last {EPISODES_KEPT} cries"
            )
        hints = [entry.body["label"] for entry in entries if entry.type in ("cry_need", "cry_ended")]
        began = datetime.fromtimestamp(entries[0].wall).astimezone()
        return StoredEpisode(episode, began, hints[-1] if hints else UNSURE, evidence[0][0])

    def _entries(self, condition: str, *values: object) -> list[StoredEvent]:
        return self._whole(self._rows(f"{self._selection} WHERE {condition}", *values))

    def _whole(self, rows: list[Any]) -> list[StoredEvent]:
        whole = list(filter(_is_whole, rows))
        if len(whole) < len(rows):
            log.warning("%s: passed over %d damaged events", self._path, len(rows) - len(whole))
        return [
            StoredEvent(event_id, json.loads(text), wall, boot, monotonic, clock, episode)
            for event_id, _, text, boot, episode, wall, monotonic, clock, _ in whole
        ]

    def _rows(self, query: str, *values: object) -> list[Any]:
        with explained(self._path):
            return self._connection.execute(query, values).fetchall()


def _sane_id(value: object, path: Path) -> int:
    if not isinstance(value, int) or not 0 <= value < _LARGEST_SANE_ID:
        raise DamagedError(f"{path} is damaged (its last id is out of range)")
    return value


_EVICTION = """
SELECT id, type FROM events
ORDER BY
    id IN (SELECT value FROM json_each(:keep)),
    id IN (
        SELECT max(id) FROM events WHERE type IN ('fault', 'recovered') AND json_valid(body)
        GROUP BY json_extract(body, '$.label')
    ),
    (max(0, :now - wall) + 86400) / CASE
        WHEN type IN ('cry_started', 'sustained_sound', 'alarm_sound') THEN 8
        WHEN type IN ('cry_need', 'cry_ended') THEN 4
        ELSE 1
    END DESC,
    id
LIMIT :count
"""
"""A full queue drops the oldest first, where a hint ages 4 times more slowly than the rest and an alert 8 times.

The latest word on each fault goes after all those, and undelivered alerts last.
"""


class EventWriter:
    """Write the queue. Each method is one transaction, and raises AuricleError if the disk refuses it."""

    def __init__(self, state_dir: Path) -> None:
        self.path = state_dir / FILE_NAME
        self._connection = open_for_writing(self.path, SCHEMA, version=VERSION, exact=True)
        try:
            with explained(self.path):
                self._inode = self.path.stat().st_ino
                self._connection.executescript(_CHECKSUMS)
                query = f"SELECT count(*), {_LAST_TAKEN_ID} FROM events"
                self._count, last_taken_id = self._connection.execute(query).fetchone()
                self.last_taken_id = _sane_id(last_taken_id, self.path)
        except AuricleError:
            self.close()
            raise

    def close(self) -> None:
        self._connection.close()

    def drop_damaged(self) -> int:
        """Delete the events that are not as they were stored, and return how many there were."""
        with explained(self.path), self._connection as database:
            damaged = [row[:1] for row in database.execute(_selection(database)) if not _is_whole(row)]
            database.executemany("DELETE FROM events WHERE id = ?", damaged)
            database.execute("DELETE FROM checksums WHERE id NOT IN (SELECT id FROM events)")
        self._count -= len(damaged)
        return len(damaged)

    def reserve(self, last_id: int) -> None:
        """Promise that the next daemon starts past `last_id`, even if events up to it are shown but never stored."""
        with explained(self.path), self._connection:
            self._connection.execute("UPDATE ids SET reserved = ?", (last_id,))

    def append(
        self, entries: Sequence[StoredEvent], *, max_events: int, reserve: int, keep: Callable[[], Collection[int]]
    ) -> list[tuple[int, str]]:
        """Store events, and return the id and type of those dropped to make room, a tenth of the queue at a time."""
        with explained(self.path), self._connection as database:
            if self.path.stat().st_ino != self._inode:
                raise AuricleError(f"{self.path} was replaced")
            count, dropped = self._count + len(entries), []
            if entries and count > max_events:
                excess = count - max_events + max(2, max_events // 10)
                values = {"keep": json.dumps(list(keep())), "now": entries[-1].wall, "count": excess}
                dropped = database.execute(_EVICTION, values).fetchall()
                for table in ("events", "checksums"):
                    database.executemany(f"DELETE FROM {table} WHERE id = ?", [row[:1] for row in dropped])
            for entry in entries:
                row = (entry.id, entry.type, json.dumps(entry.body), entry.boot, entry.episode)
                database.execute(
                    f"INSERT OR REPLACE INTO events ({_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
                    (*row, entry.wall, entry.monotonic, entry.clock),
                )
                database.execute("INSERT OR REPLACE INTO checksums VALUES (?, ?)", (entry.id, _checksum(row)))
                if entry.evidence and entry.episode is not None:
                    database.execute("INSERT OR REPLACE INTO evidence VALUES (?, ?)", (entry.episode, entry.evidence))
                    newest = f"SELECT episode FROM evidence ORDER BY episode DESC LIMIT {EPISODES_KEPT}"
                    database.execute(f"DELETE FROM evidence WHERE episode NOT IN ({newest})")
            database.execute("UPDATE ids SET reserved = ? WHERE reserved < ?", (reserve, reserve))
        self._count = count - len(dropped)
        return dropped

    def correct(self, now: Stamp) -> None:
        """Put right the earlier times of this boot, now that the clock is known."""
        with explained(self.path), self._connection:
            self._connection.execute(
                "UPDATE events SET wall = monotonic + ?, clock = 'corrected' WHERE boot = ? AND clock = 'unsynced'",
                (now.wall - now.monotonic, now.boot),
            )
