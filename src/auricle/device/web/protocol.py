"""Speak HTTP on one connection through cheroot: one request, bounded in size and time, and one response."""

import io
import json
import socket
import time
from contextlib import suppress
from http import HTTPStatus
from typing import TYPE_CHECKING, Any

from cheroot import server, wsgi

from auricle.device.web.messages import LARGEST_BODY_BYTES

if TYPE_CHECKING:
    from auricle.device.web.tls import Certificate

MAX_HEAD_BYTES = 16384
REQUEST_S = 5.0
"""For the whole request, however slowly its bytes come."""
SEND_S = 5.0
SEND_BUFFER_BYTES = 32768
_ALWAYS = {
    b"Cache-Control": b"no-store",
    b"Content-Security-Policy": b"default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    b"Cross-Origin-Resource-Policy": b"same-origin",
    b"Referrer-Policy": b"same-origin",
    b"X-Content-Type-Options": b"nosniff",
    b"X-Frame-Options": b"DENY",
}


class HttpProtocol:
    """Run a WSGI application on connections that were accepted elsewhere."""

    def __init__(self, app: Any, port: int, certificate: "Certificate | None") -> None:
        self._certificate = certificate
        self._server = wsgi.Server(("localhost", port), app, server_name="Auricle")  # Never bound or started.
        self._server.max_request_header_size = MAX_HEAD_BYTES
        self._server.max_request_body_size = LARGEST_BODY_BYTES

    def serve(self, connection: socket.socket, peer: str) -> None:
        """Answer one request. An unexpected error is answered with 500, and raised for the supervisor."""
        with suppress(OSError):  # The client left, or was too slow.
            connection.settimeout(REQUEST_S)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER_BYTES)
            if self._certificate:
                connection = self._certificate.context().wrap_socket(connection, server_side=True)
            with connection:
                self._exchange(ClientStream(connection), connection, peer)

    def _exchange(self, stream: "ClientStream", connection: socket.socket, peer: str) -> None:
        def open_file(_: socket.socket, mode: str, size: int) -> io.IOBase:
            return io.BufferedReader(stream, size) if "r" in mode else stream

        client = server.HTTPConnection(self._server, connection, open_file)
        client.remote_addr = peer
        exchange = Exchange(self._server, client)
        try:
            exchange.parse_request()
        except (ValueError, NameError):  # What cheroot raises for some malformed targets and headers.
            exchange.simple_response("400", "the request is not HTTP")
        try:
            if exchange.ready:
                exchange.respond()
        except OSError:
            raise
        except Exception:
            with suppress(OSError):
                if not exchange.sent_headers:
                    exchange.simple_response("500", "that failed; the daemon's log says why")
            raise
        if not exchange.ready or exchange.status.startswith(b"4"):
            stream.drain()


class Exchange(server.HTTPRequest):
    """Extend cheroot's request: every response carries the security headers, and every refusal is JSON."""

    close_connection = True
    status: Any  # Bytes, though cheroot's annotations say text.

    def send_headers(self) -> None:
        self.outheaders.extend(_ALWAYS.items())
        super().send_headers()

    def simple_response(self, status: str, msg: str = "") -> None:
        code = HTTPStatus(int(status[:3]))
        if code == 414 or (code == 413 and self.rfile.bytes_read > MAX_HEAD_BYTES):
            code = HTTPStatus.REQUEST_HEADER_FIELDS_TOO_LARGE
        body = json.dumps({"error": msg or code.phrase}).encode()
        self.status = f"{code.value} {code.phrase}".encode()
        self.outheaders = [(b"Content-Type", b"application/json"), (b"Content-Length", b"%d" % len(body))]
        self.ensure_headers_sent()
        self.write(body)


class ClientStream(io.RawIOBase):
    """Read and write a client's socket within the limits. Past them, raise OSError."""

    def __init__(self, connection: socket.socket) -> None:
        self._connection = connection
        self._deadline = time.monotonic() + REQUEST_S
        self._unread = 2 * (MAX_HEAD_BYTES + LARGEST_BODY_BYTES)  # cheroot does not bound the lines between chunks.

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if (left_s := self._deadline - time.monotonic()) <= 0 or self._unread <= 0:
            raise TimeoutError
        self._connection.settimeout(left_s)
        self._unread -= (count := self._connection.recv_into(buffer))
        return count

    def write(self, content: Any) -> int:
        """Send everything. A client that does not keep up costs only the socket's small buffer."""
        self._connection.settimeout(SEND_S)
        for at in range(0, len(content), SEND_BUFFER_BYTES):
            self._connection.sendall(content[at : at + SEND_BUFFER_BYTES])
        return len(content)

    def drain(self) -> None:
        """Read what is left, for a second. Closing on unread bytes would reset the connection, and hide the refusal."""
        self._deadline, self._unread = time.monotonic() + 1, 1 << 30
        while self.readinto(bytearray(4096)):
            pass
