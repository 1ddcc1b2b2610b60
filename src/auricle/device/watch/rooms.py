"""Keep what is known of each room, and decide which of them call for an alarm. Times are monotonic seconds."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

from auricle.device.config.watch import MAX_ROOMS
from auricle.device.storage.clock import iso_time
from auricle.lexicon.events import UNSURE, Record

log = logging.getLogger(__name__)
UNREACHABLE = "unreachable"
"""The label of the fault that the parent unit raises for a room that gives no word."""
NOT_LISTENING = "not_listening"
"""And for one that should listen for cries and does not."""
MAX_MESSAGE_BYTES = 1 << 16
Alarm = Literal["alarm", "cry", "fault"]
"""From the most urgent. `alarm` is for a smoke or carbon monoxide alarm."""
_ALARMS = {"smoke": "SMOKE ALARM", "co": "CARBON MONOXIDE ALARM"}
_NO_CRY_MODE = "it is not listening for cries: turn the cry mode on"


@dataclass
class Room:
    """One device. It is lost once `due` has passed with no word from it."""

    name: str
    due: float
    acknowledge: Callable[[int | None], None]
    """Tells the device that someone is seeing to that episode, without waiting."""
    room: str = ""
    status: Record = field(default_factory=dict)
    level_db: float | None = None
    trouble: str = ""
    """Why no word is coming, if that is known."""
    heard: bool = False
    lost: bool = False
    is_nursery: bool = False
    """It has listened for cries, or it was named as a source. A broker may have voice switches too."""
    off_duty: bool = False
    """It does not listen for cries, and should."""
    last_cry: str = ""
    silenced: set[object] = field(default_factory=set)
    seen: deque[tuple[object, ...]] = field(default_factory=lambda: deque(maxlen=64))

    @property
    def title(self) -> str:
        return f"{self.name} ({self.room})" if self.room else self.name

    @property
    def faults(self) -> dict[str, str]:
        if self.lost:
            return {UNREACHABLE: self.trouble or "it has fallen silent"}
        deaf = not self.status.get("listening", True) and not self.status.get("starting")
        faults = self.status.get("faults") or ({"microphone": "it hears nothing"} if deaf else {})
        return faults | ({NOT_LISTENING: _NO_CRY_MODE} if self.off_duty else {})

    @property
    def hears_cries(self) -> bool:
        """Whether its modes include `cry`. On a broker, an older device does not name them."""
        return "cry" in self.status.get("modes", ("cry",))

    @property
    def alarm(self) -> str | None:
        """Name the smoke or carbon monoxide alarm that is sounding there."""
        label = None if self.lost else self.status.get("alarm")
        return label and _ALARMS.get(label, "ALARM SOUNDING")

    @property
    def sounding(self) -> bool:
        return not self.lost and any(map(self.status.get, ("crying", "sustained", "short_sound")))

    @property
    def episode(self) -> int | None:
        return self.status.get("episode") or self.status.get("sustained")

    def causes(self) -> dict[object, Alarm]:
        """Return each reason for an alarm. A mute on the device holds back a cry, and never an alarm or a fault."""
        causes: dict[object, Alarm] = dict.fromkeys(self.faults, "fault")
        if self.alarm:  # Its id changes as it is told again, so a key hushes it for about 30 s.
            causes["alarm", self.status.get("alarm_id")] = "alarm"
        if self.sounding and not self.status.get("acknowledged") and not self.status.get("muted_until"):
            causes["cry", self.episode or self.status.get("short_sound")] = "cry"
        return causes

    def summary(self) -> str:
        parts = [f"FAULT ({cause}): {why}" for cause, why in self.faults.items()]
        if self.sounding:
            need = self.status.get("need")
            hint = f", perhaps {need}" if need and need != UNSURE else ""
            sound = "SUSTAINED SOUND" if self.status.get("sustained") else "SHORT SOUND"
            parts.insert(0, f"CRYING{hint}" if self.status.get("crying") else sound)
        if self.alarm:
            parts.insert(0, self.alarm)
        if not parts:
            parts = ["connecting" if not self.heard else "quiet" if self.hears_cries else "not listening for cries"]
        if self.silenced or (self.sounding and self.status.get("acknowledged")):
            parts.append("acknowledged")
        if self.status.get("muted_until"):
            parts.append("muted")
        if self.last_cry and not self.sounding:
            parts.append(f"last cry at {self.last_cry}")
        return "; ".join(parts)


class Rooms:
    """Take word of the rooms from any thread. Each event of theirs, and each loss and return, is given to `show`."""

    def __init__(self, show: Callable[[Record], None]) -> None:
        self._show = show
        self._rooms: list[Room] = []
        self._lock = threading.Lock()
        self._full = False

    def all(self) -> list[Room]:
        return self._rooms[:]

    def add(self, room: Room) -> bool:
        """Follow a room, unless there are too many."""
        with self._lock:
            if fits := len(self._rooms) < MAX_ROOMS:
                self._rooms.append(room)
            elif not self._full:
                self._full = True
                log.warning("There are more than %d rooms, and the rest are not followed", MAX_ROOMS)
            return fits

    def remove(self, room: Room) -> None:
        with self._lock:
            self._set_lost(room, False)
            self._rooms = [other for other in self._rooms if other is not room]

    def hear_word(self, room: Room, due: float) -> None:
        """Note that a room is alive, and by when it must speak again."""
        if not room.heard:
            log.info("Watching %r", room.title)
        with self._lock:
            room.due, room.heard, room.trouble = due, True, ""
            self._set_lost(room, False)

    def hear_status(self, room: Room, status: Any) -> None:
        if not isinstance(status, dict) or not isinstance(status.get("faults"), dict):
            raise ValueError("no status")
        if not all(
            isinstance(status.get(key), int | None) for key in ("episode", "sustained", "short_sound", "alarm_id")
        ):
            raise ValueError("no status")
        if not isinstance(status.get("modes", []), list) or not isinstance(status.get("alarm"), str | None):
            raise ValueError("no status")
        with self._lock:
            room.status = status
            room.is_nursery |= room.hears_cries
            room.name, room.room = str(status.get("name") or room.name), str(status.get("room", room.room))
            if isinstance(level := status.get("level_db"), float):
                room.level_db = level

    def hear_event(self, room: Room, event: Any) -> None:
        """Show an event once, though a device may send it again."""
        if not isinstance(event, dict) or not all(isinstance(event.get(key), str) for key in ("type", "label", "time")):
            raise ValueError("no event")
        with self._lock:
            if (key := (event.get("id"), event["type"], event["time"])) in room.seen:
                return
            room.seen.append(key)
            room.name, room.room = str(event.get("device") or room.name), str(event.get("room", room.room))
            if event["type"] == "cry_started":
                room.last_cry = event["time"][11:16]
            self._show(event | {"device": room.name, "room": room.room})

    def judge(self, now: float) -> Alarm | None:
        """Mark the rooms that have fallen silent, and return the alarm that is due. The most urgent comes first."""
        alarms: set[Alarm] = set()
        with self._lock:
            no_nursery = all(room.heard and not room.is_nursery for room in self._rooms)
            for room in self._rooms:
                if now > room.due:
                    self._set_lost(room, True)
                if (off_duty := not room.hears_cries and (room.is_nursery or no_nursery)) != room.off_duty:
                    room.off_duty = off_duty
                    self._show(own_event(NOT_LISTENING, _NO_CRY_MODE if off_duty else None, room.name, room.room))
                causes = room.causes()
                room.silenced &= causes.keys()  # A cause that ends and comes back sounds again.
                alarms.update(alarm for cause, alarm in causes.items() if cause not in room.silenced)
        return min(alarms, default=None)

    def acknowledge(self) -> None:
        """Silence all that is sounding now, and tell each device whose cry that is."""
        with self._lock:
            for room in self._rooms:
                causes = room.causes()
                if room.episode and ("cry", room.episode) in causes.keys() - room.silenced:
                    room.acknowledge(room.episode)
                room.silenced = set(causes)

    def _set_lost(self, room: Room, lost: bool) -> None:
        if lost == room.lost:
            return
        room.lost = lost
        self._show(own_event(UNREACHABLE, room.faults[UNREACHABLE] if lost else None, room.name, room.room))


def own_event(cause: str, message: str | None, device: str, room: str = "") -> Record:
    """Make a fault that the parent unit raises itself, or with no message its end. It has no id."""
    event = {"time": iso_time(time.time()), "type": "fault" if message else "recovered", "start": 0.0, "end": 0.0}
    return (
        event
        | {"label": cause, "score": 1.0, "device": device, "room": room}
        | ({"message": message} if message else {})
    )


def as_late(event: Any) -> Any:
    """Mark a missed event as a sink's late one is, so that whatever reads the output acts on no old command."""
    if not isinstance(event, dict):
        return event
    missed = {"type": f"missed_{event['type']}"} if event.get("type") in ("command", "text") else {}
    return event | missed | {"late": True}
