"""`auricle events`."""

import json
import logging
import re
import sys
import time
from collections.abc import Iterable
from contextlib import nullcontext, suppress
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from auricle.common.errors import UsageError
from auricle.device.cli import common
from auricle.device.cli.output import event_line
from auricle.device.storage.events import EventStore
from auricle.device.storage.spreadsheet import write_csv
from auricle.lexicon.events import Record

log = logging.getLogger(__name__)
COLUMNS = (
    "id",
    "time",
    "type",
    "label",
    "score",
    "start",
    "end",
    "episode",
    "clip",
    "message",
    "clock",
    "boot",
    "monotonic",
)
POLL_S = 0.2
_UNITS_S = {"s": 1, "m": 60, "h": 3600, "d": 86400}


def command(
    follow: Annotated[bool, typer.Option("--follow", "-f", help="Go on printing events as they happen.")] = False,
    types: Annotated[
        list[str] | None, typer.Option("--type", metavar="TYPE", help="Only this type. May repeat.")
    ] = None,
    since: Annotated[
        str | None, typer.Option(metavar="WHEN", help="An ISO date or time, or an age: 90m, 8h, 7d.")
    ] = None,
    last: Annotated[int | None, typer.Option(min=0, metavar="N", help="Only the newest N.")] = None,
    export: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write CSV for a spreadsheet; - prints it.")
    ] = None,
    config: common.Config = None,
    state_dir: common.StateDir = None,
    as_json: common.Json = False,
) -> None:
    """List the events in the queue, oldest first. It works while the daemon runs."""
    if export and (follow or as_json):
        raise UsageError("--export writes CSV once, so it goes with neither --follow nor --json")
    folder = common.load_setup(config, state_dir).state_dir
    kinds = [kind.strip() for given in types or () for kind in given.split(",")]
    earliest = None if since is None else _moment(since)
    with EventStore(folder) as store:
        seen = store.last_id()
        if export:
            _export(store.events(types=kinds, since=earliest, last=last), export)
            return
        if not seen and not follow:
            log.info("There are no events in %s.", folder)
        seen = max(seen, _print(store.events(types=kinds, since=earliest, last=last), as_json))
    with suppress(KeyboardInterrupt):
        while follow:
            time.sleep(POLL_S)
            with EventStore(folder) as store:  # Afresh, since the daemon may have made the queue meanwhile.
                seen = max(seen, _print(store.events(after=seen, types=kinds, since=earliest), as_json))


def _print(records: Iterable[Record], as_json: bool) -> int:
    newest = 0
    for record in records:
        print(event_line(record, as_json=as_json), flush=True)
        newest = record["id"]
    return newest


def _export(records: Iterable[Record], path: Path) -> None:
    def row(record: Record) -> list[object]:
        rest = {key: value for key, value in record.items() if key not in COLUMNS}
        return [*(record.get(key) for key in COLUMNS), json.dumps(rest, ensure_ascii=False) if rest else None]

    # Excel reads UTF-8 only after a byte-order mark.
    target = (
        nullcontext(sys.stdout)
        if str(path) == "-"
        else path.open("w", encoding="utf-8-sig", errors="replace", newline="")
    )
    with target as file:
        write_csv(file, (*COLUMNS, "details"), map(row, records))


def _moment(text: str) -> float:
    if age := re.fullmatch(r"(\d{1,9}(?:\.\d+)?) ?([smhd])", text.strip().lower()):
        return time.time() - float(age[1]) * _UNITS_S[age[2]]
    try:
        return datetime.fromisoformat(text.strip()).timestamp()
    except (ValueError, OverflowError) as error:
        raise UsageError(f'--since: "{text}" is neither a time like 2026-03-01T20:00 nor an age like 8h') from error
