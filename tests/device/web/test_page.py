"""The page in real Chromium, against the real daemon."""

import signal
import time
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime, timedelta
from urllib.parse import urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

from auricle.device.actions.relays import RelayService
from auricle.device.config.setup import Setup
from auricle.device.modes.cry.mode import CryMode
from auricle.device.modes.cry.teaching import answers, last_care, log_care
from auricle.device.web.token import ensure_token, read_token
from auricle.dsp import RATE
from auricle.lexicon.events import Command, CryEnded, CryStarted, Event, SustainedSound
from tests.browser import MARKUP, SIZES, Nursery, assert_accessible, fits, keep_hearing, press, sub_path_proxy, tab
from tests.cli import until
from tests.happenings import calm, cry
from tests.needs import needs_program
from tests.sounds import crying, room, tone

pytestmark = needs_program("chromium")
# Puts meters before the loudspeaker, so that the tests check the sound itself. One hears it as it is `now`. The other
# hears an endless echo, and so whether there was `ever` a sound, however late a busy machine lets it be asked.
METER = """
const connect = AudioNode.prototype.connect, meters = new Map();
AudioNode.prototype.connect = function (next) {
  if (next instanceof AudioDestinationNode) {
    if (!meters.has(next)) {
      const [now, ever] = [0, 1].map(() => new AnalyserNode(next.context, { fftSize: 32768 }));
      const echo = new DelayNode(next.context, { delayTime: 0.5 });
      now.connect(echo).connect(ever).connect(echo);
      connect.call(ever.connect(new GainNode(next.context, { gain: 0 })), next);
      meters.set(next, { now, ever });
    }
    connect.call(this, meters.get(next).now);
  }
  return connect.call(this, next);
};
window.loud = (when) => [...meters.values()].some((pair) => {
  const samples = new Float32Array(32768);
  pair[when].getFloatTimeDomainData(samples);
  return samples.some((sample) => Math.abs(sample) > 0.1);
});
"""


@pytest.fixture(params=SIZES)
def page(request, browser):
    with tab(browser, request.param) as page:
        page.add_init_script(METER)
        yield page


def sounds(page, loud, when="now"):
    until(lambda: page.evaluate(f"loud({when!r})") == loud, "sound" if loud else "silence")


def test_a_night_by_keyboard_arming_a_cry_feedback_and_losing_the_daemon(page, tmp_path):
    with Nursery("--state-dir", tmp_path) as daemon:
        page.goto(daemon.url)
        expect(page.get_by_role("alert")).to_have_text("No crying")
        expect(page.locator("#armed")).to_have_text("Not armed")
        press(page, "Arm and test")
        sounds(page, True, "ever")
        expect(page.locator("#armed")).to_have_text("Armed")
        sounds(page, False)

        daemon.add(crying())
        daemon.ambient = crying(before_s=0.5, after_s=0.5)
        expect(page.get_by_role("alert")).to_have_text("Crying")
        sounds(page, True)
        press(page, "I’m on it")
        assert daemon.event("acknowledged")["episode"] == daemon.event("cry_started")["id"]
        sounds(page, False)
        daemon.ambient = room(8)
        daemon.add(room(20))
        expect(page.locator("#timeline")).to_contain_text("Cried for")

        press(page, "Tired")
        expect(page.get_by_role("button", name="Tired")).to_have_attribute("aria-pressed", "true")
        assert CryMode(Setup(tmp_path)).references().counts() == {"tired": 1}
        page.get_by_role("button", name="Fed").press("Enter")
        expect(page.locator("#timeline")).to_contain_text("Fed")
        page.get_by_role("slider", name="Sensitivity").press("End")
        until(lambda: page.request.get(f"{daemon.url}api/status").json()["sensitivity"] == 1)
        press(page, "Mute 15 min")
        expect(page.locator("#muted")).to_contain_text("Muted until")
        assert fits(page)

        # A frozen daemon leaves its socket open, as a power cut does.
        daemon.process.send_signal(signal.SIGSTOP if page.viewport_size == SIZES["phone"] else signal.SIGTERM)
        expect(page.get_by_role("alert")).to_have_text("Connection lost")
        assert_accessible(page)
        sounds(page, True)
        press(page, "Silence this alarm")
        sounds(page, False)
        if page.viewport_size == SIZES["phone"]:
            daemon.process.send_signal(signal.SIGCONT)
            expect(page.get_by_role("alert")).not_to_have_text("Connection lost")


