"""A webhook: one event a POST, as JSON."""

import base64
import http.client
import json
import socket
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from urllib.parse import quote, unquote, urlsplit, urlunsplit

from auricle import __version__
from auricle.device.settings.schema import Settings
from auricle.device.sinks.network import explain, tls_context
from auricle.device.sinks.settings import SinkSettings
from auricle.device.sinks.sink import RefusedError, RejectedError, Sink, SinkError, device_id
from auricle.lexicon.events import Record

MEMORY_MB = 2.0
_EVENT_AT_FAULT = (400, 409, 413, 415, 422)


class Webhook(Sink):
    """It uses no proxy and follows no redirect, so an event and its credentials go only where the URL says."""

    def __init__(self, sink: SinkSettings, settings: Settings) -> None:
        self._url = url = urlsplit(sink.url)
        self._target = quote(urlunsplit(("", "", url.path or "/", url.query, "")), safe="%/?:@!$&'()*+,;=[]")
        self._timeout_s, self._tls, self._device = sink.timeout_s, tls_context(sink), device_id(settings)
        self._headers = {"User-Agent": f"Auricle/{__version__}", "Connection": "close"}
        if sink.token:
            self._headers["Authorization"] = f"Bearer {sink.token}"
        elif url.username is not None:
            login = unquote(f"{url.username}:{url.password or ''}")
            self._headers["Authorization"] = f"Basic {base64.b64encode(login.encode()).decode()}"

    def send(self, message: Record) -> None:
        headers = {"Content-Type": "application/json", "Idempotency-Key": f"{self._device}-{message['id']}"}
        self._request("POST", json.dumps(message).encode(), headers)

    def fetch(self) -> None:
        self._request("GET", None, {})

    def probe(self) -> None:
        with self._connected():
            pass

    def _request(self, method: str, body: bytes | None, headers: dict[str, str]) -> None:
        with self._connected() as connection:
            connection.request(method, self._target, body, self._headers | headers)
            with connection.getresponse() as response:
                status = response.status
        if not 200 <= status < 300:
            advice = "; give the URL that it redirects to" if 300 <= status < 400 else ""
            kind = RejectedError if status in _EVENT_AT_FAULT else RefusedError
            raise kind(f"it answered {status} {http.client.responses.get(status, '')}".strip() + advice)

    @contextmanager
    def _connected(self) -> Iterator[http.client.HTTPConnection]:
        host, port = self._url.hostname or "", self._url.port or (443 if self._tls else 80)
        connection = (
            http.client.HTTPSConnection(host, port, timeout=self._timeout_s, context=self._tls)
            if self._tls
            else http.client.HTTPConnection(host, port, timeout=self._timeout_s)
        )
        try:
            with closing(connection):
                connection.connect()
                with _cut_after(connection.sock, self._timeout_s):
                    yield connection
        except (OSError, http.client.HTTPException) as error:
            raise SinkError(explain(error)) from None


@contextmanager
def _cut_after(connection: socket.socket, seconds: float) -> Iterator[None]:
    """A socket's own time-out starts afresh with each byte, so a server that drips could hold it for ever."""
    overdue = threading.Event()

    def cut() -> None:
        overdue.set()
        with suppress(OSError):
            socket.socket.shutdown(connection, socket.SHUT_RDWR)

    timer = threading.Timer(seconds, cut)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        if overdue.is_set():
            raise TimeoutError


build = Webhook
