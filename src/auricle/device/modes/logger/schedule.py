"""Place the stream on the clock, and tell when recording is allowed. Every time is a Unix time, and an argument.

When daylight saving skips an edge's time, the edge is at the jump. When a time comes twice, a window opens at the first
and closes at the second. Under an import, windows that follow the sun use the file's own position.
"""

from bisect import bisect_left
from collections.abc import Callable
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache

from auricle.device.config.logger import DAY_S, LoggerSettings, WindowEdge, parse_window
from auricle.device.storage.clock import Stamp

Period = tuple[float, float]
HORIZON_DEGREES = -0.833
"""The sun's centre when its rim, lifted by refraction, touches the horizon."""
_SEAM_S = 60
"""Solar midnights are not quite a day apart, and a break this short between windows is not meant."""
_JUMP_S = 0.1
_DRIFT_WINDOW_S = 60.0
_MAX_DRIFT = 0.001


class Timeline:
    """Tie the stream to monotonic time, which never jumps, and that to the clock as it last stood.

    A file's sound is timed as if it played at its own pace. Live sound is kept in step with its arrival, since a
    sound card gains or loses minutes in a month.
    """

    def __init__(self, now: Stamp, position_s: float, *, live: bool) -> None:
        """Begin `now`, when the stream has reached `position_s`."""
        self._live, self._clock = live, now
        self._start = now.monotonic - (position_s if live else 0.0)
        self._window_start_s, self._least_lag_s = position_s, float("inf")

    def observe(self, now: Stamp, position_s: float) -> None:
        if now.synced != self._clock.synced or abs(now.wall - self._wall(now.monotonic)) > _JUMP_S:
            self._clock = now
        if self._live:
            self._least_lag_s = min(self._least_lag_s, now.monotonic - self._start - position_s)
            if (elapsed_s := position_s - self._window_start_s) >= _DRIFT_WINDOW_S:
                self._start += max(self._least_lag_s, -_MAX_DRIFT * elapsed_s)
                self._window_start_s, self._least_lag_s = position_s, float("inf")

    def at(self, position_s: float) -> Stamp:
        monotonic = self._start + position_s
        return Stamp(self._wall(monotonic), self._clock.boot, monotonic, self._clock.synced)

    def _wall(self, monotonic: float) -> float:
        return self._clock.wall + (monotonic - self._clock.monotonic)


class Schedule:
    """Tell when recording is allowed: in the daily windows, and by the duty cycle within them."""

    def __init__(self, settings: LoggerSettings) -> None:
        self._settings, self._zone = settings, settings.zone()
        self._windows = [parse_window(text) for text in settings.windows]
        self._around = lru_cache(maxsize=2)(self._windows_around)

    def periods(self, start: float, end: float) -> list[Period]:
        """List the parts of `start` to `end` in which it is open, in order."""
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
        """Join the windows where they meet, and cut them to this UTC day."""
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

    def _moment(self, point: WindowEdge, day: date, pick: Callable[[int, int], int]) -> float:
        """Find an edge's time on a day. `pick` chooses between the two of a time that the clock shows twice."""
        midnight = datetime.combine(day, time(), self._zone)
        latitude, longitude = self._settings.latitude, self._settings.longitude
        if point.anchor != "clock" and latitude is not None and longitude is not None:
            return sun_times(latitude, longitude, midnight.timestamp() + DAY_S / 2)[point.anchor] + point.seconds
        shown = midnight + timedelta(seconds=point.seconds)
        first, second = (round(shown.replace(fold=fold).timestamp()) for fold in (0, 1))
        if first <= second:
            return pick(first, second)
        # The clock skips this time: take the moment of the jump.
        return second + bisect_left(range(second, first), shown, key=lambda at: datetime.fromtimestamp(at, self._zone))


def _within(periods: list[Period], start: float, end: float) -> list[Period]:
    return [(max(start, opens), min(end, closes)) for opens, closes in periods if opens < end and closes > start]


def sun_times(latitude: float, longitude: float, midday: float) -> dict[str, float]:
    """Find `sunrise` and `sunset` of the day around the Unix time `midday`.

    astral's own functions fail on days without either. Here a sun that stays down rises and sets at solar noon,
    and one that stays up does so at solar midnight, so windows change smoothly into polar night and day.
    """
    from astral import Observer, sun

    observer = Observer(latitude, longitude)
    noon = sun.noon(observer, datetime.fromtimestamp(midday, UTC).date()).timestamp()
    noon += DAY_S * round((midday - noon) / DAY_S)

    def reach_s(direction: int) -> int:
        def is_down(seconds: int) -> bool:
            moment = datetime.fromtimestamp(noon + direction * seconds, UTC)
            return sun.elevation(observer, moment, with_refraction=False) < HORIZON_DEGREES

        return bisect_left(range(DAY_S // 2), True, key=is_down)

    rise_s, set_s = reach_s(-1), reach_s(1)
    return {"sunrise": noon - rise_s, "sunset": noon + set_s}
