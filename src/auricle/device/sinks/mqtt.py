"""MQTT: every event on one topic, and commands on another for Home Assistant."""

import json
import os
from collections.abc import Callable
from contextlib import closing
from urllib.parse import unquote, urlsplit

from auricle.device.daemon.hub import Hub
from auricle.device.settings.schema import Settings
from auricle.device.sinks.broker import Connection
from auricle.device.sinks.discovery import COMMAND_TYPES
from auricle.device.sinks.message import LATE_S, age_s, message
from auricle.device.sinks.network import tls_context
from auricle.device.sinks.presence import Presence
from auricle.device.sinks.settings import SinkSettings
from auricle.device.sinks.sink import Sink, device_id
from auricle.lexicon.events import Record

MEMORY_MB = 3.0


class Mqtt(Sink):
    def __init__(self, sink: SinkSettings, settings: Settings) -> None:
        tls_context(sink)
        self._sink, self._settings = sink, settings
        self._base = f"{unquote(urlsplit(sink.url).path).strip('/') or 'auricle'}/{device_id(settings)}"
        self._presence: Presence | None = None

    def attach(self, hub: Hub, report: Callable[[str | None], None]) -> None:
        self._presence = Presence(hub, self._sink, self._base, report)

    def send(self, sent: Record, /) -> None:
        if self._presence is None:
            with closing(self._visit()) as connection:
                connection.deliver(f"{self._base}/event", json.dumps(sent))
            return
        connection = self._presence.connection()
        if age_s(sent) > LATE_S:  # Connecting may have taken long.
            sent = message(sent, self._settings, late=True)
        connection.deliver(f"{self._base}/event", json.dumps(sent))
        if sent["type"] in COMMAND_TYPES:  # At most once: a repeated toggle would undo itself.
            connection.tell(f"{self._base}/command", json.dumps({"event_type": sent["type"], **sent}))

    def probe(self) -> None:
        self._visit().close()

    def close(self) -> None:
        if self._presence:
            self._presence.close()

    def _visit(self) -> Connection:
        """A connection that leaves a running daemon's own, and its availability, alone."""
        return Connection(self._sink, f"auricle{os.urandom(6).hex()}")


build = Mqtt
