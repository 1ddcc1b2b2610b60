import json
import time
from datetime import datetime

import pytest

from auricle.common.errors import UsageError
from auricle.device.bus.mute import MutePeriod, MuteService
from auricle.device.config.delivery import SinkSettings
from auricle.device.config.load import load_settings
from auricle.device.delivery.backlog import PARKED_S, Outbox
from auricle.device.delivery.message import is_late
from auricle.device.delivery.policy import Policy
from auricle.device.storage.clock import Stamp, age_s, iso_time, stamp
from tests.cli import until
from tests.happenings import calm, cry, hear, say, shown
from tests.servers import Receiver

URL = "http://127.0.0.1:1/"


def kinds(hook):
    return [event["type"] for event in hook.taken]


def at(clock):
    return datetime.fromisoformat(f"2026-01-01T{clock}")


@pytest.mark.parametrize("typed", ["22:00-06:30", " 22 - 6.30 ", "22:00\u201306:30"])
def test_quiet_hours_may_cross_midnight_however_they_are_typed(typed):
    policy, event = Policy(SinkSettings(URL, quiet_hours=typed), ("cry",)), {"type": "command", "label": "lamp"}
    allowed = [policy.allows(event, at(clock), muted=False) for clock in ("21:59", "22:00", "03:00", "06:29", "06:30")]
    assert allowed == [True, False, False, False, True]


def test_a_cooldown_holds_back_only_the_same_kind_and_never_a_fault():
    policy = Policy(SinkSettings(URL, cooldown_s=60, types=("command",)), ("command",))
    said = [("lamp", "10:00:00"), ("lamp", "10:00:59"), ("fan", "10:00:59"), ("lamp", "10:01:00")]
    allowed = [policy.allows({"type": "command", "label": label}, at(clock), muted=False) for label, clock in said]
    assert allowed == [True, False, True, True]
    assert all(policy.allows({"type": "fault", "label": "microphone"}, at("10:00"), muted=True) for _ in range(2))


def test_nothing_silences_a_fault(deliver, hook):
    hour = datetime.now().hour
    quiet = f"{(hour + 23) % 24}:00-{(hour + 2) % 24}:00"
    hub = deliver(f'url = "{hook.url}"\ntypes = ["cry_started"]\ncooldown_s = 600\nquiet_hours = "{quiet}"')
    hub.requests.mute()
    cry(hub)
    hub.fault("microphone", "unplugged")
    hub.stop()
    assert kinds(hook) == ["fault"]


def test_a_mute_holds_back_cries_for_good_but_not_commands(deliver, hook):
    hub = deliver(hook.url)
    hub.requests.mute(5)
    cry(hub)
    say(hub, "lamp")
    calm(hub)
    hub.requests.unmute()
    hear(hub, 1)
    hub.stop()
    deliver(hook.url).stop()
    assert kinds(hook) == ["muted", "command", "unmuted"]


def test_a_mute_expires_and_a_cry_that_outlasts_it_alerts_once(deliver, hook):
    hub = deliver(hook.url)
    hub.requests.mute(5)
    cry(hub)
    hear(hub, 2)
    hub.requests.mute(0.001)
    assert hook.event("unmuted")["label"] == "expired" and hub.status().muted_until is None
    hear(hub, 3)
    calm(hub)
    hub.stop()
    assert kinds(hook) == ["muted", "muted", "unmuted", "cry_started", "cry_ended"]


@pytest.mark.parametrize(
    ("version", "since_s", "until_s", "muted"),
    [(1, -60, 60, True), (1, -60, -1, False), (1, 3600, 3660, False), (2, -60, 60, False)],
    ids=["format 1", "over", "the clock went back", "a newer format"],
)
def test_a_stored_mute_counts_only_if_it_is_surely_still_on(hub_with, version, since_s, until_s, muted):
    hub, now = hub_with(), time.time()
    stored = {"version": version, "from": now + since_s, "until": now + until_s}
    (hub.setup.state_dir / "mute.json").write_text(json.dumps(stored))
    MuteService(hub).close()
    assert bool(hub.status().muted_until) == muted


