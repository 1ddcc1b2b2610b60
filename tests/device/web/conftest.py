import http.client
import json
import socket
import threading
from contextlib import ExitStack
from dataclasses import dataclass, replace
from urllib.parse import urlsplit

import pytest

from auricle.device.bus.mute import MuteService
from auricle.device.config.load import load_layers
from auricle.device.daemon.services import ServiceManager
from auricle.device.web.service import WebService
from tests.browser import METER, Nursery, chromium, keep_hearing, tab

LASTING_UNDO = "{ const later = setTimeout; setTimeout = (run, ms) => later(run, ms === 15e3 ? 1e6 : ms); }"
"""A busy machine may take longer over a step than Undo is offered for."""
NO_GUIDE = "if (location.host) localStorage['auricle / guide'] ??= 'done';"


@dataclass(frozen=True)
class Reply:
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


class Visitor:
    """A client of one page."""

    def __init__(self, url, stack, hub=None, service=None):
        self.url, self.hub, self.service, self._stack = url, hub, service, stack
        self.port = urlsplit(self.url).port

    def open(self, path, body=None, *, method=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        self._stack.callback(connection.close)
        sent = body if body is None or isinstance(body, bytes) else json.dumps(body)
        named = {name.replace("_", "-"): value for name, value in headers.items()}
        connection.request(method or ("GET" if body is None else "POST"), path, sent, named)
        return self._stack.enter_context(connection.getresponse())

    def __call__(self, *arguments, **options):
        response = self.open(*arguments, **options)
        return Reply(response.status, response.headers, response.read())

    def raw(self, content=b""):
        connection = self._stack.enter_context(socket.create_connection(("127.0.0.1", self.port), 60))
        connection.sendall(content)
        return connection


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def serve(hub_with):
    """Starts the page on a hub, and returns a visitor to it."""
    with ExitStack() as stack:

        def start(web='address = "0"', *, top=""):
            hub = hub_with(f"{top}\n[web]\n{web}")
            hub.listening = True
            stack.callback(MuteService(hub).close)
            stack.callback((service := WebService(hub)).close)
            return Visitor(hub.page, stack, hub, service)

        yield start


@pytest.fixture
def home(hub_with, write_config, stack):
    """Starts every service on a hub that hears a quiet room, with no recognizer, and returns a visitor to its page."""

    def start(settings=""):
        hub, path = hub_with(), write_config(settings)
        services, options = ServiceManager(hub), {"gpio": "mock", "web": {"address": "0"}}
        reloading = threading.Lock()

        def reload():
            with reloading:
                hub.setup = replace(load_layers(path, options, hub.setup.state_dir), daemon=True)
                services.update()

        hub.listening, hub.requests.reloader = True, reload
        stack.callback(services.close)
        stack.callback(reloading.acquire)  # A save that outlasted the test would start services, and keep their pins.
        reload()
        assert not hub.faults, hub.faults
        stack.enter_context(keep_hearing(hub))
        return Visitor(hub.page, stack, hub)

    return start


@pytest.fixture
def phone_at(browser):
    """Opens a URL on another small phone, whose sound is metered. The guide is closed unless it is wanted."""
    with ExitStack() as phones:

        def open_page(url, *, guide=False, size="small phone", **options):
            page = phones.enter_context(tab(browser, size, **options))
            page.context.add_init_script(METER + LASTING_UNDO + ("" if guide else NO_GUIDE))
            page.goto(url)
            return page

        yield open_page


@pytest.fixture
def start_daemon(tmp_path, write_config, visitor):
    """Starts a real daemon on a settings file, or on none, and returns a visitor to it. Its state is in `state`."""
    with ExitStack() as stack:

        def start(settings=None, *options, **running):
            config = () if settings is None else ("--config", write_config(settings))
            daemon = stack.enter_context(Nursery("--state-dir", tmp_path / "state", *config, *options, **running))
            visit = visitor(daemon.url)
            visit.daemon = daemon
            return visit

        yield start


@pytest.fixture
def visitor():
    """Makes a visitor to a URL."""
    with ExitStack() as stack:
        yield lambda url: Visitor(url, stack)
