"""What reaches a phone's service on the wire, at a stand-in for it."""

import json
import subprocess
import sys
from dataclasses import replace

import pytest

from auricle.device.delivery import message, worker
from auricle.device.delivery.repeats import RepeatingFaults
from auricle.lexicon.events import CryNeed, SustainedSound
from tests.cli import auricle, until
from tests.happenings import calm, cry, hear, shown
from tests.servers import Receiver, free_port

# From ntfy's and Pushover's own documentation.
NTFY = {"min": 1, "low": 2, "default": 3, "high": 4, "max": 5, "urgent": 5}


def ntfy(hook, query=""):
    return f"ntfy://{hook.address}/baby?mode=private{query}"


def ntfy_priorities(hook):
    calls = [call for call in hook.calls if call.status == 200]
    return {
        call.body["title"].removeprefix("Auricle: "): NTFY[call.headers.get("X-Priority", "default")] for call in calls
    }


def a_night(hub):
    cry(hub)
    hub.publish(CryNeed(0, 1, "hunger", 0.7))
    hear(hub, 20)
    until(lambda: not hub.status().sinks[0].waiting)
    calm(hub)
    hub.publish(SustainedSound(0, 45, "sound", 1.0))
    hub.fault("microphone", "unplugged")
    hub.recover("microphone")
    hub.notice("restart", "")
    until(lambda: not any(sink.waiting for sink in hub.status().sinks))


@pytest.mark.parametrize(
    ("query", "cry_rank", "sound_rank"),
    [("", 5, 4), ("&priority=urgent", 5, 5), ("&priority=high", 4, 4), ("&Priority=3", 3, 3)],
)
def test_on_ntfy_alerts_ring_and_the_rest_is_quiet_and_the_users_priority_wins(
    deliver, hook, query, cry_rank, sound_rank
):
    a_night(deliver(ntfy(hook, query)))
    assert ntfy_priorities(hook) == {
        **dict.fromkeys(("crying", "still crying", "FAULT"), cry_rank),
        "something keeps sounding": sound_rank,
        **dict.fromkeys(("a hint", "quiet again", "recovered", "notice"), 2),
    }


@pytest.mark.parametrize(
    ("query", "rank", "retry", "tone"),
    [
        ("", "1", None, None),
        ("?priority=emergency", "2", "30", None),
        ("?priority=2&retry=60&sound=siren", "2", "60", "siren"),
    ],
)
def test_on_pushover_alerts_pass_the_quiet_hours_in_the_phones_own_tone(
    deliver, hook, in_apprise, monkeypatch, query, rank, retry, tone
):
    monkeypatch.setattr(message, "LATE_S", 3600)
    in_apprise(f"from apprise.plugins.pushover import NotifyPushover; NotifyPushover.notify_url = {hook.url!r}")
    a_night(deliver(f"pover://{'u' * 30}@{'t' * 30}{query}"))
    ranks = {sent["title"].removeprefix("Auricle: "): sent["priority"] for sent in hook.taken}
    assert [ranks[title] for title in ("crying", "still crying", "FAULT", "something keeps sounding")] == [rank] * 4
    assert [ranks[title] for title in ("a hint", "recovered", "notice")] == ["-1"] * 3
    assert {(sent.get("retry"), sent.get("sound")) for sent in hook.taken if sent["priority"] == rank} == {
        (retry, tone)
    }


