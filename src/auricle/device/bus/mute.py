"""Hold back alerts for a while. A mute ends by itself, and at once if the clock is in any doubt.

A mute ends at a reboot unless the network had set the clock both before and after, and it ends if the clock is set to a
time outside it. If `mute.json` is damaged or newer, alerts are on.
"""

import logging
import threading
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from auricle.common.errors import AuricleError, UsageError
from auricle.common.files import read_bounded, sealed, unsealed, write_atomically
from auricle.device.bus.hub import Hub
from auricle.device.bus.service import Service
from auricle.device.config.delivery import MAX_MUTE_MINUTES
from auricle.device.storage.clock import Stamp, iso_time, stamp
from auricle.lexicon.events import Event

log = logging.getLogger(__name__)
FILE_NAME = "mute.json"
VERSION = 1
CHECK_S = 1.0
"""How often a mute looks whether the clock has been set."""
SLACK_S = 2.0


@dataclass(frozen=True)
class Muted(Event):
    """Alerts are held back `until` then. Alarms and faults are not."""

    type = "muted"
    until: str = ""


@dataclass(frozen=True)
class Unmuted(Event):
    """The mute is over. The label is `expired`, `ended`, or `clock` if its end can no longer be told."""

    type = "unmuted"


@dataclass(frozen=True)
class MutePeriod:
    """A mute: when it began, by both clocks, and how long it lasts."""

    began: Stamp
    seconds: float

    def why_over(self, now: Stamp) -> str | None:
        """Return the label of its end, or None while every clock that can be trusted says that it is on."""
        by_wall = now.wall - self.began.wall
        same_boot = now.boot == self.began.boot
        if not (same_boot or (now.synced and self.began.synced)):
            return "clock"  # A board with no clock resumes where it stopped, however long it was off.
        elapsed = now.monotonic - self.began.monotonic if same_boot else by_wall
        if elapsed >= self.seconds:
            return "expired"
        if not -SLACK_S <= by_wall < self.seconds + SLACK_S:
            return "clock"
        return None


class MuteService(Service):
    """Keep `hub.muted_until`, across restarts too."""

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self._path = hub.setup.state_dir / FILE_NAME
        self._changed = threading.Condition()
        self._closed = False
        self._period = self._read()
        if self._period and not self._period.why_over(stamp()):
            hub.muted_until = iso_time(self._period.began.wall + self._period.seconds)
        hub.requests.mute_control = self
        hub.threads.start("mute", self._keep_time)

    def mute(self, minutes: float | None = None) -> str:
        minutes = self._hub.setup.settings.delivery.mute_minutes if minutes is None else minutes
        if type(minutes) not in (int, float) or not 0 < minutes <= MAX_MUTE_MINUTES:
            raise UsageError(f"a mute lasts more than 0 and at most {MAX_MUTE_MINUTES} minutes")
        with self._changed:
            self._period = period = MutePeriod(stamp(), 60 * minutes)
            self._hub.muted_until = until = iso_time(period.began.wall + period.seconds)
            self._hub.publish(Muted(self._hub.position_s, self._hub.position_s, "mute", 1.0, until))
            self._changed.notify()
        self._write(period)
        return until

    def unmute(self) -> None:
        self._end(self._period, "ended")

    def close(self) -> None:
        self._hub.requests.mute_control = None
        with self._changed:
            self._closed = True
            self._changed.notify()

    def _keep_time(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._period or self._closed)
                if self._closed or (period := self._period) is None:
                    return
                if (why := period.why_over(stamp())) is None:
                    self._changed.wait(min(CHECK_S, period.seconds))
                    continue
            self._end(period, why)

    def _end(self, period: MutePeriod | None, why: str) -> None:
        with self._changed:
            if period is None or period is not self._period:  # A newer mute may have come just in time.
                return
            self._period = self._hub.muted_until = None
            self._hub.publish(Unmuted(self._hub.position_s, self._hub.position_s, why, 1.0))
        self._write(None)

    def _write(self, period: MutePeriod | None) -> None:
        """Store the mute, outside the lock so that a slow card cannot make it outlast its time."""
        while True:
            began, seconds = (period.began, period.seconds) if period else (stamp(), 0.0)
            stored = {"version": VERSION, "from": began.wall, "until": began.wall + seconds}
            stored |= {"monotonic": began.monotonic, "synced": began.synced}
            try:
                write_atomically(self._path, sealed({**stored, "boot": began.boot}))
            except OSError as error:
                log.warning("%s: %s; a restart will not keep this change of the mute", self._path, error.strerror)
                with suppress(OSError):  # A full disk still lets the older mute be deleted.
                    self._path.unlink()
            if period is self._period:
                return
            period = self._period

    def _read(self) -> MutePeriod | None:
        """Return the stored mute, unless it was ended or cannot be read."""
        try:
            stored = unsealed(read_bounded(self._path, 4096))
            if stored["version"] != VERSION:
                log.warning("%s has format %s, which this Auricle does not read", self._path, stored["version"])
            elif 0 < (seconds := float(stored["until"] - stored["from"])) <= 60 * MAX_MUTE_MINUTES + SLACK_S:
                return MutePeriod(_beginning(stored), seconds)
        except (AuricleError, ValueError, TypeError, KeyError):
            log.debug("No mute was read from %s", self._path)
        return None


def _beginning(stored: dict[str, Any]) -> Stamp:
    """Return when a stored mute began. A file that names no boot is of this one, if the uptime allows that."""
    if "boot" in stored:
        return Stamp(float(stored["from"]), str(stored["boot"]), float(stored["monotonic"]), bool(stored["synced"]))
    now = stamp()
    monotonic = now.monotonic - (now.wall - stored["from"])
    return Stamp(float(stored["from"]), now.boot if monotonic >= 0 else "", monotonic, True)
