"""Editing settings and sinks on the page, in real Chromium."""

import re

from playwright.sync_api import expect

from tests.browser import MARKUP, assert_accessible, button, card, tap
from tests.cli import until
from tests.happenings import cry
from tests.needs import needs_program

pytestmark = needs_program("chromium")


def settings_of(phone_at, visit, **options):
    tap(page := phone_at(visit.url, **options), "Settings")
    return page


def submit(form, action, outcome):
    tap(button(form, action).first)
    expect(form).to_contain_text(outcome)


def opened(page, title):
    details = page.locator("details", has=page.locator("summary", has_text=title))
    tap(details.locator("summary"))
    return details


def test_a_value_is_plainly_saved_or_not_and_leaving_never_drops_it(phone_at, home):
    hub = (visit := home('room = "Attic"')).hub
    page = settings_of(phone_at, visit)
    device, room = card(page, "This device"), page.get_by_label("Room", exact=True)
    page.get_by_label("Name", exact=True).fill("")
    submit(device, "Save", "This cannot be left empty")
    page.get_by_label("Name", exact=True).fill(MARKUP)
    submit(device, "Save", "Saved.")
    expect(device).to_contain_text(re.compile("Set on this page.*From the settings file"))
    expect(page.get_by_role("heading", level=1)).to_have_text(f"{MARKUP} Attic")
    room.fill("Loft")
    expect(device).to_contain_text("Not saved")
    expect(device).not_to_contain_text("Saved.")

    visit("/api/settings", {"name": "From another phone"})
    expect(page.get_by_label("Name", exact=True)).to_have_value("From another phone")
    page.on("dialog", lambda warning: warning.accept())
    page.reload()
    expect(room).to_have_value("Loft")
    tap(page, "Now")
    expect(page.get_by_role("dialog")).to_contain_text("Not saved yet: “Room”")
    assert_accessible(page)
    cry(hub)  # No question may stand between a parent and the answer.
    tap(page, "I’m on it")
    until(lambda: hub.acknowledged)
    for choice, typed in (("Save", "Loft"), ("Discard", "Den")):
        tap(page, "Settings")
        room.fill(typed)
        tap(page, "Now")
        tap(page.get_by_role("dialog"), choice)
        expect(page.locator("#now-view")).to_be_visible()
        assert hub.setup.settings.room == "Loft"


def test_a_change_that_stops_an_alert_asks_first(phone_at, home):
    hub = (visit := home('modes = ["cry", "logger"]')).hub
    page = settings_of(phone_at, visit)
    baby = card(page, "Baby monitor")
    page.get_by_label("Also tell me of short sounds").select_option(label="When a child calls")
    submit(baby, "Save", "Saved.")
    assert hub.setup.settings.cry.short_sounds == "voices"
    for form, label, warning in (
        (baby, "Also alert on any", "goes on"),
        (card(page, "This device"), "A baby’s", "cries"),
    ):
        before = hub.setup.settings
        page.get_by_label(label).uncheck()
        tap(form, "Save")
        expect(page.get_by_role("dialog")).to_contain_text(re.compile(f"no longer be told.*{warning}"))
        tap(page, "Cancel")
        expect(form).to_contain_text("Not saved")
        assert hub.setup.settings == before
        tap(form, "Save")
        tap(page, "Save anyway")
        until(lambda before=before: hub.setup.settings != before)
    assert (hub.setup.settings.modes, hub.setup.settings.cry.sustained_sound) == (("logger",), False)


def test_a_refusal_is_put_in_the_pages_own_words_beside_its_field(phone_at, start_daemon):
    page = settings_of(phone_at, start_daemon('modes = ["cry", "logger"]'))
    expect(page.get_by_role("link", name="Clips")).to_be_visible()
    schedule, hours = card(page, "Recording schedule"), page.get_by_label("Only within these hours")
    hours.fill(MARKUP)
    submit(schedule, "Save", "is not like")
    expect(hours).to_have_attribute("aria-invalid", "true")
    expect(hours).to_have_accessible_description(re.compile("is not like"))
    tap(schedule, "Discard")
    page.get_by_label("Record", exact=True).select_option("duty")
    page.get_by_label("Seconds to record").fill("700")
    submit(schedule, "Save", "“Seconds to record” must not be more than “Seconds from one start to the next”.")
    for mode, reason in (("Typed phrases", "There is no typed phrase"), ("Connected words", "Add a typed phrase")):
        card(page, "This device").get_by_label(mode).check()
        submit(card(page, "This device"), "Save", reason)
        assert not re.search("phonological|syllable|--|duty_|`", page.locator("main").inner_text())
        card(page, "This device").get_by_label(mode).uncheck()
    other = opened(page, "Add another service")
    other.get_by_label("URL").fill("dbus://")
    other.get_by_label("What to call it").fill("Desk")
    submit(other, "Add", "only the settings file may set it")
    assert_accessible(page)
    assert page.locator("body script, img").count() == 0


