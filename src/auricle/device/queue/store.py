"""Reading the queue, from any process or thread."""

import json
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, Self

from auricle.device.queue.database import explained, open_for_reading
from auricle.device.queue.entry import Entry
from auricle.lexicon.errors import AuricleError, DamagedError
from auricle.lexicon.events import UNSURE, Record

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


@dataclass(frozen=True)
class Episode:
    """A cry: the id and time of its alert, its last hint, and the features that feedback can teach from."""

    id: int
    time: datetime
    hint: str
    evidence: bytes


class EventStore:
    """The queue of a state directory. It creates nothing, and raises AuricleError if it cannot be read."""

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
        """Events in the order they happened: past the id `after`, of these types, from a Unix time, the `last` few.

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

    def open_faults(self) -> set[str]:
        """The causes of the faults that no `recovered` has followed."""
        latest = {record["label"]: record["type"] for record in self.events(types=("fault", "recovered"))}
        return {cause for cause, kind in latest.items() if kind == "fault"}

    def episode(self, event_id: int) -> Episode:
        """The episode that an event belongs to."""
        record = self.event(event_id)
        if record is None:
            raise AuricleError(f"there is no event {event_id} in {self._path}; `auricle events` lists them")
        if "episode" not in record:
            raise AuricleError(f"event {event_id} is a {record['type']}, not part of a cry")
        return self._episode(record["episode"])

    def latest_episode(self) -> Episode:
        (latest,) = self._rows("SELECT max(episode) FROM events")[0]
        if latest is None:
            raise AuricleError(f"there is no cry in {self._path} yet")
        return self._episode(latest)

    def _episode(self, episode: int) -> Episode:
        evidence = self._rows("SELECT content FROM evidence WHERE episode = ?", episode)
        entries = self._entries("id >= ? AND episode = ? ORDER BY id", episode, episode)
        if not evidence:
            raise AuricleError(
                f"the features of cry {episode} are not held: they come with its first hint, "
                f"and are kept for the last {EPISODES_KEPT} cries"
            )
        hints = [entry.body["label"] for entry in entries if entry.type in ("cry_need", "cry_ended")]
        began = datetime.fromtimestamp(entries[0].wall).astimezone()
        return Episode(episode, began, hints[-1] if hints else UNSURE, evidence[0][0])

    def _entries(self, condition: str, *values: object) -> list[Entry]:
        query = f"SELECT id, body, wall, boot, monotonic, clock, episode FROM events WHERE {condition}"
        try:
            return [Entry(row[0], json.loads(row[1]), *row[2:]) for row in self._rows(query, *values)]
        except (ValueError, TypeError) as error:
            raise DamagedError(f"{self._path} is damaged ({error})") from error

    def _rows(self, query: str, *values: object) -> list[Any]:
        with explained(self._path):
            return self._connection.execute(query, values).fetchall()
