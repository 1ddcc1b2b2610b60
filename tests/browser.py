"""Chromium on the page of a daemon that hears a steady room."""

import os
import select
import shutil
import socket
import socketserver
import threading
from contextlib import contextmanager, suppress
from itertools import count
from queue import SimpleQueue

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from auricle.device.audio.stream import Block
from auricle.dsp import RATE
from tests.cli import PATIENCE_S, Running
from tests.sounds import room

expect.set_options(timeout=1000 * PATIENCE_S)
MARKUP = "<script>alert(1)</script><img src=x onerror=alert(2)>"
SIZES = {"phone": {"width": 390, "height": 844}, "desktop": {"width": 1280, "height": 800}}
_OFFLINE = (
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=_OFFLINE, chromium_sandbox=os.geteuid() != 0
        )


@contextmanager
def tab(browser, size, scheme="dark"):
    """A page that fails the test if a script raises, or if it asks anything of another host."""
    phone, wrongs = size == "phone", []
    with browser.new_context(
        viewport=SIZES[size], is_mobile=phone, has_touch=phone, reduced_motion="reduce", color_scheme=scheme
    ) as context:
        context.set_default_timeout(1000 * PATIENCE_S)
        page = context.new_page()
        page.on("pageerror", lambda error: wrongs.append(error))
        page.on("request", lambda request: request.url.startswith("http://127.0.0.1:") or wrongs.append(request.url))
        yield page
        assert not wrongs


def press(page, name):
    page.get_by_role("button", name=name, exact=True).press("Enter")


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]


def assert_accessible(page):
    """Run axe-core on what is shown, light and dark, and check that nothing sticks out at the side."""
    for scheme in ("light", "dark"):
        page.emulate_media(color_scheme=scheme)
        found = Axe().run(page).response["violations"]
        assert not found, [(scheme, each["id"], each["nodes"][0]) for each in found]
    assert fits(page)


class Nursery(Running):
    """A daemon whose pipe never runs dry: it hears what you `add`, and in between `ambient`, round and round."""

    def __init__(self, *arguments, **options):
        super().__init__("--input", "-", "--web", "0", *arguments, **options)
        self._waiting, self._ended = SimpleQueue(), threading.Event()
        self.add, self.ambient = self._waiting.put, room(8)
        threading.Thread(target=self._feed, daemon=True).start()
        self.url = self.logged("The page is at").split()[-1]

    def __exit__(self, *details):
        self._ended.set()
        super().__exit__(*details)

    def _feed(self):
        with suppress(OSError, ValueError):
            for start in count(0, RATE // 4):
                if self._ended.wait(0.25):
                    return
                usual = self.ambient.take(range(start, start + RATE // 4), mode="wrap")
                self.play(usual if self._waiting.empty() else self._waiting.get())


@contextmanager
def keep_hearing(hub):
    """Give a hub with no daemon a quiet room, so that its page says that it is listening."""
    ended = threading.Event()

    def feed():
        while not ended.wait(0.25):
            hub.hear(Block(samples := room(0.25), samples, RATE))
            hub.tick()

    (feeder := threading.Thread(target=feed, daemon=True)).start()
    try:
        yield
    finally:
        ended.set()
        feeder.join()


@contextmanager
def sub_path_proxy(prefix, port):
    """Serve a local port under a path, which is stripped, and yield the URL."""

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)) as inner:
                inner.sendall(self.request.recv(65536).replace(f" {prefix}/".encode(), b" /", 1))
                while True:
                    ready = select.select([inner, self.request], [], [])[0][0]
                    if not (content := ready.recv(65536)):
                        return
                    (self.request if ready is inner else inner).sendall(content)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as proxy:
        proxy.daemon_threads = True
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{proxy.server_address[1]}{prefix}/"
        finally:
            proxy.shutdown()
