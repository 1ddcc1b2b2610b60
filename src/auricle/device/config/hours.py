"""Read and write hours of the week, such as `Mon-Fri 22:00-03:00; Sat,Sun`.

A set of hours is a whole number with one bit for each minute from Monday 00:00, so sets combine with `&` and `|`.
"""

import re
import unicodedata
from datetime import datetime
from functools import lru_cache
from itertools import groupby

DAY, WEEK = 24 * 60, 7 * 24 * 60
ALWAYS = (1 << WEEK) - 1
MAX_CHARACTERS = 2000
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_GROUPS = {"weekdays": range(5), "weekends": range(5, 7), "weekend": range(5, 7), "daily": range(7)}
_TO = r"\s*(?:[-\u2010-\u2015\u2212]|\bto\b)\s*"
_TIME = r"(\d\d?)(?:[:.](\d\d))?\s*(?:([ap])\.?m\b\.?)?"
_PIECE = re.compile(
    rf"(?:[\s,&/]|\band\b)*(?:{_TIME}{_TO}{_TIME}(?![\d:])|(?P<first>[a-z]+)\.?(?:{_TO}(?P<last>[a-z]+)\.?)?:?)"
)


@lru_cache(maxsize=64)
def parse_hours(text: str) -> int:
    """Return the minutes that a text names, or raise ValueError.

    Days hold for the ranges after them, up to the next days or `;`. A range past midnight belongs to the day on which
    it begins. Days alone are whole days, and a range alone is daily.
    """
    if len(text) > MAX_CHARACTERS:
        raise ValueError(f"may have at most {MAX_CHARACTERS} characters")
    minutes = 0
    for part in re.split(r"[;\n]", unicodedata.normalize("NFKC", text).lower()):
        minutes |= _parse_part(part.strip().strip(","))
    return minutes


def includes(minutes: int, moment: datetime) -> bool:
    return bool(minutes >> (moment.weekday() * DAY + moment.hour * 60 + moment.minute) & 1)


def describe_hours(minutes: int) -> list[str]:
    """Write a set of hours as `parse_hours` reads it, with the days that share a range joined."""
    if minutes == ALWAYS:
        return ["Mon-Sun 00:00-24:00"]
    origin = next(at for at in range(WEEK) if not minutes >> at & 1)  # So that no run is cut at the week's end.
    days_of: dict[tuple[int, int], list[int]] = {}
    for is_set, run in groupby(range(origin, origin + WEEK), lambda at: minutes >> at % WEEK & 1):
        start, *rest = run
        stop = start + len(rest) + 1
        while is_set and start < stop:
            end = stop if stop - start < DAY else start - start % DAY + DAY
            days_of.setdefault((start % DAY, end % DAY or DAY), []).append(start % WEEK // DAY)
            start = end
    ordered = sorted((sorted(days), span) for span, days in days_of.items())
    return [f"{_day_names(days)} {'-'.join(f'{at // 60:02}:{at % 60:02}' for at in span)}" for days, span in ordered]


def _parse_part(part: str) -> int:
    minutes, at, ranged = 0, 0, False
    days: list[int] = []
    while at < len(part):
        if not (piece := _PIECE.match(part, at)):
            raise ValueError(f'give hours like "09:00-17:30" or "Mon-Fri 22:00-03:00", not {part!r}')
        if piece["first"]:
            days, ranged = ([] if ranged else days) + _days(piece["first"], piece["last"]), False
        else:
            minutes, ranged = minutes | _spread(days or list(range(7)), *_span(piece, has_days=bool(days))), True
        at = piece.end()
    if minutes and not ranged:  # `22-7 Mon-Fri` would else silence five whole days.
        raise ValueError(f'in {part!r}, put the days before their hours, or a ";" before days that count whole')
    return minutes or _spread(days, 0, DAY)


def _days(first: str, last: str | None) -> list[int]:
    if first in _GROUPS and not last:
        return list(_GROUPS[first])
    start, end = _day(first), _day(last or first)
    return [(start + step) % 7 for step in range((end - start) % 7 + 1)]


def _day(word: str) -> int:
    for number, name in enumerate(_DAYS):
        if len(word) > 1 and f"{name}s".startswith(word):
            return number
    raise ValueError(f"{word!r} is no day: write Mon, Tue, Wed, Thu, Fri, Sat or Sun")


def _span(piece: re.Match[str], *, has_days: bool) -> tuple[int, int]:
    """Return a range's first minute in its day, and its length."""
    typed = piece[0].strip(", ")
    if bool(piece[3]) != bool(piece[6]):
        raise ValueError(f"in {typed!r}, give am or pm with both times or with neither")
    start, end = _minute(*piece.group(1, 2, 3)), _minute(*piece.group(4, 5, 6))
    if has_days and (start, end) == (0, DAY):
        return 0, DAY
    if not (end - start) % DAY:
        raise ValueError(f'give two different times, like "09:00-17:30", not {typed!r}')
    return start, (end - start) % DAY


def _minute(hour: str, minute: str | None, half: str | None) -> int:
    if int(hour) > (12 if half else 24) or int(minute or 0) > 59:
        raise ValueError(f"{hour}:{minute or '00'}{f' {half}m' if half else ''} is no time of day")
    return 60 * (int(hour) % 12 + 12 * (half == "p") if half else int(hour)) + int(minute or 0)


def _spread(days: list[int], start: int, length: int) -> int:
    minutes = 0
    for day in days:
        minutes |= ((1 << length) - 1) << (day * DAY + start)
    return (minutes | minutes >> WEEK) & ALWAYS


def _day_names(days: list[int]) -> str:
    runs = ([day for _, day in run] for _, run in groupby(enumerate(days), lambda pair: pair[1] - pair[0]))
    return ",".join("-".join(_DAYS[day][:3].title() for day in dict.fromkeys((run[0], run[-1]))) for run in runs)