def test_pairing_a_command_named_script_a_clip_and_live_sound(page, tmp_path, write_config):
    settings = f'name = "{MARKUP}"\nclassic = true\nmodes = ["command", "logger"]\n[web]\nhosts = ["baby.test"]'
    dialogs = []
    page.on("dialog", lambda dialog: dialogs.append(dialog.message) or dialog.dismiss())
    with Nursery("--state-dir", tmp_path, "--config", write_config(settings)) as daemon:
        page.goto(daemon.url)
        expect(page.get_by_role("alert")).to_have_text("Not paired")
        assert_accessible(page)
        page.goto(f"{daemon.url}#{read_token(tmp_path)}")
        expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
        assert page.url == daemon.url

        seconds = np.arange(round(0.6 * RATE)) / RATE
        word = sum(np.sin(2 * np.pi * n * (130 + 60 * seconds) * seconds) / n for n in range(1, 12))
        said = np.concatenate([room(3), 0.1 * word * np.hanning(len(word)) + room(0.6), room(3)])
        page.get_by_role("textbox", name="Name of a new command").fill(MARKUP)
        press(page, "Record")
        until(lambda: page.request.get(f"{daemon.url}api/status").json()["recording"])
        daemon.add(said)
        expect(page.locator("#commands li")).to_contain_text(f"{MARKUP}1 take")
        until(
            lambda: daemon.add(said) or page.wait_for_timeout(700) or any(e["type"] == "command" for e in daemon.events)
        )
        expect(page.locator("#timeline")).to_contain_text(f"“{MARKUP}”")
        assert (page.locator("body script, img").count(), dialogs, fits(page)) == (0, [], True)

        with page.expect_response("**/clip") as clip:
            page.get_by_role("button", name="Play or stop").first.press("Enter")
        expect(page.locator("#timeline").get_by_text("Stop")).to_have_count(0)
        assert clip.value.ok and not page.locator("#toast").text_content()

        with page.expect_response("**/api/audio"):
            press(page, "Listen")
        daemon.add(tone(2))
        sounds(page, True, "ever")
        ensure_token(tmp_path, renew=True)
        expect(page.get_by_role("alert")).to_have_text("Not paired")


def test_a_sustained_sound_rings_until_it_is_muted_or_acknowledged(page, serve):
    visit = serve()
    with keep_hearing(hub := visit.hub):
        page.goto(visit.url)
        press(page, "Arm and test")
        sounds(page, True, "ever")
        sounds(page, False)
        hub.publish(SustainedSound(0, 45, "sound", 0.8))
        expect(page.get_by_role("alert")).to_have_text("Ongoing sound")
        expect(page.locator("#timeline")).to_contain_text("A sound that went on")
        assert_accessible(page)
        sounds(page, True)
        press(page, "Mute 15 min")
        sounds(page, False)
        press(page, "Unmute")
        sounds(page, True)
        press(page, "I’m on it")
        sounds(page, False)
        hub.set_readings({})
        expect(page.get_by_role("alert")).to_have_text("No crying")


def test_the_page_pairs_and_works_under_a_proxys_sub_path(page, serve):
    visit, asked = serve('address = "0"\nhosts = ["baby.test"]'), []
    page.on("request", lambda request: asked.append(urlsplit(request.url).path))
    with keep_hearing(visit.hub), sub_path_proxy("/nursery", visit.port) as url:
        page.goto(f"{url}#{read_token(visit.hub.setup.state_dir)}")
        expect(page.get_by_role("alert")).to_have_text("No crying")
        press(page, "Mute 15 min")
        expect(page.locator("#muted")).to_contain_text("Muted until")
        with page.expect_response("**/api/audio"):
            press(page, "Listen")
        assert (page.url, [cookie["path"] for cookie in page.context.cookies()]) == (url, ["/nursery/"])
    assert [path for path in asked if not path.startswith("/nursery/")] == []


@dataclass(frozen=True)
class NearMiss(Event):
    type = "near_miss"
    closest: str = ""
    phrase: str = ""
    word: str = ""


@pytest.fixture
def phone(browser):
    with tab(browser, "phone") as page:
        page.add_init_script(METER)
        yield page


def test_the_chart_opens_drawn_and_a_wrong_tap_is_undone(phone, tmp_path):
    page, setup = phone, Setup(tmp_path)
    with Nursery("--state-dir", tmp_path) as daemon:
        daemon.add(np.concatenate([room(40), crying(), room(20)]))
        daemon.event("cry_ended")
        page.goto(daemon.url)
        page.wait_for_selector("#needs button")
        until(lambda: len(page.locator("#score-line").get_attribute("d").split()) > 50)
        assert float(page.locator("#score-line").get_attribute("d")[1:].split(",")[0]) < 5
        press(page, "Close the guide")

        for need in ("Hunger", "Tired"):
            press(page, need)
            expect(page.get_by_role("button", name=need)).to_have_attribute("aria-pressed", "true")
        assert_accessible(page)
        press(page, "Pain")
        expect(page.locator("#toast")).to_contain_text("was pain")
        press(page, "Undo")
        expect(page.get_by_role("button", name="Tired")).to_have_attribute("aria-pressed", "true")
        assert CryMode(setup).references().counts() == {"tired": 1}
        press(page, "Tired")
        expect(page.get_by_role("button", name="Tired")).to_have_attribute("aria-pressed", "false")
        assert (CryMode(setup).references().counts(), answers(setup)) == ({}, {})

        for kind in ("Slept", "Fed"):
            page.get_by_role("button", name=kind).press("Enter")
            expect(page.locator("#timeline")).to_contain_text(kind)
        press(page, "Undo")
        expect(page.locator("#timeline")).not_to_contain_text("Fed")
        assert list(last_care(setup)) == ["slept"]
        page.get_by_role("button", name="Remove the entry").press("Enter")
        expect(page.locator("#timeline")).not_to_contain_text("Slept")
        assert last_care(setup) == {}


