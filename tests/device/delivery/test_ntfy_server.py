"""Pushes through ntfy's own server, as a phone gets and answers them."""

import io
import json
from urllib.parse import urlsplit

import numpy as np
import pytest
import soundfile

from auricle.device.config.delivery import DeliverySettings, SinkSettings
from auricle.device.config.schema import Settings
from auricle.device.delivery.sinks.base import RateLimitError, SinkError
from auricle.device.delivery.sinks.table import build_sink
from auricle.dsp import RATE
from tests.cli import Running, auricle, until
from tests.device.delivery.test_ntfy import CRY
from tests.happenings import cry, hear, say
from tests.needs import needs_data
from tests.servers import Ntfy, free_port, needs_ntfy, request
from tests.sounds import room
from training.data.corpus import clips


@pytest.fixture
def ntfy(stack, tmp_path):
    return stack.enter_context(Ntfy(tmp_path))


def ringing(pushes):
    return [push for push in pushes if push["priority"] == 5]


@needs_ntfy
@needs_data
def test_a_real_cry_rings_until_its_button_is_tapped_and_else_wakes_a_second_person(
    ntfy, stack, write_config, tmp_path
):
    page = f"http://127.0.0.1:{(port := free_port())}/"
    config = write_config(f"""
        web = {{ address = {port}, url = "{page}" }}
        delivery.sinks = [{{ url = "{ntfy.url("sam")}" }}, {{ url = "{ntfy.url("alex")}", after_s = 300 }}]""")
    options = ("--config", config, "--state-dir", tmp_path / "state")
    token = auricle("pair", "--json", *options).events[0]["token"]
    daemon = stack.enter_context(Running("--input", "-", *options))
    sob, played_s = clips("cries", "dev", source="esc-10")[0].samples, 0

    def paired(route):
        return request(page + route, headers={"Authorization": f"Bearer {token}"})

    def play(seconds, *, crying=True):
        nonlocal played_s
        daemon.play(room(seconds) + crying * np.resize(sob, seconds * RATE))
        played_s += seconds
        until(lambda: json.loads(paired("api/status")[1])["position_s"] > played_s - 1)

    daemon.logged("The page is at")
    play(5, crying=False)
    play(30)
    alert = daemon.event("cry_started")["id"]
    first, again = until(lambda: len(rung := ringing(ntfy.pushes("sam"))) >= 2 and rung[:2])
    assert (first["title"], again["title"]) == ("Auricle: crying", "Auricle: still crying")
    assert first["click"] == f"{page}?alert={alert}" and token not in json.dumps(first)
    assert (first["actions"][0]["label"], first["actions"][0]["clear"]) == ("I'm on it", True)
    sound, rate = soundfile.read(io.BytesIO(paired(f"api/events/{alert}/clip")[1]))
    assert (rate, len(sound)) == (RATE, 15 * RATE) and sound[:RATE].std() < sound[2 * RATE :].std() / 10
    assert ntfy.tap(again) == ntfy.tap(first) == 200
    play(310)
    play(20, crying=False)
    until(lambda: "Auricle: quiet again" in [push["title"] for push in ntfy.pushes("sam")])
    pushes = ntfy.pushes("sam")
    answered = [push["title"] for push in pushes].index("Auricle: someone is on it")
    assert {push["priority"] for push in pushes[answered:]} == {2} and not ntfy.pushes("alex")

    play(200)
    assert ntfy.tap(first) == 409 and not ntfy.pushes("alex")
    play(110)
    escalated = ntfy.pushes("alex", 1)[0]
    assert (escalated["title"], escalated["priority"]) == ("Auricle: crying", 5)
    assert urlsplit(escalated["click"]).query == f"alert={daemon.event('cry_started', after=alert)['id']}"
    assert ntfy.tap(escalated) == 200
    until(lambda: [push["title"] for push in ntfy.pushes("sam")].count("Auricle: someone is on it") == 2)
    assert not [path for path in (tmp_path / "state").rglob("*") if path.suffix in (".wav", ".flac")]


@needs_ntfy
def test_a_pasted_web_address_is_pushed_to_in_words(ntfy, deliver):
    pasted = f"http://{ntfy.address}/baby"
    assert "ntfy://" in auricle("notify-test", "--notify", pasted).stderr
    assert (ntfy.pushes("baby")[-1]["title"], ntfy.pushes("baby")[-1]["priority"]) == ("Auricle: test", 5)
    hub = deliver(pasted)
    cry(hub)
    ntfy.pushes("baby", 4)
    hub.delivery.reconfigure()
    say(hub, "lamp")
    hear(hub, 20)
    hub.stop()
    assert [push["title"] for push in ntfy.pushes("baby")[3:]] == ["Auricle: crying", "Auricle: still crying"]


@pytest.mark.parametrize(
    ("pasted", "meant"),
    [
        ("https://ntfy.sh/cot-7f3k", "ntfys://ntfy.sh/cot-7f3k?mode=private"),
        (" ntfy.sh/cot-7f3k/ ", "ntfys://ntfy.sh/cot-7f3k?mode=private"),
        ("HTTPS://me:p%40ss@NTFY.SH/Cot?priority=4", "ntfys://me:p%40ss@ntfy.sh/Cot?mode=private&priority=4"),
        ("https://ntfy.sh/cot?template=yes", "https://ntfy.sh/cot?template=yes"),
        ("https://example.org/cot", "https://example.org/cot"),
    ],
)
def test_an_address_on_the_public_server_is_known_without_asking(pasted, meant):
    assert [sink.url for sink in DeliverySettings(notify=(pasted,)).named().values()] == [meant]


@needs_ntfy
@pytest.mark.parametrize("through_apprise", ["", "?tags=baby"])
@pytest.mark.parametrize(
    ("limit", "words", "lasts"),
    [
        ({"visitor_request_limit_burst": 1, "visitor_request_limit_replenish": "1h"}, "passes within seconds", False),
        ({"visitor_message_daily_limit": 1}, "until tomorrow", True),
    ],
    ids=["throttle", "quota"],
)
def test_the_short_throttle_is_told_from_the_daily_quota(tmp_path, limit, words, lasts, through_apprise):
    with Ntfy(tmp_path, **limit) as ntfy:
        build_sink(SinkSettings(ntfy.url("baby")), Settings()).send(CRY)
        with pytest.raises(SinkError, match=words) as refusal:
            build_sink(SinkSettings(ntfy.url("baby") + through_apprise), Settings()).send(CRY)
    assert isinstance(refusal.value, RateLimitError) == lasts
