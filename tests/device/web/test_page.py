"""The page's state, alarm and sound, in real Chromium."""

import re
import signal
from datetime import datetime, timedelta
from functools import partial
from urllib.parse import urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

from auricle.device.config.setup import Setup
from auricle.device.modes.cry.mode import CryMode
from auricle.device.web.token import ensure_token, read_token
from auricle.lexicon.events import AlarmSound, ShortSound, SustainedSound
from tests.browser import (
    MARKUP,
    Network,
    Nursery,
    assert_accessible,
    button,
    card,
    centre,
    fits,
    keep_hearing,
    press,
    sounds,
    swipe,
    tap,
)
from tests.cli import until
from tests.happenings import calm, cry, hear, shown
from tests.needs import needs_program
from tests.sounds import crying, room, tone

pytestmark = needs_program("chromium")
BROKEN_WORDS = """() => {
  const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT), broken = [];
  while (texts.nextNode()) {
    const node = texts.currentNode, control = node.parentElement.closest("button, a");
    for (const word of control ? node.data.matchAll(/\\S+/g) : []) {
      const range = new Range();
      range.setStart(node, word.index);
      range.setEnd(node, word.index + word[0].length);
      const [boxes, around] = [range.getClientRects(), control.getBoundingClientRect()];
      if (boxes.length > 1 || boxes[0]?.right > around.right || boxes[0]?.left < around.left) broken.push(word[0]);
    }
  }
  return broken;
}"""


def headline(page):
    return expect(page.get_by_role("alert"))


def armed(page):
    tap(page, "Arm and test")
    sounds(page, True, "ever")
    sounds(page, False)
    return page


@pytest.mark.parametrize("size", ["phone", "desktop"])
def test_a_night_by_keyboard_arming_a_cry_feedback_and_losing_the_daemon(phone_at, size, tmp_path):
    with Nursery("--state-dir", tmp_path) as daemon:
        page = phone_at(daemon.url, size=size)
        headline(page).to_have_text("No crying")
        expect(page.locator("#armed")).to_have_text("Not armed")
        press(page, "Arm and test")
        sounds(page, True, "ever")
        expect(page.locator("#armed")).to_have_text("Armed")
        sounds(page, False)

        daemon.add(crying())
        daemon.ambient = crying(before_s=0.5, after_s=0.5)
        headline(page).to_have_text("Crying")
        sounds(page, True)
        press(page, "I’m on it")
        assert daemon.event("acknowledged")["episode"] == daemon.event("cry_started")["id"]
        sounds(page, False)
        daemon.ambient = room(8)
        daemon.add(room(20))
        expect(page.locator("#timeline")).to_contain_text("Cried for")

        press(page, "Tired")
        expect(button(page, "Tired")).to_have_attribute("aria-pressed", "true")
        assert CryMode(Setup(tmp_path)).references().counts() == {"tired": 1}
        button(page, re.compile("^Fed")).press("Enter")
        expect(page.locator("#timeline")).to_contain_text("Fed")
        for key in ("ArrowRight", "ArrowRight", "End"):
            page.get_by_role("slider", name="Sensitivity").press(key)
        until(lambda: page.request.get(f"{daemon.url}api/status").json()["sensitivity"] == 1)
        press(page, "Mute 15 min")
        expect(page.locator("#muted")).to_contain_text("Muted until")
        assert fits(page)

        # A frozen daemon leaves its socket open, as a power cut does.
        daemon.process.send_signal(signal.SIGSTOP if size == "phone" else signal.SIGTERM)
        headline(page).to_have_text("Connection lost")
        expect(page.locator("#armed")).to_have_text("Cannot hear")
        assert_accessible(page)
        sounds(page, True)
        press(page, "Silence this alarm")
        sounds(page, False)
        if size == "phone":
            daemon.process.send_signal(signal.SIGCONT)
            headline(page).not_to_have_text("Connection lost")


def test_a_phone_pairs_by_the_link_and_is_shut_out_by_a_new_token(phone_at, home):
    visit = home(f'name = "{MARKUP}"\n[web]\nhosts = ["baby.test"]')
    page, state_dir = phone_at(visit.url), visit.hub.setup.state_dir
    headline(page).to_have_text("Not paired")
    assert_accessible(page)
    page.goto(f"{visit.url}#{read_token(state_dir)}")
    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    assert (page.url, page.locator("body script, img").count(), fits(page)) == (visit.url, 0, True)
    ensure_token(state_dir, renew=True)
    headline(page).to_have_text("Not paired")


