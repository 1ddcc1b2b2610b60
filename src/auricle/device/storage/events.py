"""Read and write the queue of events, `events.db`. Any process may read it, and only the daemon writes."""

import json
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, Self

from auricle.device.storage.clock import Stamp, iso_time
from auricle.device.storage.database import explained, open_for_reading, open_for_writing
from auricle.lexicon.errors import AuricleError, DamagedError
from auricle.lexicon.events import UNSURE, Record

ALERTS = ("cry_started", "sustained_sound")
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
EPISODES_KEPT = 30
LARGEST_ID = (1 << 63) - 1
_PAGE = 500
_LAST_TAKEN_ID = "max(coalesce(max(id), 0), (SELECT max(reserved) FROM ids))"


@dataclass(frozen=True)
class StoredEpisode:
    """A cry: the id and time of its alert, its last hint, and the features that feedback can teach from."""

    id: int
    time: datetime
    hint: str
    evidence: bytes


class EventStore:
    """Read the queue of a state directory. This creates nothing, and raises AuricleError if it cannot be read."""

    def __init__(self, state_dir: Path) -> None:
        self._path = state_dir / FILE_NAME
        self._connection = open_for_reading(self._path, SCHEMA, version=VERSION)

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
        while page := self._entries(f"id > ? AND {wanted} ORDER BY id LIMIT {_PAGE}", min(after, LARGEST_ID), *values):
            yield from (entry.record() for entry in page)
            after = page[-1].id

    def event(self, event_id: int) -> Record | None:
        found = self._entries("id = ?", event_id) if 0 <= event_id <= LARGEST_ID else []
        return found[0].record() if found else None

    def last_id(self) -> int:
        return int(self._rows("SELECT coalesce(max(id), 0) FROM events")[0][0])

    def last_taken_id(self) -> int:
        """Return the highest id that may have been used, whether or not its event was stored."""
        return int(self._rows(f"SELECT {_LAST_TAKEN_ID} FROM events")[0][0])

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
        if not evidence:
            raise AuricleError(
                f"the features of cry {episode} are not held: they come with its first hint, "
                f"and are kept for the last {EPISODES_KEPT} cries"
            )
        hints = [entry.body["label"] for entry in entries if entry.type in ("cry_need", "cry_ended")]
        began = datetime.fromtimestamp(entries[0].wall).astimezone()
        return StoredEpisode(episode, began, hints[-1] if hints else UNSURE, evidence[0][0])

    def _entries(self, condition: str, *values: object) -> list[StoredEvent]:
        query = f"SELECT id, body, wall, boot, monotonic, clock, episode FROM events WHERE {condition}"
        try:
            return [StoredEvent(row[0], json.loads(row[1]), *row[2:]) for row in self._rows(query, *values)]
        except (ValueError, TypeError) as error:
            raise DamagedError(f"{self._path} is damaged ({error})") from error

    def _rows(self, query: str, *values: object) -> list[Any]:
        with explained(self._path):
            return self._connection.execute(query, values).fetchall()


_EVICTION = """
SELECT id, type FROM events
ORDER BY
    id IN (SELECT value FROM json_each(:keep)),
    id IN (
        SELECT max(id) FROM events WHERE type IN ('fault', 'recovered') AND json_valid(body)
        GROUP BY json_extract(body, '$.label')
    ),
    (max(0, :now - wall) + 86400) / CASE
        WHEN type IN ('cry_started', 'sustained_sound') THEN 8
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
        self._connection = open_for_writing(self.path, SCHEMA, version=VERSION)
        try:
            with explained(self.path):
                self._inode = self.path.stat().st_ino
                query = f"SELECT count(*), {_LAST_TAKEN_ID} FROM events"
                self._count, self.last_taken_id = self._connection.execute(query).fetchone()
        except AuricleError:
            self.close()
            raise

    def close(self) -> None:
        self._connection.close()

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
                database.executemany("DELETE FROM events WHERE id = ?", [row[:1] for row in dropped])
            for entry in entries:
                row = (entry.id, entry.type, json.dumps(entry.body), entry.wall, entry.boot, entry.monotonic)
                database.execute(
                    "INSERT OR REPLACE INTO events VALUES (?, ?, ?, ?, ?, ?, ?, ?)", (*row, entry.clock, entry.episode)
                )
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
