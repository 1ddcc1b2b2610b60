"""Setting a device up from a phone, in real Chromium."""

import re
from urllib.parse import urlsplit

import numpy as np
from playwright.sync_api import expect

from auricle.device.web.token import read_token
from tests.browser import assert_accessible, press, tap
from tests.cli import Running, auricle, until
from tests.needs import needs_data, needs_program, needs_virtual_mic
from tests.servers import Receiver, free_port
from tests.sounds import crying, room
from tests.virtual_mic import VirtualMic
from training.data.corpus import clips

pytestmark = needs_program("chromium")


@needs_data
@needs_virtual_mic
def test_from_the_pairing_link_to_a_push_in_eight_taps_and_a_real_cry_after_a_restart(phone_at, tmp_path, write_config):
    mic, taps = VirtualMic(tmp_path / "mic", room(8)), []

    def step(name):
        assert_accessible(page)
        tap(page.locator("#guide").get_by_role("button", name=name))
        taps.append(name)

    with Receiver() as ntfy:
        web = f'address = {free_port()}\nhosts = ["baby.test"]\nntfy_server = "http://{ntfy.address}"'
        config = write_config(written := f"[web]\n{web}\n")
        options = ("--config", config, "--state-dir", tmp_path / "state")
        with Running(*options, env=mic.env) as daemon:
            daemon.logged("The page is at")
            link = auricle("pair", "--json", "--host", "127.0.0.1", *options).events[0]["url"]
            page = phone_at(link, guide=True)
            step("Baby monitor")
            step("Nursery")
            expect(page.locator("#guide .level")).to_contain_text("dB")
            expect(page.locator("#guide option")).to_have_text(["The default microphone", "nursery"])
            step("Next")
            expect(page.locator("#guide")).to_contain_text(f"What leaves your home, to {ntfy.address}")
            step("Set up the push")
            subscribe = page.get_by_role("link", name="Subscribe in the ntfy app")
            expect(subscribe).to_be_visible()
            taps.append("the link, which only a phone with the app can follow")
            page.reload()  # A phone may drop the page meanwhile.
            topic = page.get_by_role("textbox", name="Topic").input_value()
            assert len(topic) >= 32 and subscribe.get_attribute("href") == f"ntfy://{ntfy.address}/{topic}?secure=false"
            expect(page.locator("#guide")).to_contain_text(
                re.compile("Keep alerting.*instant delivery.*upstream-base-url")
            )
            step("Next")
            step("Ring my phone")
            expect(page.locator("#guide")).to_contain_text("Did it ring?")
            assert [push["topic"] for push in ntfy.taken] == [topic]
            assert ntfy.calls[0].headers["X-Click"] == f"http://baby.test:{urlsplit(link).port}/"
            step("Finish")
            expect(page.locator("#guide")).to_be_hidden()
            assert len(taps) <= 8

        mic.load(np.concatenate([clip.samples for clip in clips("cries", "dev", label="cry")[:3]]))
        with Running(*options, env=mic.env):
            call = until(lambda: next((c for c in ntfy.calls[1:] if c.headers.get("X-Priority") == "max"), None))
            assert call.body["topic"] == topic and "cry" in str(call.body).lower() and "Nursery" in str(call.body)
            assert read_token(tmp_path / "state") not in str(ntfy.calls)
        assert config.read_text() == written


def test_the_guide_says_whether_it_heard_a_played_cry(phone_at, start_daemon):
    visit = start_daemon()
    page = phone_at("about:blank", guide=True)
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


def test_another_use_is_added_or_asked_about_and_never_replaces_the_monitor_unasked(phone_at, home):
    hub = (visit := home()).hub
    page = phone_at(visit.url, guide=True)
    tap(page, re.compile("^Voice control"))
    expect(page.get_by_role("dialog")).to_contain_text("Without it, you are told of no cry")
    tap(page, "Cancel")
    tap(page, re.compile("^Voice control"))
    tap(page, "Add voice control")
    expect(page.locator("#guide-title")).to_have_text("Which room is it in?")
    assert hub.setup.settings.modes == ("cry", "command")


def test_next_and_finish_save_what_was_typed_or_chosen_or_say_why_not(phone_at, home, hook, monkeypatch):
    monkeypatch.setattr("auricle.device.web.settings.microphones", lambda: ["USB microphone"])
    hub = (visit := home()).hub
    page = phone_at(visit.url, guide=True)

    def go(action, title, times=1):
        tap(page, action, times=times)
        expect(page.locator("#guide-title")).to_have_text(title)

    go("Next", "Which room is it in?", times=2)
    page.get_by_label("Or type its name").fill("Loft")
    go("Next", "Does it hear?")
    page.get_by_label("Microphone", exact=True).select_option("USB microphone")
    go("Next", "Alerts on this phone")
    go("Next", "Test it")
    tap(page.get_by_text("Add a heartbeat"))
    (heartbeat := page.get_by_label("Heartbeat URL")).fill("not a URL")
    tap(page.get_by_text("Add a heartbeat"))
    tap(page, "Finish")
    expect(heartbeat).to_have_accessible_description(re.compile("Must begin with http"))
    expect(heartbeat).to_be_focused()
    heartbeat.fill(hook.url)
    tap(page, "Finish")
    expect(page.locator("#guide")).to_be_hidden()
    settings = hub.setup.settings
    assert (settings.room, settings.audio.input, settings.delivery.heartbeat_url) == (
        "Loft",
        "USB microphone",
        hook.url,
    )
