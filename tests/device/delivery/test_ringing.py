"""When each phone rings, on a hub whose stream's time is played by hand."""

from dataclasses import replace
from datetime import datetime
from itertools import pairwise

import pytest

from auricle.device.audio.stream import Block
from auricle.device.bus.alerts import Alert
from auricle.device.bus.state import HubState
from auricle.device.config.delivery import SinkSettings
from auricle.device.delivery import worker
from auricle.device.delivery.message import Urgency, in_words, urgency_of
from auricle.device.delivery.ringing import PushCount, Ringer
from auricle.device.delivery.service import DeliveryService
from auricle.device.delivery.sinks.base import Sink, SinkError
from auricle.device.delivery.sinks.table import SINKS
from auricle.device.gpio.lights import LightService
from auricle.dsp import RATE
from auricle.lexicon.events import AlarmSound, CryNeed, ShortSound, SustainedSound
from tests.cli import until
from tests.happenings import calm, cry, hear
from tests.sounds import room

FIRST, SECOND = "phone://first", 'url = "phone://second"\nafter_s = 100'
HOUR = datetime.now().hour
QUIET_NOW = f'quiet_hours = "{(HOUR + 23) % 24}:00-{(HOUR + 3) % 24}:00"'


class Phones:
    """What each `phone://NAME` was sent. Those that are `down` fail, and all but `free` share a daily limit."""

    def __init__(self):
        self.sent, self.down = [], set()
        self.before_sound_s = 0.0
        """The time that has passed, until a hub first hears. The machine's own clock is kept out of these tests."""

    def got(self, hub, name):
        until(lambda: not any(sink.waiting and not sink.error for sink in hub.status().sinks))
        return [message for to, message in self.sent[:] if to == name]

    def kinds(self, hub, name):
        return [message["type"] for message in self.got(hub, name)]


@pytest.fixture
def phones(monkeypatch):
    phones = Phones()

    class Phone(Sink):
        has_daily_limit = property(lambda self: self.rules.url != "phone://free")

        def send(self, message):
            if (name := self.rules.url.partition("://")[2]) in phones.down:
                raise SinkError("it is down")
            phones.sent.append((name, message))

    monkeypatch.setitem(SINKS, "phone", lambda: Phone)
    monkeypatch.setattr(HubState, "stream_now_s", lambda hub: hub.position_s or phones.before_sound_s)
    return phones


