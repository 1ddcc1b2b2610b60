"""The web service. Until someone connects it is one socket and one sleeping thread; the rest loads then."""

import errno
import logging
import socket
import threading
from collections import Counter
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from auricle.device.bus.hub import Hub
from auricle.device.bus.service import Service
from auricle.device.config.setup import Setup
from auricle.device.config.web import WebSettings
from auricle.device.web.token import ensure_token
from auricle.lexicon.errors import AuricleError

if TYPE_CHECKING:
    from auricle.device.web.site import Site
    from auricle.device.web.tls import Certificate

log = logging.getLogger(__name__)
MAX_CONNECTIONS = 96
MAX_CONNECTIONS_EACH = 48
"""From one address, so that no single host can shut the parents out."""


class WebService(Service):
    @classmethod
    def check(cls, setup: Setup) -> None:
        _certificate(setup.settings.web)

    @classmethod
    def budget_mb(cls, setup: Setup) -> dict[str, float]:
        web = setup.settings.web
        return {"the page": 1.0 + 0.1 * web.max_clients + (3.0 if web.certificate else 0.0)}

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        settings = hub.setup.settings.web
        if settings.needs_token:
            ensure_token(hub.setup.state_dir)
        self._certificate = _certificate(settings)
        self._listener = _listen(settings, any_port_will_do=settings.address == "" and not hub.setup.live)
        self._lock = threading.Lock()
        self._peers: dict[socket.socket, str] = {}
        self._site: Site | None = None
        self._closed = threading.Event()
        host, self._port = self._listener.getsockname()[:2]
        hub.page = settings.url({"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), self._port)
        hub.serving = f"[{host}]:{self._port}" if ":" in host else f"{host}:{self._port}"
        if settings.needs_token:
            log.info("The page needs a token here: `auricle pair` shows the code for a phone.")
        self._thread = hub.threads.start("web", self._accept)

    def close(self) -> None:
        self._closed.set()
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._thread.join(1)
        self._listener.close()
        if self._site:
            self._site.close()
        self._hub.page = self._hub.serving = None

    def _accept(self) -> None:
        while not self._closed.is_set():
            try:
                connection, (peer, *_) = self._listener.accept()
                self._admit(connection, peer)
            except Exception:  # Out of descriptors or threads, for now.
                log.debug("A connection was not taken", exc_info=not self._closed.is_set())
                self._closed.wait(0.5)

    def _admit(self, connection: socket.socket, peer: str) -> None:
        if self._site is None:
            from auricle.device.web.site import Site

            self._site = Site(self._hub, self._port, self._certificate)
        with self._lock:
            if len(self._peers) >= MAX_CONNECTIONS or Counter(self._peers.values())[peer] >= MAX_CONNECTIONS_EACH:
                connection.close()
                return
            self._hub.threads.start("web client", partial(self._serve, self._site, connection, peer), restart=False)
            self._peers[connection] = peer

    def _serve(self, site: "Site", connection: socket.socket, peer: str) -> None:
        try:
            with connection:
                site.serve(connection, peer)
        finally:
            with self._lock:
                del self._peers[connection]


def _certificate(settings: WebSettings) -> "Certificate | None":
    if settings.certificate is None:
        return None
    from auricle.device.web.tls import Certificate

    return Certificate(settings.certificate, settings.key)


def _listen(settings: WebSettings, *, any_port_will_do: bool) -> socket.socket:
    """A file that is played beside the daemon should not fault over a port that nobody asked for."""
    host, port = settings.host_and_port()
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, dualstack_ipv6=host == "::")
    except (OSError, ValueError) as error:
        taken = isinstance(error, OSError) and error.errno == errno.EADDRINUSE
        if taken and any_port_will_do:
            return socket.create_server((host, 0))
        cause = "another program has that port" if taken else getattr(error, "strerror", None) or error
        raise AuricleError(f"the page cannot be served at {host}:{port}: {cause}; change it with --web") from error
