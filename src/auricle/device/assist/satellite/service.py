"""Run the voice satellite as a service of the daemon, on an event loop in a thread of its own.

The libraries load only when it starts, so stating its budget or checking its settings costs nothing.
"""

import logging
import socket
import time
from importlib.util import find_spec

from auricle.common.errors import AuricleError, UsageError
from auricle.device.actions.plan import due_actions
from auricle.device.assist.satellite.identity import identity_of
from auricle.device.assist.satellite.sound import KEPT_S, LEAD_S, REQUEST_S, SoundTrail
from auricle.device.bus.hub import Hub
from auricle.device.bus.service import Service
from auricle.device.config.setup import Setup
from auricle.device.modes.table import SPEECH, groups
from auricle.lexicon.events import Record

log = logging.getLogger(__name__)
CAUSE = "satellite"
ABSENT_S = 120.0
"""Home Assistant may be away for this long with no fault, which is time for it to restart."""
LIBRARIES_MB, ENCRYPTION_MB, REPLY_MB = 21.0, 9.0, 12.0
_USUAL_RATE = 48000


class SatelliteService(Service):
    """Hand the hub's sound and events to the satellite. Its listeners only store, or post to the event loop."""

    @classmethod
    def check(cls, setup: Setup) -> None:
        settings, needs = setup.settings, "home_assistant.satellite needs"
        if not settings.speech.wake.strip():
            raise UsageError(f'{needs} a wake phrase: set speech.wake, as in "hello computer"')
        if SPEECH not in groups(settings):
            raise UsageError(f"{needs} a speech mode to hear its wake phrase: add phonological or command to modes")
        if not find_spec("aioesphomeapi"):
            raise UsageError(f"{needs} aioesphomeapi; in Auricle's source folder, run: pip install '.[satellite]'")

    @classmethod
    def budget_mb(cls, setup: Setup) -> dict[str, float]:
        settings = setup.settings
        rate = settings.audio.rate or _USUAL_RATE
        sound_mb = (KEPT_S + REQUEST_S) * (rate + 8000) * 4 / 2**20
        parts = {"the voice satellite": LIBRARIES_MB + REPLY_MB + sound_mb}
        return parts | ({"home_assistant.encryption_key": ENCRYPTION_MB} if settings.home_assistant.key_bytes() else {})

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self.check(hub.setup)
        from auricle.device.assist.satellite.station import Station

        settings, self._trail = hub.setup.settings.home_assistant, SoundTrail()
        address = settings.satellite_address()
        assert address
        self._station = Station(hub, _listen(*address), identity_of(hub.setup), self._trail)
        self.port = self._station.port
        self._missed = CAUSE in hub.faults or CAUSE in hub.inherited_faults
        """Whether Home Assistant's absence is a fault already."""
        self._removers = [
            hub.on_sound.add(lambda block: self._trail.hear(block, hub.position_s)),
            hub.on_event.add(self._on_event),
            hub.on_change.add(self._on_change),
            hub.on_tick.add(lambda _: hub.set_fault(CAUSE, self._trouble())),
        ]
        openly = "" if settings.key_bytes() else ", open to anyone there: set home_assistant.encryption_key"
        log.info("The voice satellite is at %s:%d%s", settings.satellite.strip().rpartition(":")[0], self.port, openly)

    def close(self) -> None:
        for remove in self._removers:
            remove()
        self._station.close()

    def _on_event(self, record: Record) -> None:
        station = self._station
        if record["type"] == "wake" and not self._hub.commands_paused:
            self._on_wake(record)
        elif record["type"] == "question" or any(one.relay or one.run for one in due_actions(self._hub, record)):
            station.post(station.assistant.stop, "request")  # It was meant for this device itself.

    def _on_wake(self, record: Record) -> None:
        station = self._station
        if not self._hub.act:
            log.info("A file sends nothing to Home Assistant without --act")
        elif sound := self._trail.follow(record["end"] - LEAD_S):
            self._missed |= station.server.voice is None
            station.post(station.assistant.wake, record["label"], sound)
        else:
            self._hub.notice("late_command", f'"{record["label"]}" was heard too late to ask Home Assistant')

    def _on_change(self, _: None) -> None:
        if self._hub.commands_paused:
            self._station.post(self._station.assistant.stop)

    def _trouble(self) -> str | None:
        server = self._station.server
        if (since := server.alone_since) is None:
            self._missed = False
            return self._station.assistant.trouble
        if not self._missed and time.monotonic() - since < ABSENT_S:
            return None
        remedy = server.key_trouble or "see that it runs, and add this device under Settings, Devices & services"
        return f"Home Assistant is not connected, so voice requests go nowhere: {remedy}"


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, dualstack_ipv6=host == "::")
    except (OSError, ValueError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise AuricleError(f"home_assistant.satellite: {host}:{port} cannot be listened on: {cause}") from error
    listener.setblocking(False)
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
