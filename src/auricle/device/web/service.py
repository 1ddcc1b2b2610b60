"""Run the page as a service of the daemon."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

from auricle.common.errors import AuricleError
from auricle.device.bus.hub import Hub
from auricle.device.bus.service import Service
from auricle.device.config.page_settings import Layers, read_stored, storing
from auricle.device.config.setup import Setup
from auricle.device.web.address import paired_url, phone_url, remember_paired_url
from auricle.device.web.revisions import Revisions
from auricle.device.web.server import WebServer, load_certificate
from auricle.device.web.token import read_token

if TYPE_CHECKING:
    from auricle.device.web.site import Site

log = logging.getLogger(__name__)
MINUTE_POINTS = 150
POINT_S = 0.4
ADDRESS_S = 60.0
"""How often the device's address is looked up. The network may come up after the daemon, or change."""


class WebService(Service):
    """Serve the page. Its routes are imported when the first browser connects."""

    @classmethod
    def check(cls, setup: Setup) -> None:
        load_certificate(setup.settings.web)

    @classmethod
    def budget_mb(cls, setup: Setup) -> dict[str, float]:
        return {"the page": 7.5 + 0.1 * setup.settings.web.max_clients}

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        settings = self._settings = hub.setup.settings.web
        self._close_streams: Callable[[], None] = lambda: None
        self._revisions: Revisions | None = None
        self._saving = threading.Lock()
        self._layers: Layers | None = None
        self._minute: deque[tuple[float, float, float]] = deque(maxlen=MINUTE_POINTS)
        """The stream's time, the level and the cry score, so that a page opens with its chart drawn."""
        # A file that is played beside the daemon should not fault over a port that nobody asked for.
        any_port = settings.address == "" and not hub.setup.live
        self._server = WebServer(settings, hub.setup.state_dir, hub.threads, self.add_routes, any_port=any_port)
        hub.page, hub.serving = self._server.url, self._server.address
        self._paired_url = paired_url(hub.setup.state_dir, self._server.port)
        hub.alerts.read_token = lambda: read_token(hub.setup.state_dir)
        self._update_link()
        self._stop_ticking = hub.on_tick.add(self._tick)
        if settings.needs_token:
            log.info("The page needs a token here: `auricle pair` shows the code for a phone.")

    def add_routes(self, site: "Site") -> None:
        from auricle.device.web import alerts, api, baby, review, settings, streams, voice

        hub = self._hub
        revisions = self._revisions = Revisions(hub)
        site.page("/", "index.html")
        site.on_login = self._paired
        site.get("/api/minute", lambda _: list(self._minute))
        api.add_routes(site, hub, revisions)
        alerts.add_routes(site, hub)
        baby.add_routes(site, hub)
        voice.add_routes(site, hub)
        settings.add_routes(site, hub, revisions, self._saving)
        review.add_routes(site, lambda: hub.setup)
        self._close_streams = streams.add_routes(site, hub, revisions.status).close

    def close(self) -> None:
        self._stop_ticking()
        self._server.close()
        self._close_streams()
        if self._revisions:
            self._revisions.close()
        self._hub.page = self._hub.serving = None

    def _tick(self, _: None) -> None:
        hub = self._hub
        if hub.listening and (not self._minute or hub.position_s >= self._minute[-1][0] + POINT_S):
            status = hub.status()
            self._minute.append((status.position_s, status.level_db, status.readings.get("cry_score", 0.0)))
        if time.monotonic() > self._link_due:
            self._update_link()
        if (layers := hub.setup.layers) is not self._layers:
            self._layers = layers
            hub.threads.start("page settings", self._settle, restart=False)

    def _paired(self, url: str) -> None:
        remember_paired_url(self._hub.setup.state_dir, self._server.port, url)
        self._paired_url = paired_url(self._hub.setup.state_dir, self._server.port)
        self._update_link()

    def _update_link(self) -> None:
        settings, self._link_due = self._settings, time.monotonic() + ADDRESS_S
        paired = None if settings.url else self._paired_url
        self._hub.link = (paired or phone_url(settings, self._server.port)) if settings.needs_token else None

    def _settle(self) -> None:
        """Tell of page settings that have lapsed. Forget those, lest a later edit revive them."""
        hub = self._hub
        with self._saving:
            if (layers := hub.setup.layers) is None:
                return
            with suppress(AuricleError):
                stored = read_stored(hub.setup.state_dir)
                if layers.problem or stored == layers.stored:
                    return
                if lapsed := [key for key in layers.lapsed if key in stored]:
                    hub.notice(
                        "settings", f"the settings file has changed, and replaces the page's {', '.join(lapsed)}"
                    )
                with storing(hub.setup.state_dir, layers.stored):
                    pass
