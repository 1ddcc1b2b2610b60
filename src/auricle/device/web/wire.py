"""HTTP/1.1 on a blocking socket, parsed by h11: one bounded request, one response."""

import json
import socket
import time
from collections.abc import Generator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import Any
from urllib.parse import parse_qsl

import h11

MAX_HEAD_BYTES = 16384
MAX_BODY_BYTES = 4096
REQUEST_S = 5.0
"""For the whole request, however slowly its bytes come."""
SEND_S = 5.0
SEND_BUFFER_BYTES = 32768
_ALWAYS = {
    "Connection": "close",
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


class HttpError(Exception):
    def __init__(self, status: int, message: str, headers: dict[str, str] | None = None) -> None:
        super().__init__(message)
        self.response = json_response({"error": message}, status, headers)


@dataclass(frozen=True)
class Request:
    peer: str
    method: str
    path: str
    query: dict[str, str]
    headers: dict[str, str]
    """By their names in lower case."""
    body: bytes

    def value(self, name: str, *kinds: type, required: bool = True) -> Any:
        """One member of the JSON object in the body."""
        try:
            value = json.loads(self.body or b"{}").get(name)
            if isinstance(value, str):
                value.encode()  # JSON can spell half a surrogate pair, which no file can hold.
        except (ValueError, AttributeError, RecursionError):
            raise HttpError(400, "the body must be a JSON object") from None
        if type(value) in kinds or (value is None and not required):
            return value
        raise HttpError(400, f"{name} must be {'text' if str in kinds else 'a number'}")


@dataclass(frozen=True)
class Response:
    body: bytes | Generator[bytes, None, None]
    content_type: str
    status: int = 200
    headers: dict[str, str] = field(default_factory=dict)


def json_response(value: Any, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(json.dumps(value).encode(), "application/json", status, headers or {})


class Exchange:
    def __init__(self, connection: socket.socket, peer: str) -> None:
        self._connection, self._peer = connection, peer
        self._parser = h11.Connection(h11.SERVER, MAX_HEAD_BYTES)
        self._deadline = time.monotonic() + REQUEST_S
        self._head_only = self._whole = False
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER_BYTES)

    def read(self) -> Request:
        head, body = self._next(), b""
        if not isinstance(head, h11.Request):
            raise ConnectionResetError
        self._head_only = head.method == b"HEAD"
        headers = {name.decode(): value.decode("latin-1") for name, value in head.headers}
        too_large = HttpError(413, f"a request may hold at most {MAX_BODY_BYTES} bytes")
        if int(headers.get("content-length", 0)) > MAX_BODY_BYTES:
            raise too_large
        while isinstance(part := self._next(), h11.Data):
            if len(body := body + part.data) > MAX_BODY_BYTES:
                raise too_large
        self._whole = True
        path, _, query = head.target.decode().partition("?")
        method = "GET" if self._head_only else head.method.decode()
        return Request(self._peer, method, path, dict(parse_qsl(query)), headers, body)

    def write(self, response: Response) -> None:
        """A client that does not keep up raises TimeoutError, with only the socket's small buffer spent on it."""
        self._connection.settimeout(SEND_S)
        headers = {**_ALWAYS, "Content-Type": response.content_type, **response.headers}
        if isinstance(response.body, bytes):
            headers["Content-Length"] = str(len(response.body))
        reason = HTTPStatus(response.status).phrase
        with closing(_parts(response.body)) as parts:
            self._send(h11.Response(status_code=response.status, reason=reason, headers=list(headers.items())))
            for part in () if self._head_only else parts:
                self._send(h11.Data(part))
        self._send(h11.EndOfMessage())
        if not self._whole:
            self._linger()

    def _send(self, event: h11.Event) -> None:
        self._connection.sendall(self._parser.send(event) or b"")

    def _next(self) -> object:
        try:
            while (event := self._parser.next_event()) is h11.NEED_DATA:
                self._parser.receive_data(self._receive())
        except h11.RemoteProtocolError as error:
            raise HttpError(error.error_status_hint, "the request is too large, or is not HTTP") from None
        return event

    def _receive(self) -> bytes:
        if (left_s := self._deadline - time.monotonic()) <= 0:
            raise TimeoutError
        self._connection.settimeout(left_s)
        return self._connection.recv(4096)

    def _linger(self) -> None:
        """Closing on unread bytes resets the connection, and the client would never see why it was refused."""
        self._deadline = time.monotonic() + 1
        with suppress(OSError):
            while self._receive():
                pass


def _parts(body: bytes | Generator[bytes, None, None]) -> Generator[bytes, None, None]:
    if isinstance(body, bytes):
        return (body[at : at + SEND_BUFFER_BYTES] for at in range(0, len(body), SEND_BUFFER_BYTES))
    return body
