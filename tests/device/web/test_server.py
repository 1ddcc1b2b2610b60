import threading
import urllib.error
import urllib.request
from contextlib import closing
from pathlib import Path

import pytest

from auricle.device.bus import supervisor
from auricle.device.config.web import WebSettings
from auricle.device.web import api
from auricle.device.web.server import WebServer
from auricle.device.web.token import read_token
from tests.cli import until


def fail(*_):
    raise ZeroDivisionError


def has_fault(hub, cause):
    hub.tick()
    return cause in hub.faults


def test_the_server_and_its_guard_need_no_daemon(tmp_path):
    def add_routes(site):
        site.get("/api/double/<text>", lambda _, text: [text, text])

    def fetch(**headers):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(urllib.request.Request(f"{server.url}api/double/a", headers=headers)) as reply:
            return reply.read()

    settings = WebSettings("0", hosts=("field.test",))
    with closing(WebServer(settings, tmp_path, supervisor.Supervisor(), add_routes)) as server:
        with pytest.raises(urllib.error.HTTPError, match="401"):
            fetch()
        assert fetch(Authorization=f"Bearer {read_token(tmp_path)}") == b'["a", "a"]'


def test_an_error_on_the_accepting_thread_is_a_fault_and_a_restart(serve, monkeypatch):
    monkeypatch.setattr(supervisor, "PROVEN_S", 600)
    visit = serve()
    with monkeypatch.context() as broken:
        broken.setattr(api, "add_routes", fail)
        assert visit.raw().recv(1) == b""
        until(lambda: has_fault(visit.hub, "thread:web"))
    assert visit("/api/status").status == 200


@pytest.mark.parametrize(("path", "status"), [("/api/status", 500), ("/api/stream", 200)])
def test_an_error_on_a_clients_thread_is_a_fault_and_the_next_is_served(serve, monkeypatch, path, status):
    monkeypatch.setattr(supervisor, "PROVEN_S", 600)
    visit = serve()
    with monkeypatch.context() as broken:
        broken.setattr(visit.hub, "status", fail)
        assert visit.open(path).status == status
        until(lambda: has_fault(visit.hub, "thread:web client"))
    assert visit.open(path).status == 200


def test_a_malformed_request_is_refused_and_is_no_fault(serve):
    visit = serve()
    post = b"POST /api/login HTTP/1.1\r\nHost: localhost\r\n"
    for request, status in [
        (b"GET //[ HTTP/1.1\r\n\r\n", b"400"),
        (b"GET / HTTP/1.1\r\n folded\r\n\r\n", b"400"),
        (b"GET /%ff%00?%ff=\xff HTTP/1.1\r\nHost: localhost\r\nCookie: \xff\r\n\r\n", b"400"),
        (b"GET /%ff%00?%ff=%ff HTTP/1.1\r\nHost: localhost\r\nCookie: \xff\r\n\r\n", b"404"),
        (b"GET /" + b"a" * 20000 + b" HTTP/1.1\r\n\r\n", b"431"),
        (post + b"Content-Length: -1\r\n\r\n", b"400"),
        (post + b"Content-Length: 5000\r\n\r\n", b"413"),
        (post + b"Transfer-Encoding: chunked\r\n\r\nzz\r\n", b"400"),
        (post + b"Transfer-Encoding: chunked\r\n\r\n1400\r\n" + b" " * 0x1400 + b"\r\n0\r\n\r\n", b"413"),
    ]:
        assert (request[:60], visit.raw(request).recv(12)[9:]) == (request[:60], status)
    assert not visit.hub.threads.faults()


def test_every_response_carries_the_security_headers(serve):
    visit = serve()
    for reply in (visit("/"), visit("/static/page.js"), visit("/unknown"), visit("/", Padding="x" * 30_000)):
        assert "default-src 'self'" in reply.headers["Content-Security-Policy"]
        assert (reply.headers["X-Frame-Options"], reply.headers["Cache-Control"]) == ("DENY", "no-store")


def test_once_its_visitors_have_left_the_server_never_wakes(serve):
    visit = serve()
    before = set(threading.enumerate())
    assert visit("/healthz").status == 200
    until(lambda: set(threading.enumerate()) <= before)

    def switches():
        tasks = (Path(f"/proc/self/task/{each.native_id}/status") for each in before if each.name == "web")
        return [line for task in tasks for line in task.read_text().splitlines() if line.startswith("voluntary")]

    def slept_for_two_seconds():
        counted = switches()
        threading.Event().wait(2)
        return counted and switches() == counted

    until(slept_for_two_seconds)
