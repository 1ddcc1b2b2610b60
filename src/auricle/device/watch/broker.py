"""Follow every device that publishes under one prefix of an MQTT broker."""

import json
import math
import os
import time
from contextlib import suppress
from functools import partial
from typing import Any
from urllib.parse import unquote

from paho.mqtt.client import Client, MQTTMessage, MQTTv5
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from auricle.common.threads import StartThread
from auricle.device.config.delivery import SinkSettings
from auricle.device.delivery.sinks.network import tls_context
from auricle.device.watch.rooms import MAX_MESSAGE_BYTES, Room, Rooms, as_late

SILENT_S = 8.5
"""A device sends its level every 5 s. The broker itself would take 15 s to notice a power cut."""
OFFLINE_S = 3.0
"""A device that takes up new settings is offline for less than this."""
KEEPALIVE_S = 4
SESSION_S = 86400
"""The broker keeps events for this long while the parent unit is cut off."""


class BrokerFollower:
    """Keep a session on a broker. Until a device shows itself, the broker stands in the list as a room of its own."""

    def __init__(self, address: SinkSettings, rooms: Rooms, start_thread: StartThread) -> None:
        url, tls = address.address(), tls_context(address)
        self._prefix, self._rooms = unquote(url.path).strip("/") or "auricle", rooms
        self._devices: dict[str, Room] = {}
        self._stand_in = Room(url.netloc, time.monotonic() + SILENT_S, lambda _: None)
        rooms.add(self._stand_in)
        self._set_trouble("the broker does not answer")
        self._client = client = Client(CallbackAPIVersion.VERSION2, f"auricle{os.urandom(6).hex()}", protocol=MQTTv5)
        client.on_connect, client.on_message, client.on_disconnect = self._connected, self._received, self._cut_off
        client.on_connect_fail = lambda *_: self._set_trouble("the broker cannot be reached")
        client.reconnect_delay_set(1, 1)
        if login := address.login():
            client.username_pw_set(*login)
        if tls:
            client.tls_set_context(tls)
        port = url.port or (8883 if tls else 1883)
        session = _session(PacketTypes.CONNECT, SESSION_S)
        client.connect_async(url.hostname or "", port, KEEPALIVE_S, clean_start=False, properties=session)
        client.on_socket_register_write = lambda *_: None  # With this set, only the loop writes to the socket.
        self._thread = start_thread("broker", self._run)

    def close(self) -> None:
        """Leave, and have the broker forget the session."""
        self._client.disconnect(properties=_session(PacketTypes.DISCONNECT, 0))
        self._thread.join(0.5)

    def _run(self) -> None:
        self._client.loop_forever(retry_first_connection=True)

    def _connected(self, client: Client, _data: Any, _flags: Any, reason: Any, _properties: Any) -> None:
        if reason.is_failure:
            self._set_trouble(f"the broker refused the connection: {str(reason).lower()}")
            return
        self._set_trouble("")
        self._stand_in.trouble = f"no device is under {self._prefix}/ on this broker"
        client.subscribe(f"{self._prefix}/#", qos=1)

    def _cut_off(self, *_: Any) -> None:
        for room in self._devices.values():
            room.due = min(room.due, time.monotonic() + SILENT_S)
        if "refused" not in self._stand_in.trouble:
            self._set_trouble("the broker cannot be reached")

    def _set_trouble(self, why: str) -> None:
        for room in (self._stand_in, *self._devices.values()):
            room.trouble = why

    def _received(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        with suppress(ValueError, RecursionError):  # Anything may be published on a shared broker.
            base, _, kind = message.topic.rpartition("/")
            known = (
                base in self._devices or kind == "availability" or (kind == "state" and b'"crying"' in message.payload)
            )
            if known and 0 < len(message.payload) <= MAX_MESSAGE_BYTES and (room := self._room(base)):
                self._take(room, kind, bytes(message.payload), fresh=not message.retain)

    def _take(self, room: Room, kind: str, payload: bytes, *, fresh: bool) -> None:
        """Take in a message. Only `level` and `state` bring a lost device back: the others may be hours old."""
        now = time.monotonic()
        if kind == "event":
            event = json.loads(payload)
            self._rooms.hear_event(room, as_late(event) if room.lost else event)
            if fresh and not room.lost:  # An event can put off the next level of an older device.
                room.due = max(room.due, now + SILENT_S)
        elif kind == "availability" and payload == b"offline":
            room.due, room.trouble = min(room.due, now + OFFLINE_S), "it has left the broker"
        elif kind == "level" and fresh:
            room.level_db = float(payload)
            self._rooms.hear_word(room, now + SILENT_S)
        elif kind == "state":
            self._rooms.hear_status(room, json.loads(payload))
            # A device that hears nothing sends no level. Its own fault says why, and its will tells if it dies.
            due = now + SILENT_S if room.status.get("listening", True) else math.inf
            if fresh:
                self._rooms.hear_word(room, due)
            elif due == math.inf and not room.trouble:
                room.due = due

    def _room(self, base: str) -> Room | None:
        if base not in self._devices:
            room = Room(base.rpartition("/")[2], time.monotonic() + SILENT_S, partial(self._acknowledge, base))
            if not self._rooms.add(room):
                return None
            self._devices[base] = room
            self._rooms.remove(self._stand_in)
        return self._devices[base]

    def _acknowledge(self, base: str, _episode: int | None) -> None:
        """Send it at most once, since a late one would silence the next cry."""
        self._client.publish(f"{base}/acknowledge/set", "PRESS")


def _session(packet: int, seconds: int) -> Properties:
    properties = Properties(packet)  # type: ignore[no-untyped-call]
    properties.SessionExpiryInterval = seconds
    return properties
