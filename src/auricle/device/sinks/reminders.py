"""Reminders while a cry goes on and nobody has acknowledged it."""

from dataclasses import dataclass

from auricle.device.daemon.hub import Hub
from auricle.lexicon.events import Event, Record


@dataclass(frozen=True)
class CryReminder(Event):
    """The cry that began at `start` goes on. It is for the sinks that ask for a reminder `every_s`."""

    type = "cry_reminder"
    every_s: float = 0.0


class Reminders:
    """Time is the stream's, so this needs no thread."""

    def __init__(self, hub: Hub, intervals_s: set[float]) -> None:
        self._hub = hub
        self._onset_s = hub.position_s
        self._reminded_s = dict.fromkeys(intervals_s, hub.position_s)

    def follow(self, record: Record) -> None:
        if record["type"] == "cry_started":
            self._onset_s = record["start"]
            self._reminded_s = dict.fromkeys(self._reminded_s, float(record["end"]))

    def tick(self) -> None:
        """Called while there is a cry that nobody has acknowledged."""
        now_s = self._hub.position_s
        for every_s, reminded_s in self._reminded_s.items():
            if now_s - reminded_s >= every_s:
                self._reminded_s[every_s] = now_s
                self._hub.publish(CryReminder(self._onset_s, now_s, "cry", 1.0, every_s))
