"""`auricle mute`."""

from typing import Annotated

import typer

from auricle.device.cli import common
from auricle.device.daemon.control import ask
from auricle.device.sinks.settings import MAX_MUTE_MINUTES
from auricle.lexicon.errors import UsageError


def command(
    minutes: Annotated[
        str | None, typer.Argument(metavar="[MINUTES|off]", help="How long. Unset: delivery.mute_minutes.")
    ] = None,
    config: common.Config = None,
    state_dir: common.StateDir = None,
    as_json: common.Json = False,
) -> None:
    """Hold back the running daemon's alerts for a while, or end that with `off`. Faults still go out."""
    folder = common.load_setup(config, state_dir).state_dir
    if minutes is not None and minutes.strip().lower() in ("off", "0"):
        answer = ask(folder, "unmute")
    else:
        answer = ask(folder, "mute", minutes=None if minutes is None else _number(minutes))
    if as_json:
        common.print_json(answer)
    elif until := answer["muted_until"]:
        print(f"Muted until {until[11:16]}. Faults still go out; `auricle mute off` ends it sooner.")
    else:
        print("Alerts are on.")


def _number(typed: str) -> float:
    try:
        if 0 < float(typed) <= MAX_MUTE_MINUTES:
            return float(typed)
    except ValueError:
        pass
    raise UsageError(f"give a number of minutes up to {MAX_MUTE_MINUTES}, or off, not {typed!r}")
