"""The page with many tabs, a poor network and stray touches, in real Chromium."""

import random
import re

from playwright.sync_api import expect

from auricle.device.modes.cry.teaching import care_since
from tests.browser import Network, button, centre, sounds, swipe, tap, touch
from tests.cli import until
from tests.happenings import calm, cry, shown
from tests.needs import needs_program

pytestmark = needs_program("chromium")
SEED = 1
FED = re.compile("^Fed")


def kinds(hub):
    return [entry["kind"] for entry in care_since(hub.setup, 0)]


def test_seven_tabs_share_one_stream_and_any_of_them_acknowledges(phone_at, home):
    hub = (visit := home()).hub
    usual, tabs = len(hub.on_event), [phone_at(visit.url)]
    for _ in range(6):
        tabs.append(tabs[0].context.new_page())
        tabs[-1].goto(visit.url)
    for closing in (0, 3):
        for _ in range(closing):
            tabs.pop(0).close()
        cry(hub)
        for page in tabs:
            expect(page.get_by_role("alert")).to_have_text("Crying")
        until(lambda: len(hub.on_event) == usual + 2, "one stream, beside the revisions")
        tap(tabs[-1], "I’m on it")
        expect(tabs[0].locator("#detail")).to_contain_text("Someone is on it")
        calm(hub)
        expect(tabs[0].get_by_role("alert")).to_have_text("No crying")
    assert len(shown(hub, "acknowledged")) == 2

    tap(tabs[0], "Arm and test")
    expect(tabs[1].locator("#armed")).to_have_text("Armed in another tab")
    hub.fault("cry_bank", "it is damaged")
    expect(tabs[0].locator("body")).to_have_attribute("data-alarm", "")
    tap(tabs[1], "Silence this alarm")
    sounds(tabs[0], False)


def test_listening_says_that_the_network_has_dropped_and_comes_back(phone_at, home):
    visit = home()
    with Network(visit.port) as network:
        page = phone_at(network.url)
        tap(page, "Listen")
        expect(button(page, "Stop listening")).to_have_class("on")
        network.down = True
        expect(page.locator("#listen-state")).to_contain_text("No sound is coming")
        expect(button(page, "Stop listening")).not_to_have_class("on")
        expect(page.get_by_role("alert")).to_have_text("Connection lost")
        tap(page, FED)
        expect(button(page, FED)).to_have_attribute("aria-busy", "true")
        expect(page.locator("#toast")).to_contain_text("The device did not answer")
        network.down = False
        expect(button(page, "Stop listening")).to_have_class("on")
        expect(page.get_by_role("alert")).to_have_text("No crying")
        assert kinds(visit.hub) == []
        tap(page, "Try again")
        expect(page.locator("#timeline")).to_contain_text("Fed")


def test_a_request_whose_answers_are_lost_is_done_once_even_when_it_is_tapped_again(phone_at, home):
    visit = home()
    with Network(visit.port) as network:
        page = phone_at(network.url)
        network.lose_answers += ["POST /api/care"] * 50
        tap(page, FED)
        expect(page.locator("#toast")).to_contain_text("this may not have been done")
        network.lose_answers.clear()
        tap(page, FED)
        expect(page.locator("#toast")).to_contain_text("Logged: Fed")
        assert network.requests.count("POST /api/care") > 3 and kinds(visit.hub) == ["fed"]


