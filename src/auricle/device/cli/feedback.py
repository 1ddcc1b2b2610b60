"""`auricle feedback`."""

from typing import Annotated

import typer

from auricle.device.cli import common
from auricle.device.cry.teaching import give_feedback, scoreboard
from auricle.lexicon.cry.bank import LABELS
from auricle.lexicon.errors import UsageError


def command(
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
