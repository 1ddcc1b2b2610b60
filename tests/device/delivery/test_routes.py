"""The push's button, an alert's sound and the shifts, through the page's server."""

import io
import json
import tracemalloc

import numpy as np
import pytest
import soundfile

from auricle.device.audio.stream import Block
from auricle.device.bus.clips import ClipService
from auricle.device.web.service import WebService
from auricle.device.web.token import ensure_token
from auricle.dsp import RATE
from auricle.lexicon.events import AlarmSound, CryStarted, SustainedSound
from tests.cli import auricle
from tests.happenings import calm, cry, hear
from tests.servers import request
from tests.sounds import tone

SHIFTS = """
web = { address = "0", hosts = ["nursery.invalid"] }
delivery.notify = []
delivery.sinks = [
    { name = "Sam", url = "ntfy://127.0.0.1:1/sam", quiet_hours = "Mon-Fri 22:00-03:00" },
    { name = "Alex", url = "ntfy://127.0.0.1:1/alex", quiet_hours = "02:30-07:00", after_s = 60 },
    { url = "http://127.0.0.1:1/", types = ["command"] },
]"""


@pytest.fixture
def hub(hub_with, stack):
    hub = hub_with(SHIFTS)
    stack.callback(ClipService(hub).close)
    stack.callback(WebService(hub).close)
    return hub


def paired(hub, route, **headers):
    return request(hub.page + route, headers=headers | {"Authorization": f"Bearer {ensure_token(hub.setup.state_dir)}"})


def tap(hub, alert, secret):
    return request(f"{hub.page}api/events/{alert}/acknowledge", "POST", json.dumps({"secret": secret}))[0]


def play(hub, samples, lost_s=0.0):
    hub.hear(Block(samples, samples, RATE, lost_s))


def sound_of(hub, alert):
    return soundfile.read(io.BytesIO(paired(hub, f"api/events/{alert}/clip")[1]))[0]


def test_a_secret_answers_its_own_alert_and_no_later_one(hub):
    cry(hub)
    secret = hub.alerts.secret(1)
    assert [tap(hub, 1, wrong) for wrong in ("", None, secret[:-1], "é" * 32, hub.alerts.secret(2))] == [401] * 5
    calm(hub)
    assert tap(hub, 1, secret) == 200
    cry(hub)
    assert (tap(hub, 1, secret), tap(hub, 3, secret), hub.status().unanswered) == (409, 401, 3)
    assert (tap(hub, 3, hub.alerts.secret(3)), hub.status().unanswered, hub.status().acknowledged) == (200, None, True)


def test_a_secret_opens_nothing_else_and_ends_with_the_token(hub):
    cry(hub)
    secret = hub.alerts.secret(1)
    body, bearer = json.dumps({"secret": secret, "token": secret}), {"Authorization": f"Bearer {secret}"}
    assert {request(f"{hub.page}api/{route}", "POST", body)[0] for route in ("mute", "acknowledge", "login")} == {401}
    assert {request(f"{hub.page}api/{route}", headers=bearer)[0] for route in ("status", "events/1/clip")} == {401}
    ensure_token(hub.setup.state_dir, renew=True)
    assert (tap(hub, 1, secret), hub.status().unanswered) == (401, 1)


@pytest.mark.parametrize(("kind", "told_after_s"), [(CryStarted, 3), (SustainedSound, 60)])
@pytest.mark.parametrize("before_s", [5, 69, 100])
def test_a_clip_begins_two_seconds_before_the_onset_and_is_loud_enough(hub, kind, told_after_s, before_s):
    play(hub, np.zeros(before_s * RATE, np.float32))
    play(hub, tone(1) / 5)
    play(hub, np.zeros(RATE, np.float32), lost_s=told_after_s - 2)
    hub.publish(kind(before_s, hub.position_s, "cry", 1.0))
    assert len(sound_of(hub, 1)) == min(15, 2 + told_after_s) * RATE
    play(hub, np.zeros(20 * RATE, np.float32))
    sound = sound_of(hub, 1)
    assert len(sound) == 15 * RATE and 0.85 < abs(sound).max() < 0.95
    assert np.flatnonzero(sound)[[0, -1]] == pytest.approx([2 * RATE, 3 * RATE], abs=2)


def test_a_clip_is_sent_in_ranges_and_each_word_of_an_alarm_leads_to_it(hub):
    hear(hub, 3)
    for _ in range(12):
        hub.publish(AlarmSound(2.0, hub.position_s, "smoke", 1.0))
    whole = paired(hub, "api/events/1/clip")[1]
    assert paired(hub, "api/events/12/clip", Range="bytes=0-1") == (206, b"RI")
    assert paired(hub, "api/events/7/clip", Range="bytes=100-") == (206, whole[100:])
    assert paired(hub, "api/events/1/clip", Range=f"bytes={len(whole)}-")[0] == 416


def test_ten_clips_are_held_within_the_budget_however_many_cries_there_are(hub_with):
    hub, block, held = hub_with(), tone(20), []
    tracemalloc.start()
    try:
        clips = ClipService(hub)
        for _ in range(60):
            cry(hub)
            play(hub, block)
            hub.shown.clear()
            held.append(tracemalloc.get_traced_memory()[0] / 2**20)
    finally:
        tracemalloc.stop()
    assert clips.held() == list(range(51, 61)) and clips.wav(50) is None
    assert max(held) < sum(ClipService.budget_mb(hub.setup).values()) + 0.1 and held[-1] - held[10] < 0.1


def test_the_page_is_told_the_zone_and_the_hours_in_which_a_cry_would_reach_nobody(hub, monkeypatch):
    monkeypatch.setenv("TZ", ":Europe/Berlin")
    overview = json.loads(paired(hub, "api/alerts")[1])
    assert (overview["time_zone"], overview["gaps"]) == ("Europe/Berlin", ["Tue-Sat 02:30-03:00"])
    assert [(sink["name"], sink["cries"], sink["after_s"]) for sink in overview["sinks"]] == [
        ("Sam", True, 0),
        ("Alex", True, 60),
        ("webhook", False, 0),
    ]


@pytest.mark.parametrize(
    ("sinks", "why"),
    [
        ((), "no_sink"),
        (('types = ["cry_ended"]',), "no_sink"),
        (('quiet_hours = "daily"',), "quiet_hours"),
        (('quiet_hours = "daily"', "after_s = 60"), None),
    ],
)
def test_the_status_says_why_a_cry_would_reach_nobody_now(deliver, hook, sinks, why):
    assert deliver(*(f'url = "{hook.url}"\n{rule}' for rule in sinks)).status().unreached == why


def test_a_new_token_says_which_sinks_still_get_alerts(write_config, tmp_path):
    options = ("--config", write_config(SHIFTS), "--state-dir", tmp_path)
    assert "still get alerts: Sam, Alex, webhook." in auricle("pair", "--new", *options).stdout
    assert "still get" not in auricle("pair", *options).stdout