def test_the_week_counts_each_nights_cries_feeds_and_sleep(phone, serve):
    visit = serve()
    hub, today = visit.hub, datetime.now()
    night = (today - timedelta(days=3, hours=12)).replace(hour=23, minute=0)
    for at, seconds in ((night - timedelta(hours=8), 30), (night, 120), (night + timedelta(hours=4), 300)):
        hub.publish(CryStarted(0, 2, "cry", 0.9), ago_s=time.time() - at.timestamp())
        hub.publish(CryEnded(0, seconds, "unsure", 0.0), ago_s=time.time() - at.timestamp() - seconds)
    for kind, minutes in (("fed", 5), ("slept", 30), ("woke", 50)):
        log_care(hub.setup, kind, night + timedelta(minutes=minutes))
    with keep_hearing(hub):
        phone.goto(visit.url)
        press(phone, "Week")
        rows = phone.locator("#nights li")
        expect(rows.nth(3)).to_contain_text("2 cries, 7 min1 cry by day · 1 feed · slept 20 min")
        assert (rows.filter(has_text="No cries").count(), rows.nth(3).locator(".wail").count()) == (6, 3)
        assert_accessible(phone)
        cry(hub)
        expect(phone.get_by_role("alert")).to_have_text("Crying")
        assert_accessible(phone)
        calm(hub)


def test_listening_stays_silent_until_something_sounds_and_goes_on_in_a_hidden_page(phone, tmp_path):
    with Nursery("--state-dir", tmp_path) as daemon:
        daemon.ambient = room(8, level=0.03)
        until(lambda: phone.request.get(f"{daemon.url}api/status").json()["level_db"] > -35)
        phone.goto(daemon.url)
        press(phone, "Listen")
        sounds(phone, True)
        phone.get_by_label("Only when something sounds").check()
        expect(phone.locator("#listen-state")).to_have_text("Silent until something sounds.")
        sounds(phone, False)

        # As with the screen off: the page is hidden, and no new timer or frame ever fires.
        phone.evaluate("""() => {
          Object.defineProperties(document, { hidden: { value: true }, visibilityState: { value: "hidden" } });
          document.dispatchEvent(new Event("visibilitychange"));
          window.setTimeout = window.setInterval = window.requestAnimationFrame = () => 0;
        }""")
        daemon.ambient = np.concatenate([tone(1) + room(1, level=0.03), room(1, level=0.03)])
        sounds(phone, True)
        daemon.ambient = room(8, level=0.03)
        sounds(phone, False)


def test_voice_control_shows_what_was_heard_and_switches_within_max_on_s(phone, serve):
    page, relays = phone, "[relays.lamp]\npin = 17\nmax_on_s = 600\n[relays.fan]\npin = 27\nmax_on_s = 0.2"
    pattern = "(light | start) the lamp"
    visit = serve(top=f'modes = ["phonological"]\n{relays}\n[[commands]]\nsay = "{pattern}"\nrelay = "lamp"\ndo = "on"')
    with keep_hearing(hub := visit.hub), closing(RelayService(hub)):
        page.goto(visit.url)
        lamp = page.get_by_role("switch", name="lamp")
        expect(page.locator("#commands")).to_contain_text(pattern)
        hub.publish(Command(hub.position_s, hub.position_s + 60, pattern, 0.9, phrase="light the lamp"))
        expect(page.locator("#heard")).to_have_text("“light the lamp”")
        expect(lamp).to_be_checked()
        lamp.tap()
        expect(lamp).not_to_be_checked()
        assert hub.relays == {"lamp": False, "fan": False}
        page.get_by_role("switch", name="fan").tap()
        expect(page.locator("#timeline")).to_contain_text("fan went off after its longest on-time")
        hub.publish(NearMiss(0, 1, "near_miss", 0.4, pattern, "light the lamp", MARKUP))
        expect(page.locator("#heard")).to_have_text("Nearly “light the lamp”")
        expect(page.locator("#heard-note")).to_contain_text(MARKUP)
        press(page, "Pause")
        expect(page.get_by_role("alert")).to_have_text("Paused")
        assert_accessible(page)
        press(page, "Resume")
        until(lambda: not hub.commands_paused)
        for unneeded in ("Week", "Clips", "Arm and test", "Fed", "Mute 1 h", "Sensitivity"):
            expect(page.get_by_text(unneeded, exact=True)).to_be_hidden()