def test_the_page_pairs_and_works_under_a_proxys_sub_path(phone_at, serve):
    visit = serve('address = "0"\nhosts = ["baby.test"]')
    with keep_hearing(visit.hub), Network(visit.port, "/nursery") as proxy:
        page, asked = phone_at(f"{proxy.url}#{read_token(visit.hub.setup.state_dir)}"), []
        page.on("request", lambda request: asked.append(urlsplit(request.url).path))
        headline(page).to_have_text("No crying")
        page.reload()
        tap(page, "Mute 15 min")
        expect(page.locator("#muted")).to_contain_text("Muted until")
        with page.expect_response("**/api/audio"):
            tap(page, "Listen")
        assert (page.url, [cookie["path"] for cookie in page.context.cookies()]) == (proxy.url, ["/nursery/"])
    assert [path for path in asked if not path.startswith("/nursery/")] == []


def test_a_stream_that_never_begins_shows_the_first_status_and_then_the_loss(phone_at, home):
    page = phone_at("about:blank")
    page.route("**/api/stream", lambda _: None)
    page.goto(home().url)
    headline(page).to_have_text("No crying")
    headline(page).to_have_text("Connection lost", timeout=20_000)


def test_a_sustained_sound_rings_until_it_is_muted_or_acknowledged(phone_at, home):
    hub = (visit := home()).hub
    page = armed(phone_at(visit.url))
    hub.publish(SustainedSound(0, 45, "sound", 0.8))
    headline(page).to_have_text("Ongoing sound")
    expect(page.locator("#timeline")).to_contain_text("A sound that went on")
    sounds(page, True)
    tap(page, "Mute 15 min")
    sounds(page, False)
    tap(page, "Unmute")
    sounds(page, True)
    tap(page, "I’m on it")
    sounds(page, False)
    hub.set_readings({})
    headline(page).to_have_text("No crying")


def test_a_smoke_alarm_rings_through_a_mute_and_a_short_sound_does_not(phone_at, home):
    hub = (visit := home()).hub
    page = armed(phone_at(visit.url))
    hub.publish(ShortSound(0, 1, "voice", 0.8))
    headline(page).to_have_text("A voice")
    sounds(page, True)
    hub.requests.mute()
    sounds(page, False)
    for label, words in (("smoke", "Smoke alarm"), ("co", "Carbon monoxide alarm")):
        hub.publish(AlarmSound(2, 12, label, 1.0))
        headline(page).to_have_text(words)
        sounds(page, True)
        tap(page, "Silence this alarm")
        sounds(page, False)
    expect(page.locator("#timeline .alarm_sound")).to_have_count(1)
    expect(page.locator("#timeline .short_sound")).to_contain_text("A voice")
    assert_accessible(page)


def test_a_push_opens_the_page_at_its_alert_and_plays_the_sound(phone_at, home):
    hub = (visit := home()).hub
    hear(hub, 3)
    cry(hub)
    alert = shown(hub, "cry_started")[0]["id"]
    page = phone_at("about:blank")
    page.add_init_script("const Real = Audio; window.Audio = function () { return (window.player = new Real()); };")
    page.goto(f"{visit.url}?alert={alert}")
    opened = page.locator("#opened")
    expect(opened).to_contain_text("Crying")
    until(lambda: page.evaluate("window.player?.src") == f"{visit.url}api/events/{alert}/clip")
    assert_accessible(page)
    page.evaluate("player.dispatchEvent(new Event('ended'))")  # Whether or not the browser let it play unasked.
    tap(opened, "Play what it heard")
    until(lambda: page.evaluate("player.currentTime") > 0)
    page.goto(f"{visit.url}?alert={alert + 100}")
    expect(card(page, "That alert")).to_contain_text("not among")


def test_arming_during_a_fault_leaves_the_fault_plain(phone_at, home):
    hub = (visit := home()).hub
    hub.fault("muted", "the microphone has given pure silence for 8 s")
    page = phone_at(visit.url)
    tap(page, "Arm and test")
    expect(page.locator("#armed")).to_have_text("Cannot hear")
    expect(page.locator("#faults")).to_contain_text("The microphone is dead or switched off")
    expect(page.locator("body")).to_have_attribute("data-alarm", "")
    assert "Muted" not in page.locator("body").inner_text()
    tap(page, "Silence this alarm")
    sounds(page, False)
    headline(page).to_have_text("Not listening")
    hub.recover("muted")
    expect(page.locator("#armed")).to_have_text("Armed")
    visit("/api/settings", {"modes": ["logger"]})
    headline(page).to_have_text("Not listening for cries")
    sounds(page, True)


