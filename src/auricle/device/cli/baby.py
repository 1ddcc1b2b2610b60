"""`auricle feedback` and `auricle care`."""

import re
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Annotated

import typer

from auricle.common.errors import UsageError
from auricle.device.cli import common
from auricle.device.modes.cry.teaching import give_feedback, last_care, log_care, scoreboard
from auricle.lexicon.cry.bank import LABELS
from auricle.lexicon.cry.care import span


def feedback(
    event: Annotated[
        str | None, typer.Argument(metavar="[EVENT]", help="The id of any event of the cry, or `last`.")
    ] = None,
    need: Annotated[str | None, typer.Argument(metavar="[NEED]", help=f"{', '.join(LABELS)}.")] = None,
    config: common.Config = None,
    state_dir: common.StateDir = None,
    as_json: common.Json = False,
) -> None:
    """Say what a past cry was about, so that the monitor learns your baby. With no arguments, show the hints' score."""
    setup, said = common.load_setup(config, state_dir), {}
    if event is not None:
        if need is None:
            raise UsageError("give the event and the need, as in: auricle feedback last hunger")
        said["message"] = give_feedback(setup, _event_id(event), need)
    score = scoreboard(setup)
    if as_json:
        common.print_json(said | score)
    else:
        print(*said.values(), score["summary"], sep="\n")


def _event_id(typed: str) -> int | None:
    if typed.strip().lower() in ("last", "latest"):
        return None
    try:
        return int(typed.strip().removeprefix("#"))
    except ValueError:
        raise UsageError(f'"{typed}" is neither `last` nor an id; `auricle events` lists the ids') from None


_CLOCK = re.compile(r"(\d{1,2})(?:[:.](\d\d)(?::(\d\d))?)?(?:([ap])\.?m\.?)?")
_AGO = re.compile(r"-?(?:(\d{1,4}(?:\.\d+)?)h(?:ours?|rs?)?)?(?:(\d{1,5})m(?:ins?|inutes?)?)?(?:ago)?")


def care(
    kind: Annotated[str | None, typer.Argument(metavar="[fed|slept|woke|changed]", help="What happened.")] = None,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="When: 14:30, 2:30pm, '40 min ago' or 2026-03-01T14:30.")
    ] = None,
    config: common.Config = None,
    state_dir: common.StateDir = None,
    as_json: common.Json = False,
) -> None:
    """Log a feed, falling asleep, a waking or a change, which shifts the hint. With no argument, show the latest."""
    setup, now = common.load_setup(config, state_dir), datetime.now().astimezone()
    if kind is None and at is not None:
        raise UsageError("say what happened then: fed, slept, woke or changed")
    said = None if kind is None else log_care(setup, kind, None if at is None else parse_time(at, now))
    latest = last_care(setup)
    if as_json:
        common.print_json(latest)
    elif said or not latest:
        print(said or "Nothing has been logged yet. Try: auricle care fed")
    else:
        for name, when in ((name, datetime.fromisoformat(text)) for name, text in latest.items()):
            print(f"{name:<8} {when:%a %H:%M}  {span(max(0, (now - when) / timedelta(hours=1)))} ago")


def parse_time(typed: str, now: datetime) -> datetime:
    """Read a typed time. A time of day means the latest such time, so 23:50 just after midnight is yesterday."""
    text = "".join(typed.lower().split())
    if text == "now":
        return now
    with suppress(ValueError):
        if (clock := _CLOCK.fullmatch(text)) and (clock[2] or clock[4]) and not (clock[4] and int(clock[1]) > 12):
            hour = int(clock[1]) % 12 + 12 * (clock[4] == "p") if clock[4] else int(clock[1])
            # Reckoned on the wall clock, so that a change to summer time in between does not move it.
            wall = now.replace(tzinfo=None)
            moment = wall.replace(hour=hour, minute=int(clock[2] or 0), second=int(clock[3] or 0), microsecond=0)
            return moment - timedelta(days=moment > wall + timedelta(minutes=1))
        if (ago := _AGO.fullmatch(text)) and any(ago.groups()):
            return now - timedelta(hours=float(ago[1] or 0), minutes=int(ago[2] or 0))
        if re.match(r"\d{4}-?\d\d-?\d\d[T ]", typed.strip().upper()):
            return datetime.fromisoformat(typed.strip().upper())
    raise UsageError(f"--at: \"{typed}\" is not a time such as 14:30, 2:30pm, '40 min ago' or 2026-03-01T14:30")
