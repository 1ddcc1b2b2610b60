"""An event with its id and its place in time."""

from dataclasses import dataclass
from typing import Literal

from auricle.device.clock import iso_time
from auricle.lexicon.events import Record

WORTH = {"cry_started": 3, "fault": 3, "recovered": 2, "cry_ended": 1, "cry_need": 1}
"""When something must be dropped, the least worth goes first. Other types are worth 0."""


@dataclass(frozen=True)
class Entry:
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
        """The event as `run`, `events` and the sinks show it."""
        episode = {} if self.episode is None else {"episode": self.episode}
        when = {"boot": self.boot, "monotonic": round(self.monotonic, 3), "clock": self.clock}
        return {"id": self.id, "time": iso_time(self.wall), **self.body, **episode, **when}
