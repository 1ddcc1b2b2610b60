"""Writing the queue, which only the daemon does."""

import json
from collections.abc import Sequence
from pathlib import Path

from auricle.device.clock import Stamp
from auricle.device.queue.database import explained, open_for_writing
from auricle.device.queue.entry import WORTH, Entry
from auricle.device.queue.store import EPISODES_KEPT, FILE_NAME, SCHEMA, VERSION
from auricle.lexicon.errors import AuricleError

_WORTH = f"CASE type {' '.join(f'WHEN {kind!r} THEN {worth}' for kind, worth in WORTH.items())} ELSE 0 END"


class QueueWriter:
    """Each method is one transaction, and raises AuricleError if the disk refuses it."""

    def __init__(self, state_dir: Path) -> None:
        self.path = state_dir / FILE_NAME
        self._connection = open_for_writing(self.path, SCHEMA, version=VERSION)
        try:
            with explained(self.path):
                self._inode = self.path.stat().st_ino
                query = "SELECT count(*), max(coalesce(max(id), 0), (SELECT max(reserved) FROM ids)) FROM events"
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

    def append(self, entries: Sequence[Entry], *, max_events: int, reserve: int) -> list[tuple[int, str]]:
        """Store events. Returns the id and type of those dropped to make room, a tenth of the queue at a time."""
        with explained(self.path), self._connection as database:
            if self.path.stat().st_ino != self._inode:
                raise AuricleError(f"{self.path} was replaced")
            count, dropped = self._count + len(entries), []
            if count > max_events:
                excess = count - max_events + max(2, max_events // 10)
                query = f"SELECT id, type FROM events ORDER BY {_WORTH}, id LIMIT ?"
                dropped = database.execute(query, (excess,)).fetchall()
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
        """The clock is now known to be right: put right the earlier times of this boot."""
        with explained(self.path), self._connection:
            self._connection.execute(
                "UPDATE events SET wall = monotonic + ?, clock = 'corrected' WHERE boot = ? AND clock = 'unsynced'",
                (now.wall - now.monotonic, now.boot),
            )
