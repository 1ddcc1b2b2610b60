import random
from datetime import datetime

import pytest

from auricle.device.config.delivery import SinkSettings
from auricle.device.config.hours import ALWAYS, WEEK, describe_hours, includes, parse_hours
from auricle.device.config.load import load_settings


def test_a_range_past_midnight_belongs_to_the_day_it_begins_on():
    shift = parse_hours("Mon-Fri 22:00-03:00")
    moments = (
        "05T02:00",
        "05T21:59",
        "05T22:00",
        "06T02:59",
        "06T03:00",
        "10T02:00",
        "10T22:00",
    )  # The 5th is a Monday.
    found = [includes(shift, datetime.fromisoformat(f"2026-01-{moment}")) for moment in moments]
    assert found == [False, False, True, True, False, True, False]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("monday to Friday: 10pm \u2013 3 a.m.", ["Mon-Fri 22:00-03:00"]),
        ("Weekdays\u00a022-3", ["Mon-Fri 22:00-03:00"]),
        ("9-12, 13.30-17", ["Mon-Sun 09:00-12:00", "Mon-Sun 13:30-17:00"]),
        ("Sat, Sun 9-12 and 14-16", ["Sat-Sun 09:00-12:00", "Sat-Sun 14:00-16:00"]),
        ("Mon-Thu 22-3, Fri-Sun 23-8", ["Mon-Thu 22:00-03:00", "Fri-Sun 23:00-08:00"]),
        ("Sun-Tue 22:00-24:00", ["Mon-Tue,Sun 22:00-24:00"]),
        ("Wed; 12am-1am", ["Mon-Tue,Thu-Sun 00:00-01:00", "Wed 00:00-24:00"]),
        ("Tues & Thurs 00:00-24:00;", ["Tue,Thu 00:00-24:00"]),
        ("24:00-06:00", ["Mon-Sun 00:00-06:00"]),
        (" ", []),
    ],
)
def test_hours_are_read_as_people_type_them(typed, meant):
    assert describe_hours(parse_hours(typed)) == meant


@pytest.mark.parametrize(
    ("typed", "complaint"),
    [
        ("22-7 Mon-Fri", "put the days before their hours"),
        ("Mo-Do 22-7", "'do' is no day"),
        ("T 9-10", "'t' is no day"),
        ("9-5pm", "with both times"),
        ("Mon 25:00-03:00", "no time of day"),
        ("0-24", "two different times"),
        ("2200-0300", "give hours like"),
        ("22:00", "give hours like"),
        ("9-10," * 500, "at most 2000"),
    ],
)
def test_hours_that_could_be_misread_are_refused(typed, complaint):
    with pytest.raises(ValueError, match=f"quiet_hours: .*{complaint}"):
        SinkSettings("ntfy://baby", quiet_hours=typed)


def test_a_list_of_ranges_reads_like_one_text(write_config):
    text = '[[delivery.sinks]]\nurl = "ntfy://baby"\nquiet_hours = ["Mon 9-10", "12-13"]'
    assert load_settings(write_config(text)).delivery.sinks[0].quiet_hours == "Mon 9-10; 12-13"


def test_any_set_of_hours_reads_back_as_it_is_written():
    chance = random.Random(0)
    for _ in range(60):
        minutes = chance.choice((0, ALWAYS))
        for _ in range(chance.randint(0, 6)):
            minutes ^= (
                1 << chance.choice((1, 30, 1440)) * chance.randint(0, 7) * chance.choice((1, 1, 200)) % WEEK
            ) - 1
        assert parse_hours("; ".join(describe_hours(minutes))) == minutes
