"""Send to a webhook: one event a POST, as JSON."""

import base64
import http.client
import io
import json
import socket
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from http import HTTPStatus
from typing import Any
from urllib.parse import quote, urlunsplit

from auricle import __version__
from auricle.device.config.delivery import SinkSettings
from auricle.device.config.schema import Settings
from auricle.device.delivery.sinks.base import IsNtfyError, Sink, SinkError, device_id, http_error
from auricle.device.delivery.sinks.network import explain, tls_context
from auricle.lexicon.events import Record

_MOST_ANSWER_BYTES = 1 << 14


class WebhookSink(Sink):
    """Post to a URL. It uses no proxy and follows no redirect, so an event and its credentials go only there."""

    MEMORY_MB = 2.0

    def __init__(self, sink: SinkSettings, settings: Settings) -> None:
        super().__init__(sink, settings)
        self._url = url = sink.address()
        self._target = quote(urlunsplit(("", "", url.path or "/", url.query, "")), safe="%/?:@!$&'()*+,;=[]")
        self._tls = tls_context(sink)
        self._headers = {"User-Agent": f"Auricle/{__version__}", "Connection": "close"}
        if sink.token:
            self._headers["Authorization"] = f"Bearer {sink.token}"
        elif login := sink.login():
            credentials = f"{login[0]}:{login[1] or ''}".encode()
            self._headers["Authorization"] = f"Basic {base64.b64encode(credentials).decode()}"

    def send(self, message: Record) -> None:
        key = f"{device_id(self._settings)}-{message['id']}"
        headers, meant = {"Content-Type": "application/json", "Idempotency-Key": key}, self._sink.as_ntfy()
        answer = self._request("POST", json.dumps(message).encode(), headers, read=meant is not None)
        if meant and answer.get("event") == "message" and answer.get("topic") == self._url.path.strip("/"):
            raise IsNtfyError(self._sink.url, meant)

    def post(self, body: bytes, headers: dict[str, str]) -> None:
        self._request("POST", body, {"Content-Type": "application/json"} | headers)

    def fetch(self) -> None:
        self._request("GET", None, {})

    def probe(self) -> None:
        with self._connected():
            pass

    def _request(self, method: str, body: bytes | None, headers: dict[str, str], *, read: bool = False) -> Record:
        """Raise SinkError unless it succeeds. With `read`, return the JSON object that was answered, if any."""
        with self._connected() as connection:
            reader: Any = DeadlineReader(connection.sock, self._sink.timeout_s)
            connection.request(method, self._target, body, self._headers | headers)
            with http.client.HTTPResponse(reader, method=method) as response:
                response.begin()
                status = response.status
                answer = _json_in(response) if read or status == HTTPStatus.TOO_MANY_REQUESTS else {}
        if not 200 <= status < 300:
            raise http_error(status, answer.get("code"))
        return answer

    @contextmanager
    def _connected(self) -> Iterator[http.client.HTTPConnection]:
        host, port, timeout_s = self._url.hostname or "", self._url.port, self._sink.timeout_s
        connection = (
            http.client.HTTPSConnection(host, port or 443, timeout=timeout_s, context=self._tls)
            if self._tls
            else http.client.HTTPConnection(host, port or 80, timeout=timeout_s)
        )
        try:
            with closing(connection):
                connection.connect()
                yield connection
        except (OSError, http.client.HTTPException) as error:
            raise SinkError(explain(error)) from None


def _json_in(response: http.client.HTTPResponse) -> Record:
    """Read a short JSON object. The status has settled the outcome, so a body that is anything else is ignored."""
    with suppress(OSError, http.client.HTTPException, ValueError, RecursionError):
        is_json = response.headers.get_content_type() == "application/json"
        if is_json and isinstance(answer := json.loads(response.read(_MOST_ANSWER_BYTES)), dict):
            return answer
    return {}


class DeadlineReader(io.RawIOBase):
    """Read a socket until a deadline. Its own time-out starts afresh at each byte, so a server could drip for ever."""

    def __init__(self, connection: socket.socket, seconds: float) -> None:
        self._connection, self._deadline = connection, time.monotonic() + seconds

    def makefile(self, _mode: str) -> io.BufferedReader:
        """Stand in for the socket that `HTTPResponse` expects."""
        return io.BufferedReader(self)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if (left_s := self._deadline - time.monotonic()) <= 0:
            raise TimeoutError
        self._connection.settimeout(left_s)
        return self._connection.recv_into(buffer)
