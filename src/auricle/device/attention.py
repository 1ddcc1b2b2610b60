"""What the parent has said about alerts: a mute, which ends by itself, and acknowledging a cry."""

import json
import logging
import threading
import time
from dataclasses import dataclass
from typing import Any

from auricle.device.clock import iso_time
from auricle.device.daemon.hub import Hub
from auricle.device.sinks.settings import MAX_MUTE_MINUTES
from auricle.lexicon.errors import UsageError
from auricle.lexicon.events import Event, Record
from auricle.lexicon.storage import write_atomically

log = logging.getLogger(__name__)
FILE_NAME = "mute.json"
VERSION = 1


@dataclass(frozen=True)
class Muted(Event):
    """Alerts are held back `until` then. Faults are not."""

    type = "muted"
    until: str = ""


@dataclass(frozen=True)
class Unmuted(Event):
    """The mute is over; the label is `expired` or `ended`."""

    type = "unmuted"


@dataclass(frozen=True)
class Acknowledged(Event):
    """Someone is seeing to this cry, so its alarm and reminders stop."""

    type = "acknowledged"
    episode: int = 0


class Attention:
    """Offers the requests `mute`, `unmute` and `acknowledge`, and keeps `muted_until` and `acknowledged` in status."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._path = hub.setup.state_dir / FILE_NAME
        self._lock = threading.RLock()
        self._timer: threading.Timer | None = None
        hub.extra_status.update(muted_until=None, acknowledged=False)
        if (left_s := self._stored_s()) > 0:
            self._hold(left_s)
        self._stop_listening = hub.on_event.add(self._follow)
        hub.requests.update(mute=self.mute, unmute=self.unmute, acknowledge=self.acknowledge)

    def mute(self, minutes: Any = None) -> dict[str, Any]:
        minutes = self._hub.setup.settings.delivery.mute_minutes if minutes is None else minutes
        if type(minutes) not in (int, float) or not 0 < minutes <= MAX_MUTE_MINUTES:
            raise UsageError(f"a mute lasts more than 0 and at most {MAX_MUTE_MINUTES} minutes")
        with self._lock:
            until = self._hold(60 * minutes)
            self._store(60 * minutes)
            self._hub.publish(Muted(*self._now(), "mute", 1.0, until))
        return {"muted_until": until}

    def unmute(self) -> dict[str, Any]:
        self._end("ended")
        return {"muted_until": None}

    def acknowledge(self, episode: int | None = None) -> dict[str, Any]:
        """Acknowledge the present cry. Naming the `episode` keeps a tap that arrives late from silencing the next."""
        with self._lock:
            present = self._hub.episode
            if present is None or episode not in (None, present):
                return {"episode": None}
            if not self._hub.extra_status["acknowledged"]:
                self._hub.publish(Acknowledged(*self._now(), "cry", 1.0, present))
        return {"episode": present}

    def close(self) -> None:
        self._stop_listening()
        with self._lock:
            if self._timer:
                self._timer.cancel()

    def _follow(self, record: Record) -> None:
        if record["type"] in ("acknowledged", "cry_started", "cry_ended"):
            heeded = record["type"] == "acknowledged" and record["episode"] == self._hub.episode
            self._hub.extra_status["acknowledged"] = heeded

    def _hold(self, seconds: float) -> str:
        if self._timer:
            self._timer.cancel()
        self._timer = threading.Timer(seconds, self._expire)
        self._timer.daemon = True
        self._hub.extra_status["muted_until"] = until = iso_time(time.time() + seconds)
        self._timer.start()
        return until

    def _expire(self) -> None:
        with self._lock:
            if threading.current_thread() is self._timer:  # Else a newer mute came just in time.
                self._end("expired")

    def _end(self, why: str) -> None:
        with self._lock:
            if self._timer:
                self._timer.cancel()
                self._timer = self._hub.extra_status["muted_until"] = None
                self._store(0)
                self._hub.publish(Unmuted(*self._now(), why, 1.0))

    def _now(self) -> tuple[float, float]:
        return self._hub.position_s, self._hub.position_s

    def _store(self, seconds: float) -> None:
        now = time.time()
        try:
            write_atomically(self._path, json.dumps({"version": VERSION, "from": now, "until": now + seconds}).encode())
        except OSError as error:
            log.warning("%s: %s; a restart will not keep this change of the mute", self._path, error.strerror)

    def _stored_s(self) -> float:
        """What is left of a stored mute. In any doubt, such as a clock that went back, alerts are on."""
        try:
            stored, now = json.loads(self._path.read_bytes()), time.time()
            if stored["version"] != VERSION:
                log.warning("%s has format %s, which this Auricle does not read", self._path, stored["version"])
            elif stored["from"] <= now < stored["until"] <= now + 60 * MAX_MUTE_MINUTES:
                return float(stored["until"] - now)
        except (OSError, ValueError, TypeError, KeyError):
            log.debug("No mute was read from %s", self._path)
        return 0.0


start = Attention
