"""Cameras on loopback: a real RTSP server, and an HTTP stream whose pace a test decides."""

import http.client
import select
import socket
import socketserver
import ssl
import struct
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import quote, urlsplit

import pytest

from auricle.dsp import RATE
from tests.rtsp_server import LOGIN
from tests.servers import HttpHandler, LoopbackServer, free_port

SYSTEM_PYTHON = "/usr/bin/python3"
needs_rtsp_server = pytest.mark.skipif(
    not any(Path("/usr/lib").glob("*/girepository-1.0/GstRtspServer-1.0.typelib")),
    reason="needs the package gir1.2-gst-rtsp-server-1.0",
)
_HEADER = struct.pack("<4sI8sIHHIIHH4sI", b"RIFF", 0, b"WAVEfmt ", 16, 1, 1, RATE, 2 * RATE, 2, 16, b"data", 2**32 - 1)


class RtspCamera:
    """Plays a WAV file from its start to each client, between `start` and `kill`."""

    def __init__(self, path):
        self._path, self._port, self._process = path, free_port(), None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    def url(self, path="g711", password=LOGIN[1]):
        return f"rtsp://{LOGIN[0]}:{quote(password, safe='')}@127.0.0.1:{self._port}/{path}"

    def start(self):
        command = [SYSTEM_PYTHON, Path(__file__).with_name("rtsp_server.py"), str(self._port), self._path]
        self._process = subprocess.Popen(command, stdout=subprocess.PIPE)
        assert self._process.stdout.readline() == b"ready\n"
        return self

    def kill(self):
        if self._process:
            with self._process:
                self._process.kill()


class HttpCamera(LoopbackServer):
    """Gives each client what `script()` yields: samples to send at once, raw bytes, or seconds to wait."""

    def __init__(self, script, *, status=200, headers=None, opening=_HEADER):
        super().__init__(HttpHandler)
        self._script, self._status, self._headers, self._opening = script, status, headers or {}, opening
        self.clients, self.url = 0, f"http://{self.address}/live?password=hunter2"

    def respond(self, handler):
        self.clients += 1
        handler.send_response(self._status)
        for header in self._headers.items():
            handler.send_header(*header)
        handler.end_headers()
        handler.wfile.write(self._opening)
        for step in self._script():
            if not isinstance(step, int | float):
                handler.wfile.write(step if isinstance(step, bytes) else (step * 32767).astype("<i2").tobytes())
            elif self.ended.wait(step):
                return


class UdpCamera(LoopbackServer):
    """Sends a tone over UDP alone. Asked for TCP, it answers `to_tcp`, or with None it hangs up."""

    def __init__(self, samples, to_tcp):
        super().__init__(_RtspSession)
        self.samples, self.to_tcp, self.url = samples, to_tcp, f"rtsp://{self.address}/cot"


class _RtspSession(socketserver.StreamRequestHandler):
    _OFFER = "v=0\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nm=audio 0 RTP/AVP 96\r\na=rtpmap:96 L16/8000\r\na=control:a\r\n"

    def handle(self):
        port = None
        with suppress(OSError):
            while method := self.rfile.readline().partition(b" ")[0]:
                asked, status = http.client.parse_headers(self.rfile), "200 OK"
                body = self._OFFER if method == b"DESCRIBE" else ""
                headers = {"CSeq": asked["CSeq"], "Session": 7, "Content-Length": len(body)}
                if transport := asked["Transport"]:
                    headers["Transport"] = transport
                    if "TCP" not in transport:
                        port = int(transport.partition("client_port=")[2].partition("-")[0])
                    elif (status := self.server.to_tcp) is None:
                        return
                lines = [f"RTSP/1.0 {status}", *(f"{name}: {value}" for name, value in headers.items()), "", body]
                self.wfile.write("\r\n".join(lines).encode())
                if method == b"PLAY" and port:
                    threading.Thread(target=self._send, args=(port,), daemon=True).start()

    def _send(self, port):
        with socket.socket(type=socket.SOCK_DGRAM) as link:
            for number, part in enumerate(self.server.samples.reshape(-1, 400)):
                header = struct.pack(">BBHII", 0x80, 96, number, 400 * number, 1)
                link.sendto(header + (part * 32767).astype(">i2").tobytes(), ("127.0.0.1", port))
                if self.server.ended.wait(400 / RATE):
                    return


def paced(samples):
    """Yield a script's steps that send `samples` at their own pace."""
    began = time.monotonic()
    for at in range(0, len(samples), RATE // 10):
        yield max(0.0, began + (at / RATE + 0.1) - time.monotonic())
        yield samples[at : at + RATE // 10]


@contextmanager
def refusing_address():
    """Yield a `HOST:PORT` that is ours, and on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{held.getsockname()[1]}"


@contextmanager
def behind_tls(url, certificate):
    """Yield the `rtsps://` or `https://` URL of a relay to `url`."""
    port, context = urlsplit(url).port, ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(*certificate)

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            with (
                suppress(OSError),
                socket.create_connection(("127.0.0.1", port)) as plain,
                context.wrap_socket(self.request, server_side=True) as secure,
            ):
                other = {plain: secure, secure: plain}
                while raw := (ready := select.select(list(other), [], [])[0][0]).recv(1 << 16):
                    other[ready].sendall(raw)

    with LoopbackServer(Relay) as server:
        yield url.replace("://", "s://").replace(f":{port}/", f":{server.port}/")