def test_a_double_tap_acts_once_and_a_toast_shields_what_is_under_it(phone_at, home):
    hub = (visit := home()).hub
    cry(hub)
    calm(hub)
    page = phone_at(visit.url)
    expect(button(page, re.compile("^Play"))).to_be_visible()
    tap(page, "Hunger", times=2)
    expect(button(page, "Hunger")).to_have_attribute("aria-pressed", "true")
    tap(page, "Hunger")
    tap(page, "Arm and test", times=2)
    expect(page.locator("#armed")).to_have_text("Armed")
    tap(page, FED, times=2)
    expect(page.locator("#toast")).to_contain_text("Logged: Fed")

    words = page.locator("#toast span").bounding_box()
    x, y = words["x"] + 20, words["y"] + words["height"] / 2
    page.evaluate("by => scrollBy(0, by)", centre(button(page, FED))[1] - y)
    assert page.evaluate(
        "([x, y]) => document.elementsFromPoint(x, y).some((it) => it.matches('#care button'))", [x, y]
    )
    touch(page, [(x, y)])
    tap(page, re.compile("^Woke"))
    expect(page.locator("#timeline")).to_contain_text("Woke")
    assert (kinds(hub), visit("/api/baby").json["answers"]) == (["fed", "woke"], {"1": "hunger"})


SHOWN = """() => ({
  headline: document.querySelector("#state").textContent,
  asks: Boolean(document.querySelector("#hero button:not([aria-label])")),
  muted: Boolean(document.querySelector("#muted")),
  sensitivity: Number(document.querySelector("#sensitivity-value").textContent),
  care: [...document.querySelectorAll("#timeline .care > span")].map((it) => it.textContent.toLowerCase()).reverse(),
  answers: [...document.querySelectorAll("#timeline select")].map((each) => each.value).reverse(),
  pending: document.querySelectorAll("[aria-busy]").length,
})"""

SOME_BUTTON = """(pick) => {
  const all = document.querySelectorAll(":is(#hero, #muted, #needs, #care, #timeline, #toast, [role=group]) button");
  const chosen = all[Math.floor(pick * all.length)];
  chosen.scrollIntoView({ block: "center" });
  const { x, y, width, height } = chosen.getBoundingClientRect();
  return [x + width / 2, y + height / 2];
}"""


def held(visit):
    status, baby = visit("/api/status").json, visit("/api/baby").json
    return {
        "headline": "Crying" if status["crying"] else "No crying",
        "asks": status["unanswered"] is not None,
        "muted": status["muted_until"] is not None,
        "sensitivity": status["sensitivity"],
        "care": [entry["kind"] for entry in baby["log"]],
        "answers": [baby["answers"].get(str(alert["id"]), "") for alert in shown(visit.hub, "cry_started")],
        "pending": 0,
    }


def test_after_random_taps_scrolls_and_cuts_each_phone_shows_what_the_daemon_holds(phone_at, home):
    chance, hub = random.Random(SEED), (visit := home()).hub
    with Network(visit.port) as first, Network(visit.port) as second:
        phones = [(phone_at(network.url), network) for network in (first, second)]
        for page, _ in phones:
            expect(page.locator("#care")).to_be_visible()
        for _ in range(80):
            (page, network), step = chance.choice(phones), chance.random()
            where, pick, far = (
                (chance.uniform(10, 310), chance.uniform(120, 440)),
                chance.random(),
                chance.uniform(-1, 1),
            )
            if step < 0.55:
                points = [page.evaluate(SOME_BUTTON, pick)]
                touch(page, *[points] * (2 if far > 0.5 else 1))
            elif step < 0.65:
                swipe(page, where, (10 * far, 110 * (1 if pick > 0.5 else -1)))
            elif step < 0.73:
                swipe(page, centre(page.locator("#slider")), (120 * far, 100 * (pick > 0.5)))
            elif step < 0.82:
                network.down = pick < 0.4
            elif step < 0.92:
                network.lose_answers.append("POST" if pick < 0.6 else "GET /api")
            else:
                (calm if hub.episode else cry)(hub)
        first.down = second.down = False

        def agree():
            for page, _ in phones:
                page.evaluate(
                    "[...document.querySelectorAll('button')].find((each) => each.textContent === 'Show more')?.click()"
                )
            views[:] = [held(visit), *(page.evaluate(SHOWN) for page, _ in phones)]
            return views[0] == views[1] == views[2] or phones[0][0].wait_for_timeout(300)

        views = []
        until(agree, lambda: f"agreement of {views}")
        assert views[0]["care"] and views[0]["answers"]
