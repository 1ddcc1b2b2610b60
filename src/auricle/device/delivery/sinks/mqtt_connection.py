"""Hold one connection to an MQTT broker."""

import socket
import threading
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode

from auricle.common.threads import StartThread, start_thread
from auricle.device.config.delivery import SinkSettings
from auricle.device.delivery.sinks.base import SinkError
from auricle.device.delivery.sinks.network import explain, tls_context

KEEPALIVE_S = 10
"""A broker publishes the last will after one and a half times this much silence."""
_PERCENT_HINT = "; if the password itself holds a %, write that as %25, or give `password` apart from the URL"


class MqttConnection:
    """Connect once. It is never reopened: paho would resend what was in flight, and an old command seem new."""

    def __init__(
        self,
        sink: SinkSettings,
        client_id: str,
        *,
        will: tuple[str, str] | None = None,
        start_thread: StartThread = start_thread,
    ) -> None:
        self.open = False
        self.on_end: Callable[[], None] = lambda: None
        self._timeout_s = sink.timeout_s
        self._changed = threading.Condition()
        self._ended: str | None = None
        self._last_queued: int | None = None
        url, tls = sink.address(), tls_context(sink)
        self._password_hint = _PERCENT_HINT if "%" in sink.url.rpartition("@")[0] and not sink.password else ""
        self._client = client = Client(CallbackAPIVersion.VERSION2, client_id, reconnect_on_failure=False)
        client.connect_timeout = sink.timeout_s
        client.on_connect, client.on_disconnect, client.on_publish = self._answered, self._lost, self._published
        self._acknowledged: deque[int] = deque(maxlen=100)
        if login := sink.login():
            client.username_pw_set(*login)
        self._early_hint = "; it may want a client certificate, or another" if tls else ""
        if tls:
            client.tls_set_context(tls)
        if will:
            client.will_set(*will, qos=1, retain=True)
        try:
            client.connect(url.hostname or "", url.port or (8883 if tls else 1883), KEEPALIVE_S)
        except OSError as error:
            raise SinkError(explain(error)) from None
        if isinstance(raw := client.socket(), socket.socket):  # Else a small message waits 40 ms for the one before.
            raw.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.on_socket_register_write = lambda *_: None  # With this set, only the loop writes to the socket.
        start_thread("mqtt socket", self._pump)
        self._await(lambda: self.open)

    def subscribe(self, topics: Iterable[str], hear: Callable[[str, bytes], None]) -> None:
        """Hear these topics, but not their retained messages, or an old request would be obeyed at each connection."""

        def on_message(_client: Client, _data: Any, message: MQTTMessage) -> None:
            if not message.retain:
                hear(message.topic, bytes(message.payload))

        self._client.on_message = on_message
        self._client.subscribe([(topic, 1) for topic in topics])

    def tell(self, topic: str, payload: str, *, retain: bool = False, queued: bool = False) -> None:
        """Publish without waiting. If `queued`, the broker keeps it for a subscriber that is away."""
        number = self._client.publish(topic, payload, qos=int(queued), retain=retain).mid
        self._last_queued = number if queued else None

    def deliver(self, topic: str, payload: str) -> None:
        """Publish, and wait for the broker to confirm it."""
        with self._changed:  # Numbers come round again after 65,535 messages.
            self._acknowledged.clear()
        number = self._client.publish(topic, payload, qos=1).mid
        self._await(lambda: number in self._acknowledged)

    def close(self) -> None:
        """Leave in good order, so that the will is not published."""
        with self._changed:  # A broker that is still answering would meet a closed socket, and miss the goodbye.
            self._changed.wait_for(lambda: self._last_queued in (None, *self._acknowledged) or self._ended, 0.5)
        self._client.disconnect()
        with self._changed:
            self._changed.wait_for(lambda: self._ended, 0.5)
        self.cut()

    def cut(self) -> None:
        """Drop the connection. The broker publishes the will, after all that was sent before."""
        self._end("the connection was closed")
        if isinstance(raw := self._client.socket(), socket.socket):
            with suppress(OSError):
                socket.socket.shutdown(raw, socket.SHUT_RDWR)

    def _pump(self) -> None:
        try:
            while not self._ended and self._client.loop(KEEPALIVE_S / 4) == MQTTErrorCode.MQTT_ERR_SUCCESS:
                pass
        finally:
            self.cut()
            if isinstance(raw := self._client.socket(), socket.socket):
                raw.close()

    def _await(self, done: Callable[[], bool]) -> None:
        with self._changed:
            self._changed.wait_for(lambda: done() or self._ended, self._timeout_s)
            if done():
                return
            why = self._ended or "it did not answer in time"
        self.cut()
        raise SinkError(why)

    def _answered(self, _client: Client, _data: Any, _flags: Any, reason: Any, _properties: Any) -> None:
        if reason.is_failure:
            self._end(f"the broker refused the connection: {str(reason).lower()}{self._password_hint}")
        with self._changed:
            self.open = not self._ended
            self._changed.notify_all()

    def _published(self, _client: Client, _data: Any, number: int, *_: Any) -> None:
        with self._changed:
            self._acknowledged.append(number)
            self._changed.notify_all()

    def _lost(self, *_: Any) -> None:
        self._end("the broker closed the connection" + ("" if self.open else self._early_hint))

    def _end(self, why: str) -> None:
        with self._changed:
            self.open, self._ended = False, self._ended or why
            self._changed.notify_all()
        self.on_end()
