"""Listen for browsers. Until one connects, this is one socket and one sleeping thread, and no library is loaded.

cheroot's own loop is not used: it polls all night, shakes hands for TLS on the thread that accepts, and keeps a pool
of threads that no supervisor sees. Here it gets each connection once that is accepted.
"""

import errno
import logging
import socket
import threading
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from auricle.common.errors import AuricleError
from auricle.device.bus.supervisor import Supervisor
from auricle.device.config.web import WebSettings
from auricle.device.web.token import ensure_token

if TYPE_CHECKING:
    from auricle.device.web.protocol import HttpProtocol
    from auricle.device.web.site import Site
    from auricle.device.web.tls import Certificate

log = logging.getLogger(__name__)
MAX_CONNECTIONS = 96
MAX_CONNECTIONS_EACH = 48
"""From one address, so that no single host can shut the parents out."""


class WebServer:
    """Serve a site behind the guard, with a supervised thread for each connection. It needs no daemon."""

    def __init__(
        self,
        settings: WebSettings,
        state_dir: Path,
        threads: Supervisor,
        add_routes: Callable[["Site"], None],
        *,
        any_port: bool = False,
    ) -> None:
        """`add_routes` is called at the first connection. With `any_port`, a free port stands in for a taken one."""
        self._settings, self._state_dir, self._threads, self._add_routes = settings, state_dir, threads, add_routes
        if settings.needs_token:
            ensure_token(state_dir)
        self._certificate = load_certificate(settings)
        self._listener = _listen(settings, any_port=any_port)
        self._protocol: HttpProtocol | None = None
        self._lock = threading.Lock()
        self._peers: dict[socket.socket, str] = {}
        self._closed = threading.Event()
        host, self.port = self._listener.getsockname()[:2]
        self.url = settings.url_at({"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), self.port)
        """The site's URL on this machine."""
        self.address = f"[{host}]:{self.port}" if ":" in host else f"{host}:{self.port}"
        self._thread = threads.start("web", self._accept)

    def close(self) -> None:
        """Take no more connections. Those that are open run to their end."""
        self._closed.set()
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._thread.join(1)
        self._listener.close()

    def _accept(self) -> None:
        while not self._closed.is_set():
            try:
                connection, (peer, *_) = self._listener.accept()
            except OSError:  # Closed, or out of descriptors for now.
                log.debug("A connection was not taken", exc_info=not self._closed.is_set())
                self._closed.wait(0.5)
                continue
            try:
                self._admit(connection, peer)
            except Exception:
                connection.close()
                raise

    def _admit(self, connection: socket.socket, peer: str) -> None:
        protocol = self._protocol = self._protocol or self._load()
        with self._lock:
            if len(self._peers) >= MAX_CONNECTIONS or Counter(self._peers.values())[peer] >= MAX_CONNECTIONS_EACH:
                connection.close()
                return
            self._threads.start("web client", partial(self._serve, protocol, connection, peer), restart=False)
            self._peers[connection] = peer

    def _load(self) -> "HttpProtocol":
        from auricle.device.web.guard import Guard
        from auricle.device.web.protocol import HttpProtocol
        from auricle.device.web.site import Site

        site = Site(Guard(self._settings, self._state_dir, self.port))
        self._add_routes(site)
        return HttpProtocol(site.app, self.port, self._certificate)

    def _serve(self, protocol: "HttpProtocol", connection: socket.socket, peer: str) -> None:
        try:
            with connection:
                protocol.serve(connection, peer)
        finally:
            with self._lock:
                del self._peers[connection]


def load_certificate(settings: WebSettings) -> "Certificate | None":
    """Load the user's certificate, if there is one. Without one, `ssl` is not imported."""
    if settings.certificate is None:
        return None
    from auricle.device.web.tls import Certificate

    return Certificate(settings.certificate, settings.key)


def _listen(settings: WebSettings, *, any_port: bool) -> socket.socket:
    host, port = settings.host_and_port()
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, dualstack_ipv6=host == "::")
    except (OSError, ValueError) as error:
        taken = isinstance(error, OSError) and error.errno == errno.EADDRINUSE
        if taken and any_port:
            return socket.create_server((host, 0))
        cause = "another program has that port" if taken else getattr(error, "strerror", None) or error
        raise AuricleError(f"the page cannot be served at {host}:{port}: {cause}; change it with --web") from error
