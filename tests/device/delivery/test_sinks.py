"""Apprise, the heartbeat, and trying the sinks."""

import base64

import pytest

from auricle.device.bus import hub as hub_module
from auricle.device.config.load import load_settings
from auricle.device.delivery import message
from auricle.device.delivery.heartbeat import HeartbeatService
from auricle.device.delivery.probe import ProbeResult, try_sinks, watches_for_death
from auricle.lexicon.events import CryNeed
from tests.cli import auricle, until
from tests.happenings import calm, cry, hear
from tests.needs import needs_program
from tests.servers import Receiver, free_port, make_certificate


def test_a_phone_gets_words_and_only_what_is_worth_a_push(deliver, hook, monkeypatch):
    monkeypatch.setattr(message, "LATE_S", 3600)
    hub = deliver(f"json://{hook.address}/", top='name = "Ada"\nroom = "Nursery"')
    cry(hub)
    hub.publish(CryNeed(0, 1, "unsure", 0.1))
    hub.publish(CryNeed(0, 1, "hunger", 0.7))
    hear(hub, 20)
    calm(hub)
    hub.fault("microphone", "unplugged")
    until(lambda: not hub.status().sinks[0].waiting)
    assert {(sent["title"], sent["type"]) for sent in hook.taken} == {
        ("Ada (Nursery): crying", "warning"),
        ("Ada (Nursery): a hint", "info"),
        ("Ada (Nursery): still crying", "warning"),
        ("Ada (Nursery): quiet again", "info"),
        ("Ada (Nursery): FAULT", "failure"),
    }
    assert len(hook.taken) == 5


def test_a_late_push_says_so(deliver, hook):
    url = f"ntfy://{hook.address}/baby?mode=private"
    hook.answer = lambda _: 500
    hub = deliver(url)
    cry(hub)
    hub.stop()
    hook.answer = lambda _: 200
    deliver(url).stop()
    (sent,) = hook.taken
    assert (sent["topic"], sent["title"]) == ("baby", "Late: Auricle: crying")
    assert sent["message"].startswith("This is late: it happened at ")


def test_the_heartbeat_beats_only_while_the_device_hears(hub_with, hook, stack, monkeypatch):
    hub = hub_with(f'[delivery]\nheartbeat_url = "{hook.url}"\nheartbeat_s = 3600')
    heart = HeartbeatService(hub)
    heart.close()

    def beats():
        before = len(hook.calls)
        heart._beat()
        return len(hook.calls) > before

    assert not beats()
    hub.listening = True
    assert beats()
    hub.fault("cry", "the recognizer failed")
    assert not beats()
    hub.recover("cry")
    stack.callback(HeartbeatService(hub).close)
    until(lambda: len(hook.calls) == 2)
    monkeypatch.setattr(hub_module, "STALLED_S", 0)
    assert not beats()


def test_the_heartbeat_stops_while_every_sink_that_is_owed_cries_is_failing(deliver, hook, stack):
    phone, spare, log = (stack.enter_context(Receiver(lambda _: 403)) for _ in range(3))
    log.answer = lambda _: 200
    sinks = (f"ntfy://{phone.address}/baby", spare.url, f'url = "{log.url}"\ntypes = ["command"]')
    hub = deliver(*sinks, top=f'[delivery]\nheartbeat_url = "{hook.url}"\nheartbeat_s = 3600')
    heart = HeartbeatService(hub)
    until(lambda: hook.calls)
    heart.close()
    cry(hub)
    until(lambda: hub.status().unreached == "failing")
    heart._beat()
    assert len(hook.calls) == 1
    spare.answer = lambda _: 200
    until(lambda: hub.status().unreached is None)
    heart._beat()
    assert len(hook.calls) == 2


@pytest.mark.parametrize(
    ("text", "watched"),
    [
        ("", False),
        ('notify = ["http://127.0.0.1:1/"]', False),
        ('notify = ["mqtt://127.0.0.1:1"]', True),
        ('heartbeat_url = "http://127.0.0.1:1/"', True),
    ],
)
def test_only_a_broker_or_a_heartbeat_would_report_a_dead_device(write_config, text, watched):
    assert watches_for_death(load_settings(write_config(f"[delivery]\n{text}"))) == watched


def test_a_probe_alerts_nobody(hub_with, hook):
    hub = hub_with(f'[delivery]\nnotify = ["{hook.url}", "http://127.0.0.1:{free_port()}/"]')
    assert try_sinks(hub.setup, send=False) == [
        ProbeResult("webhook", None),
        ProbeResult("webhook-2", "connection refused"),
    ]
    assert not hook.calls


@needs_program("openssl")
def test_https_needs_a_trusted_certificate_and_carries_the_credentials(hub_with, stack, tmp_path):
    certificate = make_certificate(tmp_path)
    hook = stack.enter_context(Receiver(certificate=certificate))
    trusted = f'ca_file = "{certificate[0]}"'
    tables = [
        f'url = "{hook.url}"',
        f'url = "{hook.url}"\ntoken = "t0ken"\n{trusted}',
        f'url = "https://me:p%40ss@{hook.address}/é?a=1"\n{trusted}',
    ]
    trials = try_sinks(hub_with("".join(f"[[delivery.sinks]]\n{table}\n" for table in tables)).setup, send=True)
    assert "not trusted" in trials[0].error and trials[1].error is trials[2].error is None
    assert {(call.path, call.headers["Authorization"]) for call in hook.calls} == {
        ("/hook", "Bearer t0ken"),
        ("/%C3%A9?a=1", f"Basic {base64.b64encode(b'me:p@ss').decode()}"),
    }


def test_notify_test_tries_each_sink_and_shows_no_secret(hook):
    dead = f"me:s3cret@127.0.0.1:{free_port()}"
    urls = [hook.url, f"http://{dead}/s3cret", f"mqtt://{dead}", f"json://{dead}/s3cret", "nosuch://s3cret"]
    result = auricle("notify-test", "--json", "--verbose", *(f"--notify={url}" for url in urls), expect=1)
    outcomes = {trial["name"]: trial["ok"] for trial in result.events}
    assert outcomes == {"webhook": True, "webhook-2": False, "mqtt": False, "json": False, "nosuch": False}
    assert hook.event("test")["id"] < 0
    assert "s3cret" not in result.stdout + result.stderr
    assert "no sink is set" in auricle("notify-test", expect=2).stderr