def leap(hub, seconds, step_s=5):
    """Let a long time pass, in long blocks."""
    block = Block(samples := room(step_s), samples, RATE)
    for _ in range(seconds // step_s):
        hub.hear(block)


def lose_sound(hub, seconds):
    hub.listening = False
    hub.fault("microphone", "unplugged")
    for _ in range(seconds):
        hub.position_s += 1
        hub.tick()


def sustain(hub):
    hub.publish(SustainedSound(hub.position_s, hub.position_s, "sound", 1.0))
    hub.set_readings({"sustained_s": 45.0})


def set_sinks(hub, *sinks):
    delivery = replace(hub.setup.settings.delivery, sinks=sinks)
    hub.setup = replace(hub.setup, settings=replace(hub.setup.settings, delivery=delivery))
    hub.delivery.reconfigure()


@pytest.mark.parametrize(("begin", "reminder"), [(cry, "cry_reminder"), (sustain, "sound_reminder")])
def test_a_phone_rings_again_soon_and_then_less_often_until_someone_answers(deliver, phones, begin, reminder):
    hub = deliver(FIRST)
    begin(hub)
    leap(hub, 1000)
    hub.requests.acknowledge()
    leap(hub, 1000)
    alert, *reminders, answer = phones.got(hub, "first")
    assert [round(each["end"], -1) for each in reminders] == [20, 60, 120, 240, 360, 660, 960]
    assert {(each["type"], each["episode"], urgency_of(each)) for each in reminders} == {
        (reminder, alert["id"], urgency_of(alert))
    }
    assert (answer["type"], urgency_of(answer)) == ("acknowledged", Urgency.QUIET)


@pytest.mark.parametrize(
    ("rule", "times"), [("remind_s = 0", []), ("remind_s = 45", [45, 90, 135]), ('types = ["cry_started"]', [])]
)
def test_a_pace_that_the_user_set_is_kept(deliver, phones, rule, times):
    hub = deliver(f'url = "{FIRST}"\n{rule}', "phone://usual")
    cry(hub)
    hear(hub, 140)
    assert [each["end"] for each in phones.got(hub, "first")[1:]] == times


@pytest.mark.parametrize("ends", [False, True], ids=["no sound", "digital silence"])
def test_it_rings_on_when_the_microphone_is_lost_in_mid_cry_and_never_says_quiet(deliver, phones, ends):
    hub = deliver(FIRST, SECOND)
    cry(hub)
    lose_sound(hub, 10)
    if ends:
        calm(hub)
    lose_sound(hub, 95)
    assert sorted(phones.kinds(hub, "first")) == ["cry_reminder", "cry_reminder", "cry_started", "fault"]
    assert "when the monitor stopped hearing" in in_words(phones.got(hub, "first")[-1])[1]
    assert phones.kinds(hub, "second") == ["fault", "cry_started"]
    assert hub.requests.acknowledge() == 1
    lose_sound(hub, 300)
    assert phones.kinds(hub, "first")[4:] == phones.kinds(hub, "second")[2:] == ["acknowledged"]


def test_it_stops_ringing_once_the_microphone_is_back_and_the_room_is_quiet(deliver, phones):
    hub = deliver(FIRST)
    cry(hub)
    lose_sound(hub, 10)
    hub.recover("microphone")
    hub.listening = True
    calm(hub)
    leap(hub, 300)
    assert sorted(phones.kinds(hub, "first")) == ["cry_started", "fault", "recovered"]
    assert hub.status().unanswered is None


def test_a_second_person_is_rung_on_time_and_is_then_reminded_like_the_first(deliver, phones):
    hub = deliver(FIRST, SECOND)
    cry(hub)
    hub.publish(CryNeed(0, 1, "hunger", 0.7))
    hear(hub, 99)
    assert phones.kinds(hub, "second") == []
    hear(hub, 22)
    calm(hub)
    assert phones.kinds(hub, "second") == ["cry_started", "cry_reminder", "cry_ended"]
    title, body = in_words(phones.got(hub, "second")[0])
    assert title == "Auricle: crying" and "nobody has answered" in body


@pytest.mark.parametrize("settle", [calm, lambda hub: hub.requests.acknowledge()], ids=["settled", "answered"])
@pytest.mark.parametrize("restart", [False, True])
def test_a_second_person_hears_nothing_of_a_cry_that_was_dealt_with(deliver, phones, settle, restart):
    hub = deliver(FIRST, SECOND)
    cry(hub)
    hear(hub, 50)
    settle(hub)
    if restart:
        hub.stop()
        hub = deliver(FIRST, SECOND)
    leap(hub, 300)
    if hub.episode:
        calm(hub)
    assert phones.kinds(hub, "second") == []


@pytest.mark.parametrize(("pause_s", "told"), [(20, True), (70, False)])
def test_bouts_with_short_pauses_count_as_one_wait(deliver, phones, pause_s, told):
    hub = deliver(SECOND)
    for _ in range(3):
        cry(hub)
        leap(hub, 30)
        calm(hub)
        leap(hub, pause_s)
    assert ("cry_started" in phones.kinds(hub, "second")) == told


@pytest.mark.parametrize("cries_on", [False, True])
def test_a_wait_outlives_reloads_and_restarts(deliver, phones, cries_on, monkeypatch):
    hub = deliver(FIRST, SECOND)
    cry(hub)
    hear(hub, 30)
    set_sinks(hub, *hub.setup.settings.delivery.sinks, SinkSettings("phone://third"))
    for waited_s in (40, 70):
        hub.alerts.stopping = True
        if hub.episode:
            calm(hub)
        hub.stop()
        monkeypatch.setattr("auricle.device.delivery.waiting.age_s", lambda record, s=waited_s: s * (record["id"] == 1))
        hub = deliver(FIRST, SECOND)
        if cries_on:
            cry(hub)
    hear(hub, 29)
    assert phones.kinds(hub, "second") == []
    hear(hub, 2)
    assert [bool(each.get("late")) for each in phones.got(hub, "second")] == [not cries_on]
    assert "cry_ended" not in phones.kinds(hub, "first")


def test_a_wait_counts_the_time_before_a_restarted_daemon_first_hears(deliver, phones, monkeypatch):
    hub = deliver(FIRST, SECOND)
    cry(hub)
    hub.stop()
    monkeypatch.setattr("auricle.device.delivery.waiting.age_s", lambda _: 0.0)
    hub = deliver(FIRST, SECOND)
    phones.before_sound_s = 60.0
    hear(hub, 45)
    assert phones.kinds(hub, "second") == ["cry_started"]


@pytest.mark.parametrize("cause", ["stop", "microphone", "cry"])
def test_an_unheard_end_is_not_taken_for_the_baby_settling_even_if_the_power_goes_at_once(deliver, phones, cause):
    hub = deliver(FIRST, SECOND, live=True)
    hub.stop()
    ledger = (path := hub.setup.state_dir / "delivery.db").read_bytes()
    hub = deliver(FIRST, SECOND, live=True)
    cry(hub)
    if cause == "stop":
        hub.alerts.stopping = True
    else:
        hub.fault(cause, "it broke")
    calm(hub)
    hub.setup = replace(hub.setup, live=False)  # So that no notice of the stop is stored.
    hub.stop()
    path.write_bytes(ledger)
    hub = deliver(FIRST, SECOND)
    hear(hub, 101)
    assert "cry_started" in phones.kinds(hub, "second")
    assert "cry_ended" not in phones.kinds(hub, "first") + phones.kinds(hub, "second")


def test_an_alert_from_before_a_restart_can_still_be_answered(deliver, phones):
    hub = deliver(FIRST, SECOND)
    cry(hub)
    hub.stop()
    hub = deliver(FIRST, SECOND)
    assert hub.status().unanswered == hub.requests.acknowledge(1) == 1
    leap(hub, 300)
    assert (phones.kinds(hub, "first"), phones.kinds(hub, "second")) == (["cry_started", "acknowledged"], [])


def test_after_a_mute_the_first_person_gets_their_turn_before_the_second(deliver, phones):
    hub = deliver(FIRST, SECOND)
    hub.requests.mute()
    cry(hub)
    leap(hub, 300)
    hub.requests.unmute()
    hear(hub, 95)
    assert "cry_started" in phones.kinds(hub, "first") and "cry_started" not in phones.kinds(hub, "second")
    hear(hub, 10)
    assert "cry_started" in phones.kinds(hub, "second")


@pytest.mark.parametrize("is_first", [False, True])
def test_a_sink_that_is_added_during_a_muted_cry_gets_it_when_the_mute_ends(deliver, phones, hook, is_first):
    hub = deliver(FIRST)
    hub.requests.mute()
    cry(hub)
    if is_first:
        hub.delivery.close()
    added = (SinkSettings("phone://new"), SinkSettings(hook.url))
    delivery = replace(hub.setup.settings.delivery, sinks=added)
    hub.setup = replace(hub.setup, settings=replace(hub.setup.settings, delivery=delivery))
    if is_first:
        hub.delivery = DeliveryService(hub)
    else:
        hub.delivery.reconfigure()
    hear(hub, 30)
    assert phones.kinds(hub, "new") == []
    hub.requests.unmute()
    hear(hub, 2)
    assert sorted(phones.kinds(hub, "new")) == sorted(each["type"] for each in hook.taken) == ["cry_started", "unmuted"]


def test_nothing_holds_back_an_alarm_and_it_says_what_it_is(deliver, phones, hook, stack):
    rules = f'types = ["command"]\ncooldown_s = 600\nafter_s = 600\nremind_s = 0\n{QUIET_NOW}'
    hub = deliver(f'url = "{FIRST}"\n{rules}', f'url = "{hook.url}"\n{rules}')
    stack.callback(LightService(hub).close)
    hub.requests.mute()
    for label in ("smoke", "smoke", "co", "alarm"):
        hub.publish(AlarmSound(0, hub.position_s, label, 1.0))
        hub.requests.acknowledge()
        hear(hub, 30)
    titles = ["SMOKE ALARM", "SMOKE ALARM", "CARBON MONOXIDE ALARM", "ALARM"]
    assert [(in_words(each)[0], urgency_of(each)) for each in phones.got(hub, "first")] == [
        (f"Auricle: {title}", Urgency.TOP) for title in titles
    ]
    assert len(hook.taken) == 4 and hub.status().alarm == "alarm" and all(hub.requests.lights().values())
    hear(hub, 16)
    assert hub.status().alarm is None and not hub.requests.lights()["crying"]


def test_an_alarm_that_sounds_for_an_hour_keeps_being_told_but_less_often(deliver, phones):
    hub = deliver(FIRST)
    for _ in range(120):
        hub.publish(AlarmSound(0, hub.position_s, "smoke", 1.0))
        hub.position_s += 30.1
    times = [each["end"] for each in phones.got(hub, "first")]
    assert len(times) == 30 and max(times) > hub.position_s - 330


def test_a_short_sound_is_one_push_that_mutes_and_rules_hold_back(deliver, phones):
    hub = deliver(FIRST, SECOND, f'url = "phone://asleep"\n{QUIET_NOW}')
    hub.publish(ShortSound(0, 1, "voice", 1.0))
    assert hub.status().short_sound == 1
    leap(hub, 200)
    hub.requests.mute()
    hub.publish(ShortSound(200, 201, "sound", 1.0))
    hub.requests.unmute()
    leap(hub, 200)
    heard = [
        [each["label"] for each in phones.got(hub, name) if "sound" in each["type"]]
        for name in ("first", "second", "asleep")
    ]
    assert heard == [["voice"], [], []] and hub.status().short_sound is None


def test_a_sink_that_failed_on_a_reminder_is_known_to_work_again(deliver, phones, monkeypatch):
    hub = deliver(FIRST)
    cry(hub)
    assert phones.kinds(hub, "first") == ["cry_started"]
    phones.down.add("first")
    hear(hub, 20)
    until(lambda: hub.status().unreached == "failing")
    monkeypatch.setattr(worker, "is_late", lambda _: True)
    hear(hub, 100)
    phones.down.clear()
    until(lambda: hub.status().unreached is None)
    assert phones.kinds(hub, "first") == ["cry_started", "cry_reminder"]


@pytest.mark.parametrize(("cries", "cry_s", "pause_s"), [(1, 28800, 0), (20, 600, 1200)], ids=["on end", "twenty"])
def test_a_bad_night_on_two_phones_that_nobody_answers_takes_half_of_ntfys_day(deliver, phones, cries, cry_s, pause_s):
    hub = deliver(FIRST, SECOND)
    for _ in range(cries):
        cry(hub)
        hub.publish(CryNeed(0, 1, "hunger", 0.7))
        leap(hub, cry_s, 20)
        calm(hub)
        leap(hub, pause_s, 20)
    first, second = phones.kinds(hub, "first"), phones.kinds(hub, "second")
    assert len(first) + len(second) <= 125
    assert first.count("cry_started") == second.count("cry_started") == cries


def use_up(hub, pushes):
    for _ in range(pushes):
        hub.notice("test", "")
    hub.tick()


def bout(hub, pause_s):
    cry(hub)
    hear(hub, 1)
    calm(hub)
    leap(hub, pause_s)


@pytest.mark.parametrize(
    ("url", "limited"),
    [
        ("ntfy://baby", True),
        ("ntfys://baby/?priority=4", True),
        ("ntfys://tk_abc@NTFY.sh:443/baby", True),
        ("ntfy://one/two?mode=cloud", True),
        ("ntfys://me:secret@ntfy.example.org/baby", False),
        ("ntfy://server/ntfy.sh", False),
        ("tgram://123456789:token/987654321", False),
        ("https://example.org/hook", False),
    ],
)
def test_only_ntfys_public_server_has_a_daily_limit(url, limited):
    assert SinkSettings(url).is_on_public_ntfy == limited


def test_a_phone_on_another_service_misses_nothing_however_much_was_pushed(deliver, phones):
    hub = deliver(FIRST, "phone://free")
    use_up(hub, 240)
    for _ in range(3):
        cry(hub)
        hear(hub, 25)
        calm(hub)
    kinds = [kind for kind in phones.kinds(hub, "free") if kind != "notice"]
    assert sorted(kinds) == sorted(3 * ["cry_started", "cry_reminder", "cry_ended"])


def test_pushes_to_another_service_do_not_count(deliver, phones):
    hub = deliver(FIRST, "phone://free")
    use_up(hub, 90)
    bout(hub, 5)
    assert "cry_ended" in phones.kinds(hub, "first")


@pytest.mark.parametrize(("used", "pause_s", "at_once"), [(140, 5, 3), (150, 5, 1), (190, 70, 3), (200, 70, 1)])
def test_further_bouts_wait_before_new_cries_do_and_what_waits_is_still_told(deliver, phones, used, pause_s, at_once):
    hub = deliver(FIRST)
    use_up(hub, used)
    for _ in range(3):
        bout(hub, pause_s)
    assert phones.kinds(hub, "first").count("cry_started") == at_once
    leap(hub, 300)
    told = [each["id"] for each in phones.got(hub, "first") if each["type"] == "cry_started"]
    assert told[-1] == hub.alerts.latest.id


def test_no_reminder_or_short_sound_makes_a_new_cry_wait_and_nothing_an_alarm(deliver, phones):
    hub = deliver(FIRST)
    use_up(hub, 240)
    cry(hub)
    leap(hub, 4820, 20)
    calm(hub)
    leap(hub, 70)
    hub.publish(ShortSound(0, 1, "voice", 1.0))
    cry(hub)
    for _ in range(2):
        hub.publish(AlarmSound(0, hub.position_s, "smoke", 1.0))
    kinds = [kind for kind in phones.kinds(hub, "first") if kind != "notice"]
    assert sorted(kinds) == ["alarm_sound", "alarm_sound", "cry_reminder", "cry_started", "cry_started"]


def test_an_answer_lets_the_next_cry_ring_at_once(deliver, phones):
    hub = deliver(FIRST)
    use_up(hub, 240)
    for _ in range(3):
        cry(hub)
        hub.requests.acknowledge()
        calm(hub)
    assert phones.kinds(hub, "first").count("cry_started") == 3


def test_a_cry_that_waited_and_ended_is_not_told_after_a_mute(deliver, phones):
    hub = deliver(FIRST)
    use_up(hub, 150)
    bout(hub, 5)
    hub.requests.mute()
    bout(hub, 400)
    hub.requests.unmute()
    leap(hub, 400)
    assert phones.kinds(hub, "first").count("cry_started") == 1


def test_the_days_count_outlives_a_restart_and_each_run_says_that_pushes_run_low(deliver, phones):
    for used in (150, 0):
        hub = deliver(FIRST)
        use_up(hub, used)
        for _ in range(3):
            bout(hub, 0)
        hub.stop()
    sent = [(message["type"], message["label"]) for _, message in phones.sent]
    assert (sent.count(("cry_started", "cry")), sent.count(("notice", "push_limit"))) == (2, 2)
    hub = deliver(FIRST)
    hub.position_s += 86400
    for _ in range(2):
        bout(hub, 0)
    assert phones.kinds(hub, "first").count("cry_started") == 4


@pytest.mark.parametrize("count", [1, 2, 4])
@pytest.mark.parametrize(("is_new", "most"), [(True, 242), (False, 199)], ids=["new cries", "bouts"])
def test_a_cry_each_minute_for_days_leaves_pushes_over_and_never_stops_ringing(count, is_new, most):
    pushes, times = PushCount(), []
    pushes.phones, ringers = count, [Ringer(SinkSettings(FIRST), pushes) for _ in range(count)]
    for now_s in range(0, 3 * 86400, 60):
        alert = Alert({"id": now_s, "type": "cry_started"}, now_s, now_s, now_s * is_new)
        for ringer in (ringer for ringer in ringers if not ringer.is_early("cry_started", alert, now_s)):
            ringer.given(alert.record, now_s, first_id=alert.first_id)
            times.append(now_s)
    assert min(later - earlier for earlier, later in zip(times, times[most:], strict=False)) >= 86400
    assert max(later - earlier for earlier, later in pairwise(times)) <= count * 4800
