"""Setting a device up from a phone, in real Chromium."""

import re
from urllib.parse import urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

from auricle.device.web.token import read_token
from tests.browser import MARKUP, assert_accessible, press, tab
from tests.cli import Running, auricle, until
from tests.needs import needs_data, needs_program, needs_virtual_mic
from tests.servers import Receiver, free_port
from tests.sounds import crying, room
from tests.spoken import needs_espeak, spoken
from tests.virtual_mic import VirtualMic
from training.corpus import clips

pytestmark = needs_program("chromium")


@pytest.fixture
def page(browser):
    with tab(browser, "phone") as page:
        page.on("dialog", lambda dialog: dialog.accept())
        yield page


def card(page, title):
    return page.get_by_role("region", name=title, exact=True)


def submit(page, title, action, outcome):
    card(page, title).get_by_role("button", name=action, exact=True).first.tap()
    expect(card(page, title)).to_contain_text(outcome)


@needs_data
@needs_virtual_mic
def test_from_the_pairing_link_to_a_push_in_eight_taps_and_a_real_cry_after_a_restart(page, tmp_path, write_config):
    mic, taps = VirtualMic(tmp_path / "mic", room(8)), []

    def tap(name):
        assert_accessible(page)
        page.locator("#guide").get_by_role("button", name=name).tap()
        taps.append(name)

    with Receiver() as ntfy:
        web = f'address = {free_port()}\nhosts = ["baby.test"]\nntfy_server = "http://{ntfy.address}"'
        config = write_config(written := f"[web]\n{web}\n")
        options = ("--config", config, "--state-dir", tmp_path / "state")
        with Running(*options, env=mic.env) as daemon:
            daemon.logged("The page is at")
            link = auricle("pair", "--json", "--host", "127.0.0.1", *options).events[0]["url"]
            page.goto(link)
            tap("Baby monitor")
            tap("Nursery")
            expect(page.locator("#guide .level")).to_contain_text("dB")
            expect(page.locator("#guide option")).to_have_text(["The default microphone", "nursery"])
            tap("Next")
            expect(page.locator("#guide")).to_contain_text(f"What leaves your home, to {ntfy.address}")
            tap("Set up the push")
            subscribe = page.get_by_role("link", name="Subscribe in the ntfy app")
            expect(subscribe).to_be_visible()
            taps.append("the link, which only a phone with the app can follow")
            page.reload()  # A phone may drop the page meanwhile.
            topic = page.get_by_role("textbox", name="Topic").input_value()
            assert len(topic) >= 32 and subscribe.get_attribute("href") == f"ntfy://{ntfy.address}/{topic}?secure=false"
            tap("Next")
            tap("Ring my phone")
            expect(page.locator("#guide")).to_contain_text("Did it ring?")
            assert [push["topic"] for push in ntfy.taken] == [topic]
            assert ntfy.calls[0].headers["X-Click"] == f"http://baby.test:{urlsplit(link).port}/"
            tap("Finish")
            expect(page.locator("#guide")).to_be_hidden()
            assert len(taps) <= 8

        mic.load(np.concatenate([clip.samples for clip in clips("cries", "dev", label="cry")[:3]]))
        with Running(*options, env=mic.env):
            call = until(lambda: next((c for c in ntfy.calls[1:] if c.headers.get("X-Priority") == "max"), None))
            assert call.body["topic"] == topic and "cry" in str(call.body).lower() and "Nursery" in str(call.body)
            assert read_token(tmp_path / "state") not in str(ntfy.calls)
        assert config.read_text() == written


def test_the_guide_says_whether_it_heard_a_played_cry(page, start_daemon):
    visit = start_daemon()
    page.add_init_script(
        "const later = setTimeout; window.setTimeout = (run, ms) => later(run, ms === 45000 ? window.trialMs : ms);"
    )
    page.goto(visit.url)
    for _ in range(2):
        press(page, "Next")
    page.evaluate("window.trialMs = 1000")
    press(page, "Listen for a cry")
    expect(page.locator("#guide")).to_contain_text("It heard no cry.")
    page.evaluate("window.trialMs = 600000")
    press(page, "Listen for a cry")
    visit.daemon.ambient = crying(before_s=0.5, after_s=0.5)
    expect(page.locator("#guide")).to_contain_text("It heard the cry")


def test_a_wrong_value_is_explained_beside_its_field_and_markup_stays_text(page, start_daemon):
    with Receiver() as hook:
        visit = start_daemon(f'room = "Attic"\nmodes = ["cry", "logger"]\n[delivery]\nnotify = ["{hook.url}"]')
        page.goto(visit.url)
        expect(page.get_by_role("link", name="Clips")).to_be_visible()
        press(page, "Settings")
        page.get_by_label("Name", exact=True).fill(MARKUP)
        submit(page, "This device", "Save", "Set on this page")
        expect(card(page, "This device")).to_contain_text("From the settings file")
        expect(page.get_by_role("heading", level=1)).to_have_text(f"{MARKUP} Attic")

        hours = page.get_by_label("Only within these hours")
        hours.fill(MARKUP)
        submit(page, "Recording schedule", "Save", "is not like")
        expect(hours).to_have_attribute("aria-invalid", "true")
        expect(hours).to_have_accessible_description(re.compile("is not like"))

        card(page, "Alerts on a phone").locator("summary", has_text="webhook").tap()
        (quiet := page.get_by_label("Quiet hours of webhook")).fill("noon")
        submit(page, "Alerts on a phone", "Save", "Give two different times")
        page.get_by_text("Add another service").tap()
        page.locator("#settings-view").get_by_label("URL of another service").fill("dbus://")
        submit(page, "Alerts on a phone", "Add", "only the settings file may set it")
        assert_accessible(page)

        quiet.fill("09:00-09:01")
        submit(page, "Alerts on a phone", "Save", "Quiet 09:00-09:01")
        submit(page, "Alerts on a phone", "Send a test", "Did it ring?")
        assert hook.event("test")["device"] == MARKUP
        assert (page.locator("body script, img").count(), visit("/healthz").status) == (0, 200)
        assert hook.address not in page.content()


@needs_espeak
def test_a_phrase_typed_on_the_page_switches_a_relay_that_the_file_declares(page, start_daemon):
    visit = start_daemon('gpio = "mock"\n[relays.lamp]\npin = 17\nmax_on_s = 600')
    page.goto(visit.url)
    page.get_by_role("button", name="Voice control").tap()
    expect(page.locator("#guide-title")).to_have_text("Which room is it in?")
    press(page, "Close the guide")
    press(page, "Settings")
    (phrase := page.get_by_label("A new phrase")).fill("light the (lamp")
    press(page, "Add the phrase")
    expect(phrase).to_have_attribute("aria-invalid", "true")
    phrase.fill("light the lamp")
    submit(page, "Typed phrases", "Add the phrase", "Try saying it.")
    assert_accessible(page)
    press(page, "Now")
    visit.daemon.ambient = np.concatenate([room(2, level=3e-4), spoken("light the lamp")])
    expect(page.get_by_role("switch", name="lamp")).to_be_checked()
    press(page, "Settings")
    press(page, "Remove light the lamp")
    until(lambda: visit("/api/status").json["modes"] == ["command"])
