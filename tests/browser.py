"""Chromium on the page of a daemon that hears a steady room."""

import os
import select
import shutil
import socket
import socketserver
import threading
import time
from contextlib import contextmanager, suppress
from itertools import count
from queue import SimpleQueue

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from auricle.device.audio.stream import Block
from auricle.dsp import RATE
from tests.cli import PATIENCE_S, Running, until
from tests.servers import LoopbackServer
from tests.sounds import room

expect.set_options(timeout=1000 * PATIENCE_S)
MARKUP = "<script>alert(1)</script><img src=x onerror=alert(2)>"
SIZES = {
    "small phone": {"width": 320, "height": 568},
    "phone": {"width": 390, "height": 844},
    "desktop": {"width": 1280, "height": 800},
}
DOUBLE_TAP_S = 0.45
"""Within this long, the page drops a second tap on the same spot."""
# Puts meters before the loudspeaker, so that the tests check the sound itself. One hears it as it is `now`. The other
# hears an endless echo, and so whether there was `ever` a sound, however late a busy machine lets it be asked.
METER = """
const connect = AudioNode.prototype.connect, meters = new Map();
AudioNode.prototype.connect = function (next) {
  if (next instanceof AudioDestinationNode) {
    if (!meters.has(next)) {
      const [now, ever] = [0, 1].map(() => new AnalyserNode(next.context, { fftSize: 32768 }));
      const echo = new DelayNode(next.context, { delayTime: 0.5 });
      now.connect(echo).connect(ever).connect(echo);
      connect.call(ever.connect(new GainNode(next.context, { gain: 0 })), next);
      meters.set(next, { now, ever });
    }
    connect.call(this, meters.get(next).now);
  }
  return connect.call(this, next);
};
window.loud = (when) => [...meters.values()].some((pair) => {
  const samples = new Float32Array(32768);
  pair[when].getFloatTimeDomainData(samples);
  return samples.some((sample) => Math.abs(sample) > 0.1);
});
"""
_DRAWN = "for (const _ of [1, 2]) await new Promise(requestAnimationFrame)"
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
def tab(browser, size, scheme="dark", **options):
    """A page that fails the test if a script raises, or if it asks anything of another host."""
    phone, wrongs = size != "desktop", []
    with browser.new_context(
        viewport=SIZES[size], is_mobile=phone, has_touch=phone, reduced_motion="reduce", color_scheme=scheme, **options
    ) as context:
        context.set_default_timeout(1000 * PATIENCE_S)
        context.on("weberror", lambda raised: wrongs.append(raised.error))
        context.on("request", lambda request: request.url.startswith("http://127.0.0.1:") or wrongs.append(request.url))
        yield context.new_page()
        assert not wrongs


def press(page, name):
    page.get_by_role("button", name=name, exact=True).press("Enter")


def button(within, name):
    return within.get_by_role("button", name=name, exact=isinstance(name, str))


def card(page, title):
    return page.get_by_role("region", name=title, exact=True)


def centre(locator):
    """Scroll something to the middle, and return where it is once that has been drawn."""
    locator.evaluate(f"async (it) => {{ {_DRAWN}; it.scrollIntoView({{ block: 'center' }}); {_DRAWN}; }}")
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def touch(page, *strokes, rest_s=0.0):
    """Put a finger through each stroke's points in turn. The touches carry their times, however busy the machine."""
    session = page.context.new_cdp_session(page)
    at = max(time.time(), getattr(page, "touched_at", 0) + DOUBLE_TAP_S + 0.05)
    for points in strokes:
        moves = [("touchMove" if number else "touchStart", [{"x": x, "y": y}]) for number, (x, y) in enumerate(points)]
        for kind, held in [*moves, ("touchEnd", [])]:
            at += 0.02 if held else 0.02 + rest_s
            session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": held, "timestamp": at})
    page.touched_at = at
    session.detach()


def tap(target, name=None, *, times=1):
    """Tap a locator, or the button of that name within it. Several `times` make a double tap."""
    target = target if name is None else button(target, name)
    page = target.page
    expect(target).not_to_have_attribute("aria-busy", "true")
    if times > 1:
        return touch(page, *[[centre(target)]] * times)
    time.sleep(max(0, getattr(page, "touched_at", 0) + DOUBLE_TAP_S + 0.05 - time.time()))
    target.tap()
    page.touched_at = time.time()
    return None


def swipe(page, start, by):
    """Drag a finger, and rest it before it lifts, so that the page does not glide on."""
    touch(page, [(start[0] + by[0] * step / 4, start[1] + by[1] * step / 4) for step in range(5)], rest_s=0.3)


def sounds(page, loud, when="now"):
    """Wait for sound or silence, on a page that was given the METER."""
    until(lambda: page.evaluate(f"loud({when!r})") == loud, "sound" if loud else "silence")


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]


def assert_accessible(page):
    """Run axe-core on what is shown, light and dark, and check that nothing sticks out at the side."""
    page.emulate_media(color_scheme="light")
    light = Axe().run(page).response["violations"]
    page.emulate_media(color_scheme="dark")  # Only the colours differ.
    dark = page.evaluate("axe.run({ runOnly: ['color-contrast', 'link-in-text-block'] })")["violations"]
    assert not light + dark, [[(each["id"], each["nodes"][0]) for each in found] for found in (light, dark)]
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
    """Give a hub with no daemon a quiet room, or what is put in `hub.ambient`, so that its page is listening."""
    ended, hub.ambient = threading.Event(), room(0.25)

    def feed():
        while not ended.wait(0.25):
            hub.hear(Block(hub.ambient, hub.ambient, RATE))
            hub.tick()

    (feeder := threading.Thread(target=feed, daemon=True)).start()
    try:
        yield
    finally:
        ended.set()
        feeder.join()


class Network(LoopbackServer):
    """What lies between a phone and a local port. With a `prefix` it is a proxy that serves the port under that path.

    While `down`, nothing passes and nothing is closed, and a connection that this has touched stays dead. Each text in
    `lose_answers` makes one request that begins so reach the daemon, and its answer vanish.
    """

    def __init__(self, port, prefix=""):
        self.down, self.lose_answers, self.requests = False, [], []

        class Relay(socketserver.BaseRequestHandler):
            def handle(self):
                with suppress(OSError):
                    self.server._relay(self.request, port, prefix)

        super().__init__(Relay)
        self.url = f"http://{self.address}{prefix}/"

    def _relay(self, outer, port, prefix):
        if not (head := outer.recv(65536).replace(f" {prefix}/".encode(), b" /", 1)):
            return
        self.requests.append(line := head.partition(b" HTTP")[0].decode())
        if lost := next((start for start in self.lose_answers if line.startswith(start)), None):
            self.lose_answers.remove(lost)
        if not self.down:
            with socket.create_connection(("127.0.0.1", port)) as inner:
                inner.sendall(head)
                while True:
                    ready = select.select([inner, outer], [], [])[0][0]
                    content = ready.recv(65536)
                    if self.down:
                        break
                    if not content or (lost and ready is inner):
                        return
                    (outer if ready is inner else inner).sendall(content)
        while outer.recv(65536):
            pass
