"""Real servers on loopback for events to be delivered to: a webhook, ntfy, mosquitto, and a subscriber to it."""

import http.client
import json
import os
import pwd
import random
import shutil
import socket
import socketserver
import ssl
import subprocess
import threading
import time
from contextlib import closing, suppress
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler
from urllib.parse import parse_qsl, urlsplit

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.cli import until

MOSQUITTO = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")
needs_mosquitto = pytest.mark.skipif(MOSQUITTO is None, reason="needs the program mosquitto")
needs_ntfy = pytest.mark.skipif(shutil.which("ntfy") is None, reason="needs the program ntfy")
HANG, DRIP = "hang", "drip"


def free_port():
    """A port below those given to clients. One that is given the port that it calls connects to itself and holds it."""
    for port in random.SystemRandom().sample(range(10_000, 32_768), 100):
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    raise AssertionError("no port is free")


def make_certificate(folder):
    """A self-signed certificate for 127.0.0.1, and its key."""
    certificate, key = folder / "certificate.pem", folder / "key.pem"
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test"
    files = ["-addext", "subjectAltName=IP:127.0.0.1", "-out", certificate, "-keyout", key]
    subprocess.run([*request.split(), *files], check=True, capture_output=True)
    return certificate, key


class LoopbackServer(socketserver.ThreadingTCPServer):
    """Serves each client on a thread, from the start of a `with` block. At its end, `ended` is set."""

    daemon_threads = allow_reuse_address = True
    request_queue_size = 64

    def __init__(self, handler, port=0):
        super().__init__(("127.0.0.1", port), handler)
        self.port, self.ended = self.server_address[1], threading.Event()
        self.address = f"127.0.0.1:{self.port}"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.ended.set()
        self.shutdown()
        self.server_close()


class HttpHandler(BaseHTTPRequestHandler):
    """Hands each request to its server's `respond`, and logs nothing."""

    def do_POST(self):
        with suppress(OSError, ValueError):  # The client may be killed in the middle.
            self.server.respond(self)

    do_GET = do_POST  # noqa: N815

    def log_message(self, *_):
        pass


@dataclass(frozen=True)
class Call:
    path: str
    headers: dict
    body: dict
    status: object
    at: float


class Receiver(LoopbackServer):
    """An HTTP server. `answer(body)` gives each request's status, or HANG or DRIP."""

    def __init__(self, answer=lambda _: 200, *, port=0, certificate=None):
        super().__init__(HttpHandler, port)
        self.answer, self.calls = answer, []
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(*certificate)
            self.socket = context.wrap_socket(self.socket, server_side=True)
        self.url = f"http{'s' if certificate else ''}://{self.address}/hook"

    @property
    def taken(self):
        return [call.body for call in self.calls[:] if call.status == 200]

    def labels(self, count):
        """The labels of what it has taken, once that is at least `count` events."""
        until(lambda: len(self.taken) >= count, lambda: f"{count} events (got {self.taken})")
        return [event["label"] for event in self.taken]

    def event(self, kind):
        return until(lambda: next((event for event in self.taken if event["type"] == kind), None), kind)

    def respond(self, handler):
        raw = handler.rfile.read(int(handler.headers["Content-Length"])) if handler.command == "POST" else b"{}"
        body = dict(parse_qsl(raw.decode())) if "form" in handler.headers.get("Content-Type", "") else json.loads(raw)
        status = self.answer(body)
        self.calls.append(Call(handler.path, dict(handler.headers), body, status, time.monotonic()))
        if status == HANG:
            self.ended.wait()
        elif status == DRIP:
            handler.wfile.write(b"HTTP/1.1 200 OK\r\nX-Slow: ")
            while not self.ended.wait(0.02):
                handler.wfile.write(b"x")
        else:
            handler.send_response(status)
            handler.send_header("Location", "/elsewhere")
            handler.end_headers()


