"""Voice control on the page, in real Chromium."""

import re

import numpy as np
from playwright.sync_api import expect

from auricle.dsp import RATE
from auricle.lexicon.events import Cancelled, Command, NearMiss, Question
from tests.browser import MARKUP, assert_accessible, card, fits, tap
from tests.cli import until
from tests.needs import needs_program
from tests.sounds import room
from tests.spoken import needs_espeak, spoken

pytestmark = needs_program("chromium")
LAMP = "[relays.lamp]\npin = 17\nmax_on_s = 600"


def word(seed):
    seconds = np.arange(round(0.6 * RATE)) / RATE
    voiced = sum(np.sin(2 * np.pi * n * (130 + seed + 60 * seconds) * seconds) / n for n in range(1, 12))
    return np.concatenate([room(3), 0.1 * voiced * np.hanning(len(voiced)) + room(0.6), room(3)])


def test_voice_control_shows_what_was_heard_and_switches_within_max_on_s(phone_at, home):
    pattern, fan = "(light | start) the lamp", "[relays.fan]\npin = 27\nmax_on_s = 0.2"
    visit = home(f'modes = ["phonological"]\n{LAMP}\n{fan}\n[[commands]]\nsay = "{pattern}"\nrelay = "lamp"\ndo = "on"')
    hub, page = visit.hub, phone_at(visit.url)
    lamp = page.get_by_role("switch", name="lamp")
    expect(page.locator("#commands")).to_contain_text(pattern)
    expect(page.locator("#detail")).to_have_text("For commands, and not for cries.")
    hub.publish(Command(hub.position_s, hub.position_s + 60, pattern, 0.9, phrase="light the lamp"))
    expect(page.locator("#heard")).to_have_text("“light the lamp”")
    expect(lamp).to_be_checked()
    tap(lamp, times=2)
    expect(lamp).not_to_be_checked()
    assert hub.relays == {"lamp": False, "fan": False}
    tap(page.get_by_role("switch", name="fan"))
    expect(page.locator("#timeline")).to_contain_text("Fan went off after its longest on-time")
    hub.publish(NearMiss(0, 1, "near_miss", 0.4, pattern, "light the lamp", MARKUP))
    expect(page.locator("#heard")).to_have_text("Nearly “light the lamp”")
    expect(page.locator("#heard-note")).to_contain_text(MARKUP)
    tap(page, "Pause")
    expect(page.get_by_role("alert")).to_have_text("Paused")
    assert_accessible(page)
    tap(page, "Resume")
    until(lambda: not hub.commands_paused)
    for unneeded in ("Week", "Clips", "Arm and test", "Fed", "Mute 1 h", "Sensitivity"):
        expect(page.get_by_text(unneeded, exact=True)).to_be_hidden()


def test_a_take_sends_no_command_a_recording_gets_a_relay_and_the_wake_phrase_stays(phone_at, start_daemon, hook):
    top = 'gpio = "mock"\nclassic = true\nmodes = ["command", "logger"]'
    visit = start_daemon(f'{top}\n{LAMP}\n[delivery]\nnotify = ["{hook.url}"]')
    page, daemon = phone_at(visit.url), visit.daemon
    expect(card(page, "Last heard")).to_contain_text("No command is set yet")
    page.get_by_label("Name of a new command").fill(MARKUP)
    for takes, action in ((1, "Record"), (2, re.compile("^Add take"))):
        tap(page, action)
        until(lambda: visit("/api/status").json["recording"])
        daemon.add(word(takes))
        expect(page.locator("#commands li")).to_contain_text(f"{MARKUP}{takes} take")

    tap(page.locator("#commands summary"))
    page.get_by_label("Relay", exact=True).select_option("lamp")
    page.get_by_label("Action").select_option("on")
    tap(card(page, "Commands"), "Save")
    expect(page.locator("#commands li")).to_contain_text("switches lamp on, 2 takes")
    assert_accessible(page)
    recorded_until_s = visit("/api/status").json["position_s"]
    until(lambda: daemon.add(word(1)) or page.wait_for_timeout(700) or visit("/api/status").json["relays"]["lamp"])
    assert hook.event("command")["start"] > recorded_until_s
    expect(page.locator("#timeline")).to_contain_text(f"“{MARKUP}”")
    assert (page.locator("body script, img").count(), fits(page)) == (0, True)

    with page.expect_response("**/clip") as clip:
        page.get_by_role("button", name="Play the sound").first.press("Enter")
    expect(page.locator("#timeline").get_by_text("Stop")).to_have_count(0)
    assert clip.value.ok and not page.locator("#toast.failed").count()

    assert visit("/api/settings", {"speech": {"wake": MARKUP}}).status == 200
    tap(page, re.compile("^Forget the takes"))
    tap(page, "Forget them")
    expect(page.locator("#toast")).to_contain_text("That is the wake phrase, and no command works without it")
    assert visit("/api/commands").json[0]["takes"] == 2


