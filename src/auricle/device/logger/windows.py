"""Daily windows as people type them: `22:00-06:00`, `sunrise-1h to sunrise+2h30m`."""

import re
from dataclasses import dataclass
from typing import NamedTuple

HOUR_S = 3600
DAY_S = 24 * HOUR_S
_POINT = r"(?:(\d\d?)[:.](\d\d)|(sunrise|sunset)(?:([+-])(?=\d)(?:(\d+(?:\.\d+)?)h)?(?:(\d+)m(?:in)?)?)?)"
_WINDOW = re.compile(rf"{_POINT}(?:-|to|\.\.){_POINT}")
_USUAL_HOURS = {"clock": (0, 0), "sunrise": (3, 10), "sunset": (15, 24)}


class Point(NamedTuple):
    """Seconds after the `clock`'s midnight, or after `sunrise` or `sunset`."""

    anchor: str
    seconds: float


@dataclass(frozen=True)
class Window:
    start: Point
    end: Point

    @property
    def follows_sun(self) -> bool:
        return {self.start.anchor, self.end.anchor} != {"clock"}

    @property
    def ends_next_day(self) -> bool:
        """Told from how it is written, so that `sunrise-08:00` is empty, and not a day long, when the sun is late."""
        if self.start.anchor == self.end.anchor:
            return self.end.seconds <= self.start.seconds
        latest_end = _USUAL_HOURS[self.end.anchor][1] * HOUR_S + self.end.seconds
        return latest_end <= _USUAL_HOURS[self.start.anchor][0] * HOUR_S + self.start.seconds


def parse_window(text: str) -> Window:
    """Raises ValueError, with examples, if `text` is no window."""
    match = _WINDOW.fullmatch(re.sub("[–—−]", "-", "".join(text.lower().split())))
    if match is None:
        raise ValueError(f'"{text}" is not like "22:00-06:00" or "sunrise-1h to sunrise+2h30m"')
    return Window(_point(text, *match.groups("")[:6]), _point(text, *match.groups("")[6:]))


def _point(text: str, hour: str, minute: str, anchor: str, sign: str, hours: str, minutes: str) -> Point:
    if anchor:
        seconds = float(hours or 0) * HOUR_S + int(minutes or 0) * 60
        if seconds > DAY_S / 2:
            raise ValueError(f'"{text}" is more than 12 hours from {anchor}')
        return Point(anchor, -seconds if sign == "-" else seconds)
    seconds = int(hour) * HOUR_S + int(minute) * 60
    if int(minute) > 59 or seconds > DAY_S:
        raise ValueError(f'"{text}": {hour}:{minute} is not a time of day')
    return Point("clock", seconds)
