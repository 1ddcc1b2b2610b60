import ssl
import urllib.request

import pytest

from auricle.common.errors import UsageError
from auricle.device.config.setup import Setup
from auricle.device.config.web import WebSettings
from auricle.device.web import guard, protocol, server, service
from auricle.device.web.site import ID, Site
from auricle.device.web.token import ensure_token, read_token
from tests.cli import auricle, until
from tests.needs import needs_program
from tests.servers import make_certificate

PROXIED = 'address = "0"\nhosts = ["baby.test"]'


def log_in(visit):
    cookie = visit("/api/login", {"token": read_token(visit.hub.setup.state_dir)}).headers["Set-Cookie"]
    assert "HttpOnly" in cookie and "SameSite=Strict" in cookie
    return cookie.partition(";")[0]


@pytest.mark.parametrize(
    ("address", "where", "token"),
    [
        ("", ("127.0.0.1", 8770), False),
        (9000, ("127.0.0.1", 9000), False),
        (" LocalHost:80 ", ("localhost", 80), False),
        ("[::1]:80", ("::1", 80), False),
        ("0.0.0.0:80", ("0.0.0.0", 80), True),
        ("[::]:80", ("::", 80), True),
        ("pi.local:80", ("pi.local", 80), True),
    ],
)
def test_only_loopback_needs_no_token(address, where, token):
    assert (WebSettings(address).host_and_port(), WebSettings(address).needs_token) == (where, token)


@pytest.mark.parametrize("address", ["0.0.0.0", ":80", "70000", "on", "http://localhost:80", "-1"])
def test_an_address_that_is_unclear_is_refused(address):
    with pytest.raises(ValueError, match="HOST:PORT or off"):
        WebSettings(address)


def test_off_loopback_every_route_needs_the_token(serve):
    visit = serve('address = "0.0.0.0:0"')
    token = read_token(visit.hub.setup.state_dir)
    visit.service.add_routes(site := Site(guard.Guard(WebSettings(), visit.hub.setup.state_dir, 0)))
    public = ("/static/", "/healthz", "/api/login")
    routes = [
        (each.method, each.rule.replace(ID, "ID")) for each in site.app.routes if not each.rule.startswith(public)
    ]
    assert len(routes) > 15
    routes += [("GET", "/unknown"), ("GET", "/api/mute")]
    for method, path in routes:
        assert visit(f"{path.replace('ID', '1')}?token={token}", method=method).status == 401, path
    assert not visit.hub.shown
    for proof in ({"Authorization": f"Bearer {token}"}, {"Cookie": f"other=1; {log_in(visit)}"}):
        assert token not in (reply := visit("/api/status", **proof)).body.decode() and reply.status == 200
    assert not (visit.hub.setup.state_dir / "web-token").stat().st_mode & 0o007


def test_an_emptied_token_file_lets_nobody_in(serve):
    visit = serve(PROXIED)
    (visit.hub.setup.state_dir / "web-token").write_text("")
    assert visit("/api/login", {"token": ""}).status == visit("/api/status", Authorization="Bearer ").status == 401


def test_a_new_token_ends_old_sessions_and_their_streams(serve):
    visit = serve(PROXIED)
    stream = visit.open("/api/stream", Cookie=(cookie := log_in(visit)))
    assert stream.status == 200
    ensure_token(visit.hub.setup.state_dir, renew=True)
    stream.read()
    assert visit("/api/status", Cookie=cookie).status == 401


def test_wrong_tokens_lock_an_address_for_a_while_but_not_a_paired_phone(serve, monkeypatch):
    visit = serve(PROXIED)
    cookie, token = log_in(visit), read_token(visit.hub.setup.state_dir)
    assert [visit("/api/login", {"token": "é"}).status for _ in range(3)] == [401] * 3
    assert [visit("/api/status", Authorization="Bearer no").status for _ in range(3)] == [401, 401, 429]
    assert (visit("/api/login", {"token": token}).status, visit("/api/status", Cookie=cookie).status) == (429, 200)
    monkeypatch.setattr(guard, "LOCKED_S", 0)
    assert visit("/api/login", {"token": token}).status == 200


@pytest.mark.parametrize("web", ['address = "0"', PROXIED])
def test_other_sites_are_refused_by_host_and_origin(serve, web):
    visit = serve(web)
    proof = {"Authorization": f"Bearer {read_token(visit.hub.setup.state_dir)}"}
    for foreign in (
        {"Host": "other.test"},
        {"Host": "localhost.other.test"},
        {"Origin": "http://other.test"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec_Fetch_Site": "cross-site"},
    ):
        assert (
            visit("/api/mute", {}, **foreign, **proof).status == visit("/api/audio", **foreign, **proof).status == 403
        )
    assert not visit.hub.shown
    assert visit("/api/mute", {}, Origin=visit.url.rstrip("/"), **proof).status == 200
    assert visit("/api/status", Host="baby.test", **proof).status == (200 if web == PROXIED else 403)


def test_connections_are_bounded_in_number(serve, monkeypatch):
    monkeypatch.setattr(server, "MAX_CONNECTIONS_EACH", 2)
    monkeypatch.setattr(protocol, "REQUEST_S", 600)
    visit = serve()
    idle = [visit.raw(), visit.raw()]
    assert visit.raw().recv(1) == b""
    idle[0].close()
    until(lambda: _answers(visit))


def _answers(visit):
    try:
        return visit("/healthz").status == 200
    except ConnectionError:
        return False


def test_a_request_that_never_ends_is_dropped(serve, monkeypatch):
    monkeypatch.setattr(protocol, "REQUEST_S", 0.1)
    assert serve().raw(b"GET / HTTP/1.1\r\nHost: loc").recv(1) == b""


@needs_program("openssl")
def test_tls_uses_the_users_certificate_and_its_renewal(serve, tmp_path):
    certificate, key = make_certificate(tmp_path)
    visit = serve(f'address = "0"\ncertificate = "{certificate}"\nkey = "{key}"')
    for _ in range(2):
        trust = urllib.request.HTTPSHandler(context=ssl.create_default_context(cafile=certificate))
        with urllib.request.build_opener(urllib.request.ProxyHandler({}), trust).open(f"{visit.url}healthz") as reply:
            assert reply.url.startswith("https://") and reply.status == 200
        make_certificate(tmp_path)
    key.write_text("no key")
    with pytest.raises(UsageError, match=r"key\.pem: not a PEM certificate"):
        service.WebService.check(Setup(tmp_path, visit.hub.setup.settings))


def test_pair_shows_a_code_with_the_token_in_the_fragment(tmp_path):
    assert "no phone can reach the page" in auricle("pair", "--state-dir", tmp_path, expect=2).stderr
    shown = auricle("pair", "--state-dir", tmp_path, "--web", "0.0.0.0:8770", "--host", "pi.local").stdout
    assert f"http://pi.local:8770/#{read_token(tmp_path)}\n" in shown and shown.count("█") > 100
