"""The daemon's standing on a broker: connected, announced, its state retained, and taking requests."""

import json
import logging
import math
import threading
import time
import zlib
from collections import deque
from collections.abc import Callable

import numpy as np

from auricle.device.audio.stream import Block
from auricle.device.daemon.hub import SILENCE_DB, Hub
from auricle.device.pulse import Pulse
from auricle.device.sinks import discovery
from auricle.device.sinks.broker import Connection
from auricle.device.sinks.settings import SinkSettings
from auricle.device.sinks.sink import SinkError
from auricle.lexicon.errors import AuricleError
from auricle.lexicon.events import Record

log = logging.getLogger(__name__)
LEVEL_S = 5.0
RECONNECT_S = (0.5, 15.0)


class Presence:
    def __init__(self, hub: Hub, sink: SinkSettings, base: str, report: Callable[[str | None], None]) -> None:
        self._hub, self._sink, self._base, self._report = hub, sink, base, report
        self._connection: Connection | None = None
        self._connecting, self._stating = threading.Lock(), threading.Lock()
        self._requests: deque[tuple[str, bytes]] = deque(maxlen=16)
        self._wake = threading.Event()
        self._closed = self._heard = False
        self._stated: Record | None = None
        self._states: deque[Record] = deque(maxlen=64)
        """The state after each event, so that a short cry is seen however the threads are scheduled."""
        self._energy, self._samples, self._level_due = 0.0, 0, 0.0
        self._pulse = Pulse(hub)
        self._listeners = [hub.on_event.add(self._follow), hub.on_sound.add(self._hear)]
        threading.Thread(target=self._run, name="mqtt", daemon=True).start()

    def connection(self) -> Connection:
        """The open connection, or a new one."""
        with self._connecting:
            if self._closed:
                raise SinkError("the daemon is stopping")
            if self._connection is None or not self._connection.open:
                self._connection = self._connect()
            return self._connection

    def close(self) -> None:
        self._closed = True
        self._wake.set()
        for remove in (*self._listeners, self._pulse.close):
            remove()
        if self._connection and self._connection.open:
            self._state(self._connection)
            self._availability(self._connection, "offline")
            self._connection.close()

    def _connect(self) -> Connection:
        # With the same id, a new connection ends a dead one first, so its will cannot come after `online`.
        client_id = f"auricle{zlib.crc32(self._base.encode()):08x}"
        connection = Connection(self._sink, client_id, will=(f"{self._base}/availability", "offline"))
        if self._closed:
            connection.close()
            raise SinkError("the daemon is stopping")
        connection.on_end = self._wake.set
        birth = [f"{self._sink.discovery_prefix}/status"] if self._sink.discovery_prefix else []
        connection.subscribe([f"{self._base}/mute/set", f"{self._base}/acknowledge/set", *birth], self._take)
        self._announce(connection)
        return connection

    def _announce(self, connection: Connection) -> None:
        if prefix := self._sink.discovery_prefix:
            for topic, entity in discovery.announcements(self._hub.setup.settings, self._base, prefix).items():
                connection.tell(topic, json.dumps(entity), retain=True)
        self._state(connection, again=True)
        self._availability(connection, "online")

    def _availability(self, connection: Connection, word: str) -> None:
        """It is queued as the will is, or a subscriber that was away would hear of a death and not of the return."""
        connection.tell(f"{self._base}/availability", word, retain=True, queued=True)

    def _state(self, connection: Connection, *, again: bool = False) -> None:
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
        return discovery.state(self._hub.status(), hearing=self._pulse.hearing() or self._pulse.starting())

    def _follow(self, _: Record) -> None:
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
                self._serve(connection)
                if time.monotonic() - since > RECONNECT_S[1]:
                    pause_s = RECONNECT_S[0]
                elif pause_s > 4 * RECONNECT_S[0] and not self._closed:
                    log.warning("The broker keeps dropping this device; has another the same name and room?")
            self._wake.clear()
            self._wake.wait(0 if self._closed else pause_s)
            pause_s = min(2 * pause_s, RECONNECT_S[1])

    def _serve(self, connection: Connection) -> None:
        while connection.open and not self._closed:
            while self._requests:
                self._obey(connection, *self._requests.popleft())
            self._state(connection)
            if self._samples and time.monotonic() >= self._level_due:
                power, self._energy, self._samples = self._energy / self._samples, 0.0, 0
                connection.tell(f"{self._base}/level", f"{max(SILENCE_DB, 10 * math.log10(power + 1e-30)):.0f}")
                self._level_due = time.monotonic() + LEVEL_S
            self._wake.wait(LEVEL_S)
            self._wake.clear()

    def _obey(self, connection: Connection, topic: str, payload: bytes) -> None:
        word, requests = payload.decode(errors="replace").strip().upper(), self._hub.requests
        try:
            if topic == f"{self._base}/acknowledge/set":
                requests["acknowledge"]()
            elif topic != f"{self._base}/mute/set":
                if word == "ONLINE":
                    self._announce(connection)
            elif word == "OFF":
                requests["unmute"]()
            else:
                requests["mute"](None if word == "ON" else float(word))
        except (AuricleError, ValueError):
            log.warning("MQTT: mute/set takes ON, OFF, or a number of minutes within the limit")

    def _take(self, topic: str, payload: bytes) -> None:
        self._requests.append((topic, payload[:64]))
        self._wake.set()

    def _hear(self, block: Block) -> None:
        self._energy += float(np.dot(block.samples, block.samples))
        self._samples += len(block.samples)
        if not self._heard:
            self._heard = True
            self._wake.set()