@pytest.mark.parametrize("minutes", [0, -1, 721, float("nan"), "ten", True])
def test_a_mute_without_a_near_end_is_refused(hub_with, minutes):
    with pytest.raises(UsageError, match="at most 720 minutes"):
        MuteService(hub_with()).mute(minutes)


def test_each_sink_is_reminded_at_its_own_pace_until_the_cry_is_acknowledged(deliver, hook, stack):
    slow, never = stack.enter_context(Receiver()), stack.enter_context(Receiver())
    hub = deliver(f'url = "{hook.url}"\nremind_s = 10', f'url = "{slow.url}"\nremind_s = 25', never.url)
    cry(hub)
    hear(hub, 35)
    assert hub.requests.acknowledge(episode=99) is None
    assert hub.requests.acknowledge() == 1
    hear(hub, 35)
    calm(hub)
    cry(hub)
    assert not hub.status().acknowledged and len(shown(hub, "acknowledged")) == 1
    until(lambda: not any(sink.waiting for sink in hub.status().sinks))
    assert [kinds(each).count("cry_reminder") for each in (hook, slow, never)] == [3, 1, 0]
    assert hook.event("cry_reminder")["episode"] == 1


def test_a_parked_event_gets_one_try_an_hour():
    outbox = Outbox()
    outbox.add(1, "cry_started")
    assert [outbox.refused(1, 0, for_certain=True) for _ in range(3)] == [False, False, True]
    assert (outbox.next(PARKED_S - 1), outbox.next(PARKED_S)) == (None, 1)
    assert outbox.refused(1, PARKED_S, for_certain=True)


def test_a_clock_that_is_set_makes_no_event_late():
    now = stamp()
    assert age_s({"boot": now.boot, "monotonic": now.monotonic, "time": "1970-01-01T00:00:00+00:00"}) < 5
    assert age_s({"boot": "another", "monotonic": now.monotonic, "time": "1970-01-01T00:00:00+00:00"}) > 1e9


@pytest.mark.parametrize(
    "table",
    [
        'url = "s3cret.example/hook"',
        'url = "mqtt://me:s3cret/x@127.0.0.1"',
        'url = "mqtt://me:12#s3cret@127.0.0.1"',
        'url = "mqtt://127.0.0.1/s3cret/+"',
        'url = "http://[s3cret/"',
        'url = "http:///s3cret"',
        'url = "http://127.0.0.1/s3cret"\nquiet_hours = "9-9"',
        'url = "http://127.0.0.1/s3cret"\ntypes = ["cry_start"]',
        'url = "http://127.0.0.1/"\ntoken = "s3cret\\n"',
    ],
)
def test_bad_settings_are_refused_with_their_line_and_no_secret(write_config, table):
    with pytest.raises(UsageError, match=r"line \d+: delivery\.sinks\[1\]") as refusal:
        load_settings(write_config(f"[[delivery.sinks]]\n{table}"))
    assert "s3cret" not in str(refusal.value)


@pytest.mark.parametrize(
    ("set_synced", "now", "why"),
    [
        (False, Stamp(1100, "this", 110, False), None),
        (False, Stamp(1700, "this", 710, False), "expired"),
        (True, Stamp(1100, "next", 20, False), "clock"),
        (False, Stamp(1100, "next", 20, True), "clock"),
        (True, Stamp(1100, "next", 20, True), None),
        (True, Stamp(9000, "next", 20, True), "expired"),
        (False, Stamp(9000, "this", 110, True), "clock"),
        (False, Stamp(500, "this", 110, True), "clock"),
    ],
    ids=["on", "over", "power cut", "set in doubt", "reboot", "long reboot", "step on", "step back"],
)
def test_a_mute_holds_only_while_no_clock_is_in_doubt(set_synced, now, why):
    assert MutePeriod(Stamp(1000, "this", 10, set_synced), 600).why_over(now) == why


def test_an_event_of_an_earlier_boot_is_late_however_fresh_its_time_looks():
    now = stamp()
    fresh = {"boot": now.boot, "monotonic": now.monotonic, "time": iso_time(now.wall)}
    assert (is_late(fresh), is_late({**fresh, "boot": "earlier"})) == (False, True)
