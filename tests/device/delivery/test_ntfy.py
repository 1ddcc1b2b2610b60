"""The direct route to ntfy, held against Apprise's on the wire."""

import pytest

from auricle.device.config.delivery import SinkSettings
from auricle.device.config.schema import Settings
from auricle.device.delivery.sinks import ntfy
from auricle.device.delivery.sinks.base import Links, RefusedError
from auricle.device.delivery.sinks.ntfy import NtfySink
from auricle.device.delivery.sinks.push import PushSink
from auricle.device.delivery.sinks.table import build_sink, sink_class
from tests.cli import auricle
from tests.servers import Receiver, make_certificate

CRY = {"id": 1, "type": "cry_started", "label": "cry", "score": 0.9, "time": "2026-03-01T02:14:07+01:00"}
CRY |= {"start": 0.0, "end": 1.0, "device": "Zoë's <b>", "room": "Attic"}


@pytest.fixture(autouse=True)
def _no_proxy(monkeypatch):
    for name in ("http_proxy", "https_proxy", "all_proxy"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)


@pytest.mark.parametrize(
    "url",
    [
        "ntfy://My_topic-1",
        "ntfys://baby/?priority=4",
        "ntfy://HOOK/baby",
        "ntfy://HOOK/baby?mode=private&Priority=URGENT",
        "ntfy://tk_abc123@HOOK/baby",
        "ntfy://me:p%40ss@HOOK/baby?click=https%3A%2F%2Fexample.org%2Fa%3Fb%3D1",
    ],
)
def test_the_server_gets_what_apprise_would_send(hook, monkeypatch, in_apprise, url):
    in_apprise(f"from apprise.plugins.ntfy import NotifyNtfy; NotifyNtfy.cloud_notify_url = 'http://{hook.address}'")
    monkeypatch.setattr(ntfy, "PUBLIC_SERVER", f"http://{hook.address}")
    sink = SinkSettings(url.replace("HOOK", hook.address))
    assert sink_class(sink) is NtfySink
    assert NtfySink(sink, Settings()).has_daily_limit == ("HOOK" not in url)
    for kind in (NtfySink, PushSink):
        sender = kind(sink, Settings())
        sender.links = Links("http://nursery.local:8770/?alert=1", "http://nursery.local:8770/answer", "5ec2e7")
        sender.send(CRY)
    ours, theirs = (
        (
            call.path,
            call.body,
            [call.headers.get(name) for name in ("X-Priority", "X-Click", "X-Actions", "Authorization")],
        )
        for call in hook.calls
    )
    assert ours == theirs


@pytest.mark.parametrize(
    "url",
    [
        "ntfy://127.0.0.1/one/two",
        "ntfy://baby?tags=baby",
        "ntfy://baby?priority=loud",
        "ntfy://127.0.0.1/baby?mode=cloud",
        "ntfy://me@127.0.0.1/baby",
        "ntfy://127.0.0.1:99999/baby",
        "ntfy://a..b/baby",
    ],
)
def test_any_other_url_is_left_to_apprise(url):
    assert sink_class(SinkSettings(url)) is PushSink


def test_a_proxy_is_left_to_apprise(monkeypatch):
    monkeypatch.setenv("HTTPS_PROXY", "http://127.0.0.1:1")
    assert sink_class(SinkSettings("ntfy://baby")) is PushSink


def test_a_redirect_that_keeps_the_message_is_followed_and_one_that_drops_it_fails(hook):
    sink = build_sink(SinkSettings(f"ntfy://{hook.address}/baby"), Settings())
    hook.answer = lambda _: 301
    with pytest.raises(RefusedError, match="give the URL that it redirects to"):
        sink.send(CRY)
    answers = iter([308, 200])
    hook.answer = lambda _: next(answers)
    sink.send(CRY)
    assert [sent["topic"] for sent in hook.taken] == ["baby"]


def test_a_long_text_is_cut_to_what_ntfy_shows(hook):
    build_sink(SinkSettings(f"ntfy://{hook.address}/baby"), Settings()).send(
        CRY | {"type": "text", "label": "é" * 5000}
    )
    assert 3900 < len(hook.taken[0]["message"].encode()) <= 4096


def test_over_tls_a_push_loads_no_apprise(tmp_path):
    certificate = make_certificate(tmp_path)
    with Receiver(certificate=certificate) as hook:
        env = {"PYTHONPROFILEIMPORTTIME": "1", "REQUESTS_CA_BUNDLE": str(certificate[0])}
        result = auricle("notify-test", "--notify", f"ntfys://{hook.address}/baby", env=env)
    loaded = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert hook.calls[0].headers["X-Priority"] == "max" and not loaded & {"apprise", "requests"}
