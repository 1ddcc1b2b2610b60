"""A device with every mode on, driven only through its command line and HTTP."""

import json
import re
import urllib.error
import urllib.request

from tests.cli import Running, auricle, until
from tests.sounds import room

SETTINGS = """
name = "Pinned"
room = "Nursery"
modes = ["cry", "command", "logger"]
gpio = "mock"

[cry]
keep_audio = true
end_after_s = 2

[logger]
format = "{format}"
timezone = "UTC"
min_free_mb = 0

[web]
address = "127.0.0.1:0"
hosts = ["nursery.example.org"]

[relays.lamp]
pin = 17
max_on_s = 60

[[commands]]
name = "lamp"
relay = "lamp"

[[delivery.sinks]]
name = "home"
url = "{url}"
"""


class Device(Running):
    """The daemon on a pipe, with a webhook named `home`."""

    def __init__(self, state, url, *, clip_format="wav"):
        self.state, self.config = state, state.with_name("auricle.toml")
        self.config.write_text(SETTINGS.format(url=url, format=clip_format))
        super().__init__("--input", "-", "--config", self.config, "--state-dir", state)
        self.play(room(1))
        self.page = re.search(r"http://[\d.:]+", self.logged("http://")).group()
        self.token = until(lambda: self._pairing().stdout and self._pairing().events)[0]["token"]

    def ask(self, path, body=None, *, method=None):
        """Return the status, and the body unless it is an endless stream."""
        sent = None if body is None else json.dumps(body).encode()
        headers = {"Authorization": f"Bearer {self.token}"}
        request = urllib.request.Request(self.page + path, sent, headers, method=method)
        try:
            reply = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=60)
        except urllib.error.HTTPError as error:
            reply = error
        with reply:
            if path in ("/api/stream", "/api/audio"):
                return reply.status, None
            return reply.status, json.load(reply) if "json" in reply.headers["Content-Type"] else reply.read()

    def _pairing(self):
        return auricle("pair", "--json", "--config", self.config, "--state-dir", self.state, expect=None)
