"""Send events to an MQTT broker, and keep the daemon's standing there."""

import json
import logging
import math
import os
import threading
import time
import zlib
from collections import deque
from collections.abc import Callable
from contextlib import closing
from urllib.parse import unquote

import numpy as np

from auricle.device.audio.monitor import SILENCE_DB
from auricle.device.audio.stream import Block
from auricle.device.bus.hub import Hub
from auricle.device.config.delivery import SinkSettings
from auricle.device.config.schema import Settings
from auricle.device.delivery.message import is_late, message
from auricle.device.delivery.sinks import home_assistant
from auricle.device.delivery.sinks.base import Sink, SinkError, device_id
from auricle.device.delivery.sinks.home_assistant import COMMAND_TYPES
from auricle.device.delivery.sinks.mqtt_connection import MqttConnection
from auricle.device.delivery.sinks.namesake import Namesake, instance_id
from auricle.device.delivery.sinks.network import tls_context
from auricle.lexicon.events import Record

log = logging.getLogger(__name__)
LEVEL_S = 5.0
RECONNECT_S = (0.5, 15.0)


class MqttSink(Sink):
    """Publish every event on one topic, and commands on another for Home Assistant."""

    MEMORY_MB = 3.0

    def __init__(self, sink: SinkSettings, settings: Settings) -> None:
        tls_context(sink)
        super().__init__(sink, settings)
        self._base = f"{unquote(sink.address().path).strip('/') or 'auricle'}/{device_id(settings)}"
        self._session: MqttSession | None = None

    def attach(self, hub: Hub, report: Callable[[str | None], None]) -> None:
        self._session = MqttSession(hub, self._sink, self._base, report)

    def send(self, sent: Record, /) -> None:
        if self._session is None:
            with closing(self._connect_briefly()) as connection:
                connection.deliver(f"{self._base}/event", json.dumps(sent))
            return
        connection = self._session.connection()
        if is_late(sent):  # Connecting may have taken long.
            sent = message(sent, self._settings, late=True)
        connection.deliver(f"{self._base}/event", json.dumps(sent))
        if sent["type"] in COMMAND_TYPES:  # At most once: a repeated toggle would undo itself.
            connection.tell(f"{self._base}/command", json.dumps({"event_type": sent["type"], **sent}))

    def probe(self) -> None:
        self._connect_briefly().close()

    def close(self) -> None:
        if self._session:
            self._session.close()

    def _connect_briefly(self) -> MqttConnection:
        """Connect in a way that leaves a running daemon's own connection, and its availability, alone."""
        return MqttConnection(self._sink, f"auricle{os.urandom(6).hex()}")