class Broker:
    """mosquitto, which keeps its sessions across `stop` and `start`."""

    def __init__(self, folder, *, login=None, certificate=None, clients=None):
        self.port, self._config = free_port(), folder / "mosquitto.conf"
        self.url = f"mqtt://127.0.0.1:{self.port}"
        lines = [f"listener {self.port} 127.0.0.1", f"user {pwd.getpwuid(os.getuid()).pw_name}", "set_tcp_nodelay true"]
        lines += ["persistence true", f"persistence_location {folder}/", "max_queued_messages 0"]
        if login:
            subprocess.run(["mosquitto_passwd", "-b", "-c", folder / "passwords", *login], check=True)
        lines += [f"password_file {folder}/passwords"] if login else ["allow_anonymous true"]
        lines += [f"certfile {certificate[0]}", f"keyfile {certificate[1]}"] if certificate else []
        lines += [f"cafile {clients}", "require_certificate true"] if clients else []
        self._config.write_text("\n".join(lines) + "\n")

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        log = self._config.with_suffix(".log")
        with log.open("ab") as errors:
            self.process = subprocess.Popen([MOSQUITTO, "-c", self._config], stderr=errors)
        until(lambda: self.process.poll() is not None or self._answers(), "the broker's start")
        assert self.process.poll() is None, log.read_text()[-2000:]

    def stop(self):
        self.process.terminate()
        self.process.wait()

    def _answers(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


def request(url, method="GET", body=None, headers=None):
    """The status and the body of one plain HTTP request, with no proxy."""
    parts = urlsplit(url)
    with closing(http.client.HTTPConnection(parts.netloc, timeout=60)) as connection:
        connection.request(method, f"{parts.path}?{parts.query}".rstrip("?"), body, headers or {})
        with connection.getresponse() as response:
            return response.status, response.read()


class Ntfy:
    """ntfy's own server. `limits` are its options, such as `visitor_message_daily_limit`."""

    def __init__(self, folder, **limits):
        self.address, self._log = f"127.0.0.1:{free_port()}", folder / "ntfy.log"
        (config := folder / "ntfy.yml").write_text("")
        options = {"config": config, "listen_http": self.address, "visitor_request_limit_burst": 100_000} | limits
        self._command = ["ntfy", "serve", *(f"--{key.replace('_', '-')}={value}" for key, value in options.items())]

    def __enter__(self):
        with self._log.open("ab") as errors:
            self._process = subprocess.Popen(self._command, stderr=errors)
        until(lambda: self._process.poll() is not None or self._answers(), "ntfy's start")
        assert self._process.poll() is None, self._log.read_text()[-2000:]
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()

    def url(self, topic):
        return f"ntfy://{self.address}/{topic}"

    def pushes(self, topic, count=0):
        """What a phone on this topic has got, once that is at least `count` pushes."""

        def poll():
            return list(map(json.loads, request(f"http://{self.address}/{topic}/json?poll=1")[1].splitlines()))

        until(lambda: len(poll()) >= count, lambda: f"{count} pushes (got {poll()})")
        return poll()

    @staticmethod
    def tap(push):
        """Send a push's button as the app does, and return the status."""
        (action,) = push["actions"]
        assert action["action"] == "http"
        return request(action["url"], action.get("method", "POST"), action.get("body", ""), action.get("headers"))[0]

    def _answers(self):
        with suppress(OSError):
            return request(f"http://{self.address}/v1/health")[0] == 200


class Subscriber:
    """A lasting session that hears every topic. `heard` holds (topic, payload, retained)."""

    def __init__(self, broker):
        self.heard, subscribed = [], threading.Event()
        self.client = client = Client(CallbackAPIVersion.VERSION2, f"test-{os.urandom(4).hex()}", clean_session=False)
        client.on_message = lambda _, __, m: self.heard.append(
            (m.topic, m.payload.decode("utf-8", "replace"), m.retain)
        )
        client.on_subscribe = lambda *_: subscribed.set()
        client.connect("127.0.0.1", broker.port)
        client.subscribe("#", qos=1)
        client.loop_start()
        until(subscribed.is_set, "the subscription")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()

    def on(self, topic):
        return [payload for name, payload, _ in self.heard[:] if name == topic]

    def json_on(self, topic):
        return [json.loads(payload) for payload in self.on(topic)]
