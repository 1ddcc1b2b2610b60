from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from astral import Observer, sun

from auricle.device.config.logger import LoggerSettings, parse_window
from auricle.device.modes.logger.schedule import Schedule

OSLO = {"timezone": "Europe/Oslo", "latitude": 59.91, "longitude": 10.75}
SVALBARD = {"timezone": "Europe/Oslo", "latitude": 78.22, "longitude": 15.63}


def at(text):
    return datetime.fromisoformat(text).timestamp()


def open_hours(window, start, hours=24, place=OSLO):
    periods = Schedule(LoggerSettings(windows=(window,), **place)).periods(at(start), at(start) + hours * 3600)
    return sum(closes - opens for opens, closes in periods) / 3600


def test_a_window_crosses_midnight():
    schedule = Schedule(LoggerSettings(windows=("22:00-06:00",), **OSLO))
    moments = ("01T21:59:59", "01T22:00", "02T00:00", "02T02:00", "02T05:59:59", "02T06:00")
    assert [schedule.is_open(at(f"2026-05-{moment}+02:00")) for moment in moments] == [0, 1, 1, 1, 1, 0]


@pytest.mark.parametrize(
    ("window", "noon", "hours"),
    [
        ("22:00-06:00", "2026-03-28T12:00Z", 7),
        ("22:00-06:00", "2026-10-24T12:00Z", 9),
        ("02:30-03:15", "2026-03-28T12:00Z", 0.25),
        ("01:00-02:30", "2026-03-28T12:00Z", 1),
        ("02:10-02:40", "2026-03-28T12:00Z", 0),
        ("02:00-02:30", "2026-10-24T12:00Z", 1.5),
        ("00:00-24:00", "2026-10-24T12:00Z", 24),
    ],
)
def test_windows_follow_the_clock_through_daylight_saving_changes(window, noon, hours):
    assert open_hours(window, noon) == hours


@pytest.mark.parametrize(
    ("zone", "latitude", "longitude"),
    [("Europe/Oslo", 59.91, 10.75), ("Pacific/Auckland", -36.8, 174.8), ("Pacific/Apia", -13.8, -171.8)],
)
def test_a_window_follows_the_sunrise(zone, latitude, longitude):
    midnight = datetime(2026, 5, 1, tzinfo=ZoneInfo(zone))
    sunrise = sun.sunrise(Observer(latitude, longitude), midnight.date(), midnight.tzinfo).timestamp()
    place = {"timezone": zone, "latitude": latitude, "longitude": longitude}
    schedule = Schedule(LoggerSettings(windows=("sunrise-1h to sunrise+2h30m",), **place))
    periods = schedule.periods(midnight.timestamp(), midnight.timestamp() + 86400)
    assert (periods[0][0], periods[-1][1]) == pytest.approx((sunrise - 3600, sunrise + 9000), abs=60)


@pytest.mark.parametrize(("day", "daylight"), [("2026-06-21", 24), ("2026-12-21", 0)])
def test_polar_day_and_night_are_a_whole_window_or_none(day, daylight):
    assert open_hours("sunrise to sunset", f"{day}T00:00Z", place=SVALBARD) == daylight
    assert open_hours("sunset to sunrise", f"{day}T00:00Z", place=SVALBARD) == 24 - daylight


def test_a_window_that_the_sun_overtakes_is_empty_and_not_a_day_long():
    assert open_hours("sunrise-08:00", "2026-12-21T00:00Z") == 0
    assert 4 < open_hours("sunrise-08:00", "2026-06-21T00:00Z") < 4.3
    assert 3 < open_hours("sunset-02:00", "2026-06-21T12:00Z") < 3.5


def test_a_duty_cycle_keeps_to_the_clock_and_to_its_windows():
    schedule = Schedule(LoggerSettings(trigger="duty", duty_on_s=120, windows=("00:01-00:21",), timezone="UTC"))
    day = datetime(2026, 5, 1, tzinfo=UTC).timestamp()
    periods = [(opens - day, closes - day) for opens, closes in schedule.periods(day - 3600, day + 3600)]
    assert periods == [(60, 120), (600, 720), (1200, 1260)]


@pytest.mark.parametrize("text", ["22:00 – 6:00", "22.00 to 06.00", " 22:00..06:00 "])
def test_a_window_may_be_typed_in_several_ways(text):
    assert parse_window(text) == parse_window("22:00-06:00")


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"windows": ("dawn",)}, "is not like"),
        ({"windows": ("sunrise-30 to sunset",)}, "is not like"),
        ({"windows": ("25:00-06:00",)}, "not a time of day"),
        ({"windows": ("sunset-sunrise",)}, "need `latitude`"),
        ({"timezone": "Mars/Olympus"}, "not a time zone"),
        ({"low_hz": 5000}, 'rate = "native"'),
        ({"ignore": ("Speech",)}, "need a model"),
        ({"windows": ("22:00-06:00" + " " * 100,)}, "limit of 100 characters"),
        ({"windows": ("22:00-06:00",) * 49}, "at most 48"),
        ({"timezone": "a/" * 100}, "limit of 100 characters"),
        ({"duty_on_s": 700}, "duty_every_s"),
    ],
)
def test_settings_that_cannot_work_are_refused(keys, complaint):
    with pytest.raises(ValueError, match=complaint):
        LoggerSettings(**keys)