@needs_espeak
def test_a_typed_phrase_switches_a_relay_unsafe_ones_are_warned_of_and_no_save_is_pushed(phone_at, start_daemon, hook):
    visit = start_daemon(f'gpio = "mock"\nmodes = ["command"]\n{LAMP}\n[delivery]\nnotify = ["{hook.url}"]')
    page = phone_at(visit.url)
    phrases, phrase = card(page, "Typed phrases"), page.get_by_label("A new phrase")

    def add(words, move, outcome):
        phrase.fill(words)
        phrases.get_by_label("Action").select_option(move)
        tap(page, "Add the phrase")
        expect(phrases).to_contain_text(outcome)

    tap(page, "Settings")
    add("light the (lamp", "on", "(")
    expect(phrase).to_have_attribute("aria-invalid", "true")
    add("light the lamp", "on", "Added.")
    saved_after = max(event["id"] for event in [{"id": 0}, *visit("/api/events").json])
    add("light the lamp", "off", '"light the lamp" is given more than one action for lamp (on, off)')
    add("on", "on", re.compile('Too short to be safe.*add a word, or set a wake phrase.*"on"'))
    assert_accessible(page)
    for left in (2, 1):
        tap(phrases.get_by_role("button", name="Remove").last)
        tap(page, "Remove it")
        expect(phrases.locator("li")).to_have_count(left)
    expect(phrases.locator(".caution")).to_have_count(0)

    tap(page, "Now")
    visit.daemon.ambient = np.concatenate([room(2, level=3e-4), spoken("light the lamp")])
    expect(page.get_by_role("switch", name="lamp")).to_be_checked()
    hook.event("command")
    assert [sent for sent in hook.taken if sent["type"] == "notice" and sent["id"] > saved_after] == []
    tap(page, "Settings")
    tap(page, "Remove light the lamp")
    tap(page, "Remove it")
    until(lambda: visit("/api/status").json["modes"] == ["command"])


def test_a_question_shows_while_it_is_open_and_a_command_can_be_made_to_ask(phone_at, home):
    visit = home(f'modes = ["phonological"]\n{LAMP}\n[[commands]]\nsay = "light the lamp"\nrelay = "lamp"\ndo = "on"')
    hub, page = visit.hub, phone_at(visit.url)
    tap(page.locator("#commands summary"))
    page.locator("#commands").get_by_label("Ask first").check()
    tap(page.locator("#commands").get_by_role("button", name="Save"))
    expect(page.locator("#commands")).to_contain_text("switches lamp on, asks first")
    assert hub.setup.settings.asks

    hub.publish(Question(0, 1, "question", 0.9, "light the lamp", 5, MARKUP))
    hub.set_readings({"answer_within_s": 3.5})
    expect(page.get_by_role("alert")).to_have_text("Say “yes”")
    expect(page.locator("#detail")).to_have_text(f"Within 4 s, to confirm “{MARKUP}”.")
    assert_accessible(page)
    hub.set_readings({})
    hub.publish(Cancelled(0, 2, "cancelled", 0.9, "light the lamp", "no"))
    expect(page.locator("#heard")).to_have_text("Not done: “light the lamp”")
    expect(page.get_by_role("alert")).to_have_text("Listening")
    hub.sending_sound = True
    expect(page.get_by_role("alert")).to_have_text("Sending sound")
    assert hub.relays == {"lamp": False}
    assert visit("/api/commands/remove", {"label": "yes"}).status == 409