class MqttSession:
    """Stay connected, keep the device announced and its state retained, and take requests."""

    def __init__(self, hub: Hub, sink: SinkSettings, base: str, report: Callable[[str | None], None]) -> None:
        self._hub, self._sink, self._base, self._report = hub, sink, base, report
        self._connection: MqttConnection | None = None
        self._instance, self._namesake, self._instance_due = instance_id(hub), Namesake(hub), 0.0
        self._connecting, self._stating = threading.Lock(), threading.Lock()
        self._requests: deque[tuple[str, bytes]] = deque(maxlen=16)
        self._wake = threading.Event()
        self._closed = self._heard = False
        self._stated: Record | None = None
        self._states: deque[Record] = deque(maxlen=64)
        """The state after each event, so that a short cry is seen however the threads are scheduled."""
        self._energy, self._samples, self._level_due = 0.0, 0, 0.0
        self._listeners = [
            hub.on_event.add(self._follow),
            hub.on_change.add(self._follow),
            hub.on_sound.add(self._hear),
        ]
        hub.threads.start("mqtt", self._run)

    def connection(self) -> MqttConnection:
        """Return the open connection, or a new one."""
        with self._connecting:
            if self._closed:
                raise SinkError("the daemon is stopping")
            if self._connection is None or not self._connection.open:
                self._connection = self._connect()
            return self._connection

    def close(self) -> None:
        self._closed = True
        self._wake.set()
        for remove in self._listeners:
            remove()
        self._namesake.forget()
        if self._connection and self._connection.open:
            self._state(self._connection)
            self._availability(self._connection, "offline")
            self._connection.close()

    def _connect(self) -> MqttConnection:
        # With the same id, a new connection ends a dead one first. A namesake's differs, or each would end the other's.
        client_id = f"auricle{zlib.crc32(self._base.encode()):08x}{self._instance}"
        will = (f"{self._base}/availability", "offline")
        connection = MqttConnection(self._sink, client_id, will=will, start_thread=self._hub.threads.start)
        if self._closed:
            connection.close()
            raise SinkError("the daemon is stopping")
        connection.on_end = self._wake.set
        birth = [f"{self._sink.discovery_prefix}/status"] if self._sink.discovery_prefix else []
        own = (f"{self._base}/{topic}" for topic in ("+/set", "+/+/set", "instance", "availability"))
        connection.subscribe([*own, *birth], self._take)
        self._announce(connection)
        connection.tell(f"{self._base}/instance", self._instance)
        return connection

    def _announce(self, connection: MqttConnection) -> None:
        if prefix := self._sink.discovery_prefix:
            for topic, entity in home_assistant.announcements(self._hub.setup, self._base, prefix).items():
                connection.tell(topic, json.dumps(entity) if entity else "", retain=True)
        self._state(connection, again=True)
        self._availability(connection, "online")

    def _availability(self, connection: MqttConnection, word: str) -> None:
        """Publish availability. It is queued as the will is, or an absent subscriber would hear only of the death."""
        connection.tell(f"{self._base}/availability", word, retain=True, queued=True)

    def _state(self, connection: MqttConnection, *, again: bool = False) -> None:
        with self._stating:
            if again:
                self._stated = None
                self._states.clear()
            while True:
                last = not self._states
                state = self._present() if last else self._states.popleft()
                if state != self._stated:
                    connection.tell(f"{self._base}/state", json.dumps(state), retain=True)
                    self._stated = state
                if last:
                    return

    def _present(self) -> Record:
        return home_assistant.state(self._hub.status())

    def _follow(self, _: object) -> None:
        self._states.append(self._present())
        self._wake.set()

    def _run(self) -> None:
        pause_s, last, since = RECONNECT_S[0], None, 0.0
        while not self._closed:
            try:
                connection = self.connection()
            except SinkError as error:
                self._report(str(error))
            else:
                if connection is not last:
                    last, since = connection, time.monotonic()
                    self._report(None)
                try:
                    self._serve(connection)
                except Exception:
                    connection.cut()  # The broker then tells that the device is away, and no stale state stands.
                    raise
                if time.monotonic() - since > RECONNECT_S[1]:
                    pause_s = RECONNECT_S[0]
                elif pause_s > 4 * RECONNECT_S[0] and not self._closed:
                    log.warning("The broker keeps dropping this device")
            self._wake.clear()
            self._wake.wait(0 if self._closed else pause_s)
            pause_s = min(2 * pause_s, RECONNECT_S[1])

    def _serve(self, connection: MqttConnection) -> None:
        while connection.open and not self._closed:
            while self._requests:
                self._obey(connection, *self._requests.popleft())
            self._state(connection)
            self._namesake.check(time.monotonic())
            if self._namesake.is_there and time.monotonic() >= self._instance_due:
                connection.tell(f"{self._base}/instance", self._instance)
                self._instance_due = time.monotonic() + LEVEL_S
            if self._samples and time.monotonic() >= self._level_due:
                power, self._energy, self._samples = self._energy / self._samples, 0.0, 0
                connection.tell(f"{self._base}/level", f"{max(SILENCE_DB, 10 * math.log10(power + 1e-30)):.0f}")
                self._level_due = time.monotonic() + LEVEL_S
            due_s = self._level_due - time.monotonic()  # A parent unit takes a late level for a dead device.
            self._wake.wait(due_s if due_s > 0 else LEVEL_S)
            self._wake.clear()

    def _obey(self, connection: MqttConnection, topic: str, payload: bytes) -> None:
        word = payload.decode(errors="replace").strip().upper()
        if topic.startswith(f"{self._base}/") and topic.endswith("/set"):
            home_assistant.obey(self._hub.requests, topic[len(self._base) + 1 :].removesuffix("/set"), word)
        elif topic == f"{self._base}/instance":
            if word != self._instance.upper():
                self._namesake.hear(time.monotonic())
        elif topic == f"{self._base}/availability":
            if word == "OFFLINE" and not self._closed:  # The will of an earlier boot, or of a namesake.
                self._announce(connection)
        elif word == "ONLINE":
            self._announce(connection)

    def _take(self, topic: str, payload: bytes) -> None:
        self._requests.append((topic, payload[:64]))
        self._wake.set()

    def _hear(self, block: Block) -> None:
        self._energy += float(np.dot(block.samples, block.samples))
        self._samples += len(block.samples)
        if not self._heard:
            self._heard = True
            self._wake.set()