def test_apprise_stays_out_of_the_daemons_memory(hook):
    program = f"""
import sys
from auricle.device.cli.main import main
sys.argv[1:] = ["notify-test", "--notify", "json://{hook.address}/"]
try:
    main()
finally:
    assert not {{"apprise", "requests"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True, capture_output=True)
    assert len(hook.taken) == 1


@pytest.mark.parametrize(
    ("trouble", "error"),
    [("import os; os._exit(3)", "ended with status 3"), ("import signal; signal.raise_signal(14)", "in time")],
)
def test_an_apprise_that_dies_or_hangs_is_an_outage_and_the_cry_goes_out_later(
    deliver, hook, in_apprise, trouble, error
):
    in_apprise(trouble)
    hub = deliver(f"json://{hook.address}/")
    cry(hub)
    until(lambda: error in (hub.status().sinks[0].error or ""))
    in_apprise("")
    until(lambda: hook.taken)
    assert [sent["title"] for sent in hook.taken] == ["Auricle: crying"]


def test_a_fault_that_leaves_the_monitor_hearing_does_not_ring_at_the_top(deliver, hook):
    deliver(ntfy(hook)).fault("lights", "no such pin")
    until(lambda: hook.taken)
    assert ntfy_priorities(hook) == {"FAULT": 3}


def test_a_tap_opens_the_page_at_the_alert_unless_the_url_names_another_link(deliver, hook, stack):
    other = stack.enter_context(Receiver())
    hub = deliver(ntfy(hook), ntfy(other, "&click=https://example.org/"))
    hub.link = "http://nursery.local:8770/"
    cry(hub)
    hub.stop()
    links = [each.calls[0].headers["X-Click"] for each in (hook, other)]
    assert links == ["http://nursery.local:8770/?alert=1", "https://example.org/"]


def cut(hub, *, calm_s):
    hub.fault("microphone", "unplugged")
    hub.position_s += 3
    hub.tick()
    hub.recover("microphone")
    hub.position_s += calm_s
    hub.tick()


@pytest.mark.parametrize("calm_s", [2, 200, 1200])
def test_thirty_cuts_are_at_most_six_pushes_and_a_webhook_gets_them_all(deliver, hook, stack, calm_s):
    webhook = stack.enter_context(Receiver())
    hub = deliver(ntfy(hook), webhook.url)
    for _ in range(30):
        cut(hub, calm_s=calm_s)
    hub.position_s += 3000
    hub.tick()
    until(lambda: not any(sink.waiting for sink in hub.status().sinks))
    titles = [sent["title"].removeprefix("Auricle: ") for sent in hook.taken]
    assert len(titles) <= 6 and set(titles) == {"FAULT", "recovered", "FAULT again", "settled"}
    assert "settled, after happening 30 times" in json.dumps(hook.taken)
    assert sorted(event["type"] for event in webhook.taken) == ["fault"] * 30 + ["recovered"] * 30


def test_a_repeating_fault_that_then_stays_is_told_at_the_top(deliver, hook):
    hub = deliver(f'url = "{ntfy(hook)}"\ntypes = ["cry_started"]')
    for _ in range(5):
        cut(hub, calm_s=2)
    hub.fault("microphone", "gone for good")
    for _ in range(3):
        hub.position_s += 61
        hub.tick()
    hub.stop()
    (last,) = (call for call in hook.calls if "this time it stays: gone for good" in call.body["message"])
    assert last.headers["X-Priority"] == "max"


def test_a_fault_that_returns_the_next_day_is_told_as_new():
    faults, fault = RepeatingFaults(), {"type": "fault", "label": "microphone", "message": ""}
    faults.follow(fault, 0)
    faults.follow({**fault, "type": "recovered"}, 10)
    assert faults.follow(fault, 86400) == (False, None)


def test_a_429_is_a_fault_at_once_for_the_other_sinks_and_the_cry_goes_out_later(deliver, hook, stack):
    other, hook.answer = stack.enter_context(Receiver()), lambda _: 429
    hub = deliver(ntfy(hook), other.url)
    cry(hub)
    assert "429 Too Many Requests: its limit of messages is used up" in other.event("fault")["message"]
    hook.answer = lambda _: 200
    assert other.event("recovered")["label"] == "sink:ntfy"
    assert [sent["title"] for sent in hook.taken] == ["Auricle: crying"]


@pytest.mark.parametrize("outage", ["no network", 429, 503])
def test_an_outage_brings_no_alert_nearer_to_being_parked(deliver, stack, monkeypatch, outage):
    port, failures, failed = free_port(), [], worker.SinkWorker._failed
    monkeypatch.setattr(worker.SinkWorker, "_failed", lambda *given: failures.append(failed(*given)))
    if outage != "no network":
        stack.enter_context(Receiver(lambda _: outage, port=port))
    hub = deliver(f"json://127.0.0.1:{port}/")
    cry(hub)
    until(lambda: len(failures) >= 5)
    (sink,) = hub.delivery._workers.values()
    assert not sink.backlog.outbox._refusals and sink.status().waiting == 1


def test_a_mute_holds_back_a_sustained_sound_only_while_it_lasts(deliver, hook):
    hub = deliver(hook.url)
    for goes_on in (False, True):
        hub.requests.mute()
        hub.publish(SustainedSound(0, 45, "goes on" if goes_on else "over", 1.0))
        hub.set_readings({"sustained_s": 50.0 if goes_on else 0.0})
        hub.requests.unmute()
        hear(hub, 2)
    assert hub.requests.acknowledge() == shown(hub, "sustained_sound")[-1]["id"]
    hub.stop()
    assert [event["label"] for event in hook.taken if event["type"] == "sustained_sound"] == ["goes on"]


def test_after_stopped_a_notice_says_once_that_it_listens_again(deliver, hook):
    for _ in range(2):
        hub = deliver(hook.url, live=True)
        hub.listening = False
        hub.tick()
        assert not hub.shown
        hub.listening = True
        hub.tick()
        hub.tick()
        hub.stop()
    assert hook.labels(3) == ["stopped", "started", "stopped"]


def test_held_alerts_cooldowns_and_reminders_outlive_a_reload(deliver, hook, stack):
    cooling = stack.enter_context(Receiver())
    hub = deliver(f'url = "{hook.url}"\nremind_s = 10', f'url = "{cooling.url}"\ncooldown_s = 600')

    def reload(room):
        hub.setup = replace(hub.setup, settings=replace(hub.setup.settings, room=room))
        assert hub.delivery.reconfigure()

    hub.requests.mute()
    cry(hub)
    reload("Attic")
    hub.requests.unmute()
    hear(hub, 7)
    assert hook.event("cry_started")["room"] == cooling.event("cry_started")["room"] == "Attic"
    reload("Cellar")
    hear(hub, 4)
    assert hook.event("cry_reminder")["end"] == 10
    calm(hub)
    cry(hub)
    hub.stop()
    assert [sum(event["type"] == "cry_started" for event in each.taken) for each in (hook, cooling)] == [2, 1]


def test_notify_test_rings_and_links_to_the_page(hook, write_config):
    auricle("notify-test", "--notify", ntfy(hook), "--config", write_config('web.url = "https://example.org/nursery"'))
    assert (hook.calls[0].headers["X-Priority"], hook.calls[0].headers["X-Click"]) == (
        "max",
        "https://example.org/nursery/",
    )
