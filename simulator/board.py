"""Stand in for the board's clock, which has no battery, and for the ways in which its card fails."""

import errno
import fcntl
import os
import shutil
import sqlite3
from pathlib import Path
from random import Random
from types import SimpleNamespace
from typing import Any
from weakref import WeakSet

from simulator.scheduler import Scheduler

EPOCH = 1_800_000_000.0
WRITEBACK_S = 30.0
"""The kernel writes what was not synced within this time."""
QUICK_SYNC_S = 0.02


class BoardClock:
    """Tell the time as a Raspberry Pi does: after a power cut it resumes from its last note, until it is set."""

    def __init__(self, scheduler: Scheduler, random: Random) -> None:
        self._scheduler, self._random = scheduler, random
        self.boots, self.synced = 0, True
        self._booted, self._error_s, self._noted = 0.0, 0.0, EPOCH

    def time(self) -> SimpleNamespace:
        """Return what the daemon uses of the module `time`."""
        return SimpleNamespace(
            time=self.wall,
            monotonic=self.uptime,
            monotonic_ns=lambda: int(self.uptime() * 1e9),
            clock_gettime=lambda _: self.uptime(),
            CLOCK_BOOTTIME=0,
            sleep=self._scheduler.wait,
        )

    def wall(self) -> float:
        return EPOCH + self._scheduler.now + self._error_s

    def uptime(self) -> float:
        return self._scheduler.now - self._booted

    def boot_id(self) -> str:
        return f"{self.boots:08x}"

    def power_off(self, *, can_write: bool) -> None:
        if can_write:
            self._noted = self.wall() - self._random.choice((0.0, 0.0, self._random.uniform(0, 3600)))

    def power_on(self) -> None:
        self.boots, self.synced, self._booted = self.boots + 1, False, self._scheduler.now
        self._error_s = self._noted - EPOCH - self._scheduler.now

    def set_right(self) -> None:
        self._error_s, self.synced = 0.0, True

    def set_wrong(self, by_s: float) -> None:
        self._error_s, self.synced = self._error_s + by_s, False


class Card:
    """Hold real files and real SQLite, but sync slowly or refuse, and lose at a power cut what was not synced."""

    def __init__(self, scheduler: Scheduler, random: Random, root: Path) -> None:
        self._scheduler, self._random, self._root = scheduler, random, root
        self.folder = root / "0"
        self.folder.mkdir()
        self.sync_s = QUICK_SYNC_S
        self.refusal: int | None = None
        """ENOSPC or EROFS."""
        self.troubles = 0
        self._connections: WeakSet[sqlite3.Connection] = WeakSet()
        self._frozen: dict[str, bytes] = {}
        self._unsynced: dict[str, list[tuple[float, bytes]]] = {}
        """For each database, its content before each commit that was not synced."""

    @property
    def is_well(self) -> bool:
        return self.refusal is None and self.sync_s == QUICK_SYNC_S

    def stored_bytes(self) -> int:
        return sum(path.stat().st_size for path in self.folder.rglob("*") if path.is_file())

    def fail(self, *, sync_s: float = QUICK_SYNC_S, refusal: int | None = None) -> None:
        self.sync_s, self.refusal, self.troubles = sync_s, refusal, self.troubles + 1
        self._frozen = {path.name: path.read_bytes() for path in self._plain_files(self.folder)}

    def mend(self) -> None:
        self.sync_s, self.refusal = QUICK_SYNC_S, None

    def os(self) -> Any:
        """Return the module `os`, with an `fsync` that goes to this card."""
        return SimpleNamespace(**vars(os) | {"fsync": lambda _: self._sync()})

    def fcntl(self) -> Any:
        """Return the module `fcntl`, with a `flock` that lets the holder run while it waits."""

        def flock(descriptor: int, operation: int) -> None:
            while True:
                try:
                    return fcntl.flock(descriptor, operation | fcntl.LOCK_NB)
                except BlockingIOError:
                    self._scheduler.wait(0.1)

        return SimpleNamespace(**vars(fcntl) | {"flock": flock})

    def sqlite3(self) -> Any:
        """Return the module `sqlite3`, with connections whose commits go to this card."""

        def connect(path: Any, **options: Any) -> sqlite3.Connection:
            connection = sqlite3.connect(path, timeout=0, factory=CardConnection, **options)
            connection.card, connection.name = self, Path(path).name
            self._connections.add(connection)
            return connection

        return SimpleNamespace(**vars(sqlite3) | {"connect": connect})

    def end_process(self) -> None:
        """Let go of every database and its locks, as the kernel does. A commit that was under way is lost."""
        for connection in list(self._connections):
            connection.close()

    def survivor(self, *, uptime_s: float) -> Path:
        """Copy what would be found after a power cut now, and return where."""
        copy = self._root / str(int(self.folder.name) + 1)
        shutil.copytree(self.folder, copy, ignore=shutil.ignore_patterns("*-shm"))
        for name, commits in self._unsynced.items():
            recent = [before for at, before in commits if self._scheduler.now - at < WRITEBACK_S]
            if recent and self._random.random() < 0.8:
                (copy / name).write_bytes(self._random.choice(recent))
                (copy / f"{name}-wal").unlink(missing_ok=True)
        if self.refusal == errno.EROFS:  # Nor could anything be deleted.
            for path in self._plain_files(copy):
                path.unlink()
            for name, content in self._frozen.items():
                (copy / name).write_bytes(content)
        elif uptime_s < WRITEBACK_S and self._random.random() < 0.5:
            (copy / "daemon.lock").write_bytes(b"")
        return copy

    def move_to(self, survivor: Path) -> None:
        shutil.rmtree(self.folder)
        self.folder, self._unsynced = survivor, {}

    def _sync(self) -> None:
        if self.refusal:
            raise OSError(self.refusal, os.strerror(self.refusal))
        self._scheduler.wait(self.sync_s)

    def _plain_files(self, folder: Path) -> list[Path]:
        return [path for path in folder.iterdir() if path.is_file() and ".db" not in path.name]


class CardConnection(sqlite3.Connection):
    card: Card
    name: str

    def executescript(self, script: str) -> sqlite3.Cursor:
        if self.name != ":memory:":
            self._refuse_if_failing()
        return super().executescript(script)

    def __enter__(self) -> "CardConnection":
        self._syncs = self.execute("PRAGMA synchronous").fetchone()[0] >= 2
        self._before, self._changes = b"" if self._syncs else self.serialize(), self.total_changes
        return self

    def __exit__(self, kind: Any, *_: Any) -> bool:
        card, scheduler = self.card, self.card._scheduler
        if kind is not None or self.total_changes == self._changes:
            self.rollback()
            return False
        if self._syncs:  # The power may go before the commit is on the card, or after that but before it returns.
            scheduler.wait(card.sync_s / 2)
        self._refuse_if_failing()
        self.commit()
        if self._syncs:
            card._unsynced.pop(self.name, None)
            scheduler.wait(card.sync_s / 2)
        else:
            recent = [commit for commit in card._unsynced.get(self.name, []) if scheduler.now - commit[0] < WRITEBACK_S]
            card._unsynced[self.name] = [*recent, (scheduler.now, self._before)]
        return False

    def _refuse_if_failing(self) -> None:
        if self.card.refusal:
            self.rollback()
            raise sqlite3.OperationalError(os.strerror(self.card.refusal))
