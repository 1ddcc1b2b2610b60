"""The page in real Chromium, against the real daemon."""

import signal
from urllib.parse import urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

from auricle.device.config.setup import Setup
from auricle.device.modes.cry.mode import CryMode
from auricle.device.web.token import ensure_token, read_token
from auricle.dsp import RATE
from auricle.lexicon.events import SustainedSound
from tests.browser import SIZES, Nursery, chromium, keep_hearing, sub_path_proxy, tab
from tests.cli import PATIENCE_S, until
from tests.needs import needs_program
from tests.sounds import crying, room, tone

pytestmark = needs_program("chromium")
expect.set_options(timeout=1000 * PATIENCE_S)
MARKUP = "<script>alert(1)</script><img src=x onerror=alert(2)>"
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


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(params=SIZES)
def page(request, browser):
    with tab(browser, request.param) as page:
        page.add_init_script(METER)
        yield page


def press(page, name):
    page.get_by_role("button", name=name, exact=True).press("Enter")


def sounds(page, loud, when="now"):
    until(lambda: page.evaluate(f"loud({when!r})") == loud, "sound" if loud else "silence")


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]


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
