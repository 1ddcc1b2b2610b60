"""Answers, the log of care and the week, in real Chromium."""

import json
import re
import time
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from playwright.sync_api import expect

from auricle.device.modes.cry.mode import CryMode
from auricle.device.modes.cry.teaching import answers, care_since, log_care
from auricle.lexicon.events import CryEnded, CryNeed, CryStarted
from auricle.lexicon.recognizer import hear
from tests.browser import assert_accessible, button, tap
from tests.cli import until
from tests.needs import needs_program
from tests.sounds import crying

pytestmark = needs_program("chromium")
FED = re.compile("^Fed")
NIGHT = (datetime.now() - timedelta(days=3, hours=12)).replace(hour=23, minute=0, second=0, microsecond=0)
"""In the fourth row of the week."""


def cried(hub, at, seconds, end=CryEnded):
    ago_s = time.time() - at.timestamp()
    hub.publish(CryStarted(0, 2, "cry", 0.9), ago_s=ago_s - 2)
    hub.publish(end(0, seconds, "unsure", 0.0), ago_s=ago_s - seconds)
    return hub.shown[-1]["episode"]


def test_an_answer_before_the_first_hint_is_kept_then_learnt_and_can_be_undone(phone_at, home):
    hub = (visit := home()).hub
    started, *rest = hear(CryMode(hub.setup).build(), crying())
    taught, page = CryMode(hub.setup).references().counts, phone_at(visit.url)
    hub.publish(started)
    tap(page, "Hunger")
    expect(button(page, "Hunger")).to_have_attribute("aria-pressed", "true")
    assert (list(answers(hub.setup).values()), taught(), hub.acknowledged) == (["hunger"], {}, True)
    for event in rest:
        hub.publish(event)
    until(lambda: taught() == {"hunger": 1})

    tap(page, "Pain")
    expect(page.locator("#toast")).to_contain_text(re.compile(r"^The cry at \d+:\d\d.[AP]M was: pain"))
    assert_accessible(page)
    tap(page, "Undo")
    expect(button(page, "Hunger")).to_have_attribute("aria-pressed", "true")
    assert taught() == {"hunger": 1}
    page.get_by_role("combobox", name="What the cry at").select_option("")
    expect(button(page, "Hunger")).to_have_attribute("aria-pressed", "false")
    assert (taught(), answers(hub.setup)) == ({}, {})


def test_undo_takes_ones_own_feed_and_toasts_are_in_the_phones_time(phone_at, home):
    hub = (visit := home()).hub
    first, second = phone_at(visit.url, timezone_id="Asia/Kathmandu", locale="en-GB"), phone_at(visit.url)
    expect(button(second, FED)).to_be_visible()
    tap(first, FED)
    (own,) = until(lambda: care_since(hub.setup, 0))
    there = datetime.fromisoformat(own["time"]).astimezone(ZoneInfo("Asia/Kathmandu"))
    expect(first.locator("#toast")).to_contain_text(re.compile(f"Logged: Fed at 0?{there.hour}:{there:%M}"))
    tap(second, FED)
    expect(first.locator("#timeline .care")).to_have_count(2)
    others = care_since(hub.setup, 0)[1:]
    tap(first, "Undo")
    expect(second.locator("#timeline .care")).to_have_count(1)
    assert care_since(hub.setup, 0) == others


def test_an_earlier_feed_is_logged_and_a_removal_is_undone(phone_at, home):
    hub = (visit := home()).hub
    page, then = phone_at(visit.url), (datetime.now() - timedelta(hours=2)).replace(second=0, microsecond=0)
    tap(page.get_by_text("Log an earlier one"))
    page.get_by_label("When", exact=True).fill(f"{then:%H:%M}")
    tap(page, "Log it")
    expect(page.locator("#timeline")).to_contain_text("Fed")
    (entry,) = care_since(hub.setup, 0)
    assert datetime.fromisoformat(entry["time"]) == then.astimezone()
    tap(page, re.compile("^Remove Fed at"))
    expect(page.locator("#timeline")).not_to_contain_text("Fed")
    tap(page, "Undo")
    until(lambda: care_since(hub.setup, 0) == [entry])


def test_the_week_tells_unheard_hours_from_quiet_ones_and_follows_answers(phone_at, home, tmp_path):
    hours = [(-28, -16), (-4, 8), (20, 23)]  # The whole night before, this one, and 3 h of the next.
    spans = [[(NIGHT + timedelta(hours=hour)).timestamp() for hour in span] for span in hours]
    (tmp_path / "state/cry").mkdir(parents=True)
    (tmp_path / "state/cry/listened.json").write_text(json.dumps({"version": 1, "spans": spans}))
    hub = (visit := home()).hub
    _, hungry, false = (cried(hub, NIGHT + timedelta(hours=at), s) for at, s in ((-8, 30), (0, 120), (4, 300)))
    for kind, minutes in (("fed", 5), ("slept", 30), ("woke", 50)):
        log_care(hub.setup, kind, NIGHT + timedelta(minutes=minutes))
    page = phone_at(visit.url)
    expect(page.locator("#unheard")).to_contain_text(re.compile("Not listened to for 1[12] h"))
    tap(page, "Week")
    rows = page.locator("#nights li")
    expect(rows.nth(3)).to_contain_text("2 cries, 7 min1 cry by day · 1 feed · slept 20 min")
    expect(rows.nth(2)).to_contain_text("None in the 3 h heard9 h not listened to")
    expect(rows.nth(4)).to_contain_text("No cries heard")
    for unheard in (1, 5, 6):
        expect(rows.nth(unheard)).to_contain_text("Not listened to")
        assert rows.nth(unheard).locator(".unheard").get_attribute("style") == "left: 0%; width: 100%;"

    visit("/api/feedback", {"event": hungry, "label": "hunger"})
    visit("/api/feedback", {"event": false, "label": "not-a-cry"})
    expect(rows.nth(3)).to_contain_text(re.compile("1 cry, 2 min.*You said: hunger$"))
    assert rows.nth(3).locator(".wail").count() == 2
    assert_accessible(page)


def test_the_weeks_totals_are_marked_unsure_when_an_end_is_missing(phone_at, home):
    hub = (visit := home()).hub
    cried(hub, NIGHT, 27, CryNeed)
    hub.episode = None  # As after a crash.
    for kind, minutes in (("slept", 10), ("fed", 70), ("slept", 90), ("woke", 120)):
        log_care(hub.setup, kind, NIGHT + timedelta(minutes=minutes))
    page = phone_at(visit.url)
    tap(page, "Week")
    expect(page.locator("#nights li").nth(3)).to_contain_text(
        re.compile("1 cry, at least 27 s.*slept about 1 h 30 min")
    )