def test_a_sink_gets_a_name_a_wait_and_shifts_and_is_added_only_once(phone_at, home, hook, monkeypatch):
    monkeypatch.setattr("auricle.device.web.alerts.time_zone", lambda: "Europe/Oslo")
    hub = (visit := home(f'[delivery]\nnotify = ["{hook.url}"]')).hub
    page = settings_of(phone_at, visit)
    phones, sink = card(page, "Alerts on a phone"), opened(page, "webhook")
    expect(sink).to_contain_text("In Europe/Oslo time")
    sink.get_by_label("Name").fill("Gran")
    sink.get_by_label("Only if nobody has answered").fill("1,5")
    sink.get_by_label("Quiet hours").fill("noon")
    tap(sink, "Save")
    tap(page, "Save anyway")
    expect(sink.get_by_label("Quiet hours")).to_have_attribute("aria-invalid", "true")
    sink.get_by_label("Quiet hours").fill("Mon-Fri 22:00-03:00")
    tap(sink, "Save")
    expect(page.get_by_role("dialog")).to_contain_text(re.compile("no cries during.*only after.*Nobody else gets them"))
    tap(page, "Save anyway")
    expect(phones).to_contain_text("In these hours a cry would reach nobody: Mon-Fri 22:00-03:00 (Europe/Oslo time)")
    (saved,) = hub.setup.settings.delivery.named().values()
    assert (saved.url, saved.name, saved.after_s, saved.quiet_hours) == (hook.url, "Gran", 90, "Mon-Fri 22:00-03:00")

    other = opened(page, "Add another service")
    for url, name, outcome in (
        (hook.url, "Again", "Alerts go there already, as “Gran”"),
        (f"{hook.url}/2", "", "cannot be left empty"),
        (f"{hook.url}/2", "gran", "Another has this name"),
        (f"{hook.url}/2", MARKUP, "Added."),
    ):
        other.get_by_label("URL").fill(url)
        other.get_by_label("What to call it").fill(name)
        submit(other, "Add", outcome)
    expect(phones).not_to_contain_text("In these hours")
    submit(phones, "Send a test", "Did it ring?")
    assert list(hub.setup.settings.delivery.named()) == ["Gran", MARKUP] and hook.event("test")
    assert hook.address not in page.content() and not page.locator("body script, img").count()


def test_topics_are_told_apart_and_only_live_ones_are_offered(phone_at, home, hook):
    hub = (visit := home(f'[web]\nntfy_server = "http://{hook.address}"')).hub
    page, other = settings_of(phone_at, visit), settings_of(phone_at, visit)

    def offered():
        return set(page.locator(".topic").evaluate_all("all => all.map((each) => each.value)"))

    def live():
        return {re.search(r"auricle-\w+", sink.url)[0] for sink in hub.setup.settings.delivery.sinks}

    adding = opened(page, "Add a phone with ntfy")
    submit(adding, "Set up the push", "Phone 1 is added")
    expect(adding).to_contain_text("Alerts also go on to Phone 1")
    adding.get_by_label("Whose phone is it?").fill("Sam’s phone")
    submit(adding, "Set up the push", "Sam’s phone is added")
    expect(page.locator(".entries summary")).to_contain_text(["Phone 1", "Sam’s phone"])
    assert offered() == live() and len(live()) == 2
    assert_accessible(page)

    # Both phones set out to remove a row. The second would otherwise write back the list as it was.
    tap(opened(page, "Phone 1ntfy"), "Remove Phone 1")
    expect(page.get_by_role("dialog")).to_contain_text("Cries will still go to Sam’s phone")
    tap(opened(other, "Sam’s phone"), "Remove Sam’s phone")
    tap(other, "Remove it")
    expect(page.locator(".entries summary")).to_have_count(1)
    tap(page, "Remove it")
    expect(page.locator("#toast")).to_contain_text("Someone has just changed the settings")
    assert list(hub.setup.settings.delivery.named()) == ["Phone 1"] and offered() == live()
