"""Run the page as a service of the daemon."""

import logging
from collections.abc import Callable
from typing import TYPE_CHECKING

from auricle.device.bus.hub import Hub
from auricle.device.bus.service import Service
from auricle.device.config.setup import Setup
from auricle.device.web.server import WebServer, load_certificate

if TYPE_CHECKING:
    from auricle.device.web.site import Site

log = logging.getLogger(__name__)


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
        settings = hub.setup.settings.web
        self._close_streams: Callable[[], None] = lambda: None
        # A file that is played beside the daemon should not fault over a port that nobody asked for.
        any_port = settings.address == "" and not hub.setup.live
        self._server = WebServer(settings, hub.setup.state_dir, hub.threads, self.add_routes, any_port=any_port)
        hub.page, hub.serving = self._server.url, self._server.address
        if settings.needs_token:
            log.info("The page needs a token here: `auricle pair` shows the code for a phone.")

    def add_routes(self, site: "Site") -> None:
        from auricle.device.web import api, baby, review, streams, voice

        hub = self._hub
        site.page("/", "index.html")
        api.add_routes(site, hub)
        baby.add_routes(site, hub)
        voice.add_routes(site, hub)
        review.add_routes(site, lambda: hub.setup)
        self._close_streams = streams.add_routes(site, hub).close

    def close(self) -> None:
        self._server.close()
        self._close_streams()
        self._hub.page = self._hub.serving = None
