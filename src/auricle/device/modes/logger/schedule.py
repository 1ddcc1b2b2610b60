"""When recording is allowed. Every time is a Unix time, and an argument."""

from bisect import bisect_left
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from functools import lru_cache

from auricle.device.config.logger import DAY_S, LoggerSettings, Point, parse_window

Period = tuple[float, float]
_SEAM_S = 60
"""Solar midnights are not quite a day apart, and a break this short between windows is not meant."""


class Schedule:
    """The daily windows, and the duty cycle within them."""

    def __init__(self, settings: LoggerSettings) -> None:
        self._settings, self._zone = settings, settings.zone()
        self._windows = [parse_window(text) for text in settings.windows]
        self._around = lru_cache(maxsize=2)(self._windows_around)

    def periods(self, start: float, end: float) -> list[Period]:
        """The parts of `start` to `end` in which it is open, in order."""
        periods = [(start, end)]
        if self._windows:
            days = range(int(start // DAY_S), int(end // DAY_S) + 1)
            periods = _within([period for day in days for period in self._around(day)], start, end)
        if self._settings.trigger == "duty":
            periods = [part for period in periods for part in _within(self._cycles(*period), *period)]
        return periods

    def is_open(self, now: float) -> bool:
        return bool(self.periods(now, now + 0.001))

    def _cycles(self, start: float, end: float) -> list[Period]:
        every_s, cycles = self._settings.duty_every_s, []
        for midnight in range(int(start // DAY_S) * DAY_S, int(end) + 1, DAY_S):
            first = midnight + max(0, int(start - midnight) // every_s * every_s)
            for begin in range(first, min(int(end) + 1, midnight + DAY_S), every_s):
                cycles.append((float(begin), float(min(begin + self._settings.duty_on_s, midnight + DAY_S))))
        return cycles

    def _windows_around(self, utc_day: int) -> list[Period]:
        """The windows, joined where they meet, and cut to this UTC day."""
        today = date(1970, 1, 1) + timedelta(utc_day)
        periods = [
            (self._moment(window.start, day, min), self._moment(window.end, day + timedelta(window.ends_next_day), max))
            for day in (today + timedelta(shift) for shift in range(-2, 3))
            for window in self._windows
        ]
        joined: list[Period] = []
        for start, end in sorted(period for period in periods if period[1] - period[0] >= _SEAM_S):
            if joined and start - joined[-1][1] < _SEAM_S:
                joined[-1] = (joined[-1][0], max(joined[-1][1], end))
            else:
                joined.append((start, end))
        return _within(joined, utc_day * DAY_S, (utc_day + 1) * DAY_S)

    def _moment(self, point: Point, day: date, pick: Callable[[int, int], int]) -> float:
        """`pick` chooses between the two moments of a time that the clock shows twice."""
        midnight = datetime.combine(day, time(), self._zone)
        latitude, longitude = self._settings.latitude, self._settings.longitude
        if point.anchor != "clock" and latitude is not None and longitude is not None:
            from auricle.device.modes.logger.sun import sun_times

            return sun_times(latitude, longitude, midnight.timestamp() + DAY_S / 2)[point.anchor] + point.seconds
        shown = midnight + timedelta(seconds=point.seconds)
        first, second = (round(shown.replace(fold=fold).timestamp()) for fold in (0, 1))
        if first <= second:
            return pick(first, second)
        # The clock skips this time: take the moment of the jump.
        return second + bisect_left(range(second, first), shown, key=lambda at: datetime.fromtimestamp(at, self._zone))


def _within(periods: list[Period], start: float, end: float) -> list[Period]:
    return [(max(start, opens), min(end, closes)) for opens, closes in periods if opens < end and closes > start]