def test_the_page_is_green_only_while_a_cry_would_reach_someone(phone_at, home, hook):
    hours = "-".join(f"{datetime.now() + timedelta(hours=shift):%H:%M}" for shift in (-1, 1))
    visit = home(f'[[delivery.sinks]]\nurl = "{hook.url}"\nname = "Sam"\nquiet_hours = "{hours}"')
    page = phone_at(visit.url)
    expect(page.locator("#detail")).to_have_text("A cry would reach nobody now.")
    expect(page.locator("body")).to_have_attribute("data-state", "unreached")
    expect(card(page, "Alarm")).to_contain_text(re.compile(f"these are quiet hours.*would reach nobody: .*{hours[:5]}"))
    expect(card(page, "Alarm")).not_to_contain_text("rely on")
    tap(page, "Settings")
    tap(page, "Send a test")
    expect(card(page, "Alerts on a phone")).to_contain_text("Test sent. A cry would not go here now")
    expect(card(page, "Alerts on a phone")).to_contain_text("A cry would reach nobody now")
    assert_accessible(page)
    visit("/api/settings", {"delivery": {"sinks": [{"url": "http://********1", "quiet_hours": ""}]}})
    tap(page, "Now")
    expect(page.locator("body")).to_have_attribute("data-state", "quiet")
    expect(card(page, "Alarm")).to_contain_text("rely on your push alerts")
    visit.hub.requests.mute()
    expect(page.locator("#detail")).to_contain_text("Alerts are muted until")
    expect(page.locator("body")).to_have_attribute("data-state", "unreached")


def test_a_scroll_that_begins_on_the_slider_changes_nothing_and_a_drag_can_be_undone(phone_at, home):
    hub = (visit := home()).hub
    page = phone_at(visit.url)
    slider = page.locator("#slider")
    expect(page.locator("#unheard")).to_be_visible()

    def scrolls(across, sideways):
        x, y = centre(slider)
        before = page.evaluate("scrollY")
        swipe(page, (x + across, y), (sideways, 160))
        page.evaluate("new Promise(requestAnimationFrame)")
        return page.evaluate("scrollY") < before

    for start in ((-120, 0), (0, 25), (110, -10)):
        until(partial(scrolls, *start), "a scroll")  # On a busy machine a swipe can be taken for a long press.
    expect(page.locator("#sensitivity-value")).to_have_text("0.50")
    assert not (hub.setup.state_dir / "tuning.json").exists()

    swipe(page, centre(slider), (slider.bounding_box()["width"] / 4, 4))
    expect(page.locator("#toast")).to_contain_text("Sensitivity is now 0.75, and was 0.50")
    assert hub.setup.settings.cry.sensitivity == 0.75
    tap(page, "Undo")
    expect(page.locator("#sensitivity-value")).to_have_text("0.50")
    assert hub.setup.settings.cry.sensitivity == 0.5


def test_the_state_and_the_answer_stay_in_view_and_no_word_breaks_with_large_text(phone_at, home):
    hub = (visit := home('modes = ["cry", "logger"]')).hub
    page = phone_at(visit.url)
    headline(page).to_have_text("No crying")
    height = page.locator("#hero").bounding_box()["height"]
    cry(hub)
    expect(button(page, "I’m on it")).to_be_visible()
    assert page.locator("#hero").bounding_box()["height"] == height
    for size in ("100%", "200%"):
        page.evaluate("size => document.documentElement.style.fontSize = size", size)
        for view, last in (("Week", "#nights"), ("Settings", "#settings-view"), ("Now", "#needs")):
            press(page, view)
            expect(page.locator(last)).to_be_visible()
            page.evaluate("scrollTo(0, 1e6)")
            headline(page).to_be_in_viewport(ratio=1)
            expect(button(page, "I’m on it")).to_be_in_viewport(ratio=1)
            assert (view, size, page.evaluate(BROKEN_WORDS), fits(page)) == (view, size, [], True)
    calm(hub)


def test_the_chart_opens_drawn_and_listening_is_silent_until_something_sounds_in_a_hidden_page(phone_at, tmp_path):
    with Nursery("--state-dir", tmp_path) as daemon:
        daemon.ambient = room(8, level=0.03)
        daemon.add(room(62, level=0.03))
        page = phone_at("about:blank")
        until(lambda: page.request.get(f"{daemon.url}api/status").json()["position_s"] > 62)
        page.goto(daemon.url)
        until(lambda: len(page.locator("#score-line").get_attribute("d").split()) > 50)
        assert float(page.locator("#score-line").get_attribute("d")[1:].split(",")[0]) < 5
        tap(page, "Listen")
        sounds(page, True)
        page.get_by_label("Only when something sounds").check()
        expect(page.locator("#listen-state")).to_have_text("Silent until something sounds.")
        sounds(page, False)

        # As with the screen off: the page is hidden, and no new timer or frame ever fires.
        page.evaluate("""() => {
          Object.defineProperties(document, { hidden: { value: true }, visibilityState: { value: "hidden" } });
          document.dispatchEvent(new Event("visibilitychange"));
          window.setTimeout = window.setInterval = window.requestAnimationFrame = () => 0;
        }""")
        daemon.ambient = np.concatenate([tone(1) + room(1, level=0.03), room(1, level=0.03)])
        sounds(page, True)
        daemon.ambient = room(8, level=0.03)
        sounds(page, False)
