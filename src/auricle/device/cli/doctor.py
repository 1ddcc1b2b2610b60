"""`auricle doctor`."""

import os
import shutil
import sys
import textwrap
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated

import typer

from auricle.common.errors import AuricleError, UsageError
from auricle.device.bus.control import NoDaemonError, ask
from auricle.device.cli import common
from auricle.device.cli.output import printable
from auricle.device.config.load import find_config, installed_config
from auricle.device.config.setup import Setup
from auricle.device.daemon.checks import budget_mb, check_setup
from auricle.device.doctor.checkup import CHECKS, examine
from auricle.device.doctor.finding import CheckContext, Finding, failed
from auricle.device.doctor.settings import refused
from auricle.device.modes.table import with_wake_mode

_MARKS = {"ok": ("ok", 32), "warning": ("warning", 33), "failed": ("FAILED", 31)}
_INDENT = " " * 22


def command(
    mode: common.Mode = None,
    source: common.Input = None,
    config: common.Config = None,
    state_dir: common.StateDir = None,
    vocabulary: common.Vocabulary = None,
    notify: common.Notify = None,
    web: common.Web = None,
    classic: common.Classic = False,
    only: Annotated[
        str | None, typer.Option(metavar="CHECK", help=f"Some of {', '.join(CHECKS)}; join them with commas.")
    ] = None,
    as_json: common.Json = False,
) -> None:
    """Check the microphone, pins, settings, disk, clock, sinks and budget, and give a remedy for each failure.

    It works beside a running daemon, switches no relay and sends no alert.
    """
    checks = [name.strip().lower() for name in only.split(",")] if only else list(CHECKS)
    if unknown := [name for name in checks if name not in CHECKS]:
        raise UsageError(f'--only: there is no check "{unknown[0]}"; there are: {", ".join(CHECKS)}')

    def load() -> Setup:
        setup = common.load_setup(
            config, state_dir, mode=mode, source=source, vocabulary=vocabulary, classic=classic, notify=notify, web=web
        )
        return with_wake_mode(setup)

    counts, code = Counter[str](), 0
    for check, finding in _findings(checks, load, config, state_dir, chosen_input=source is not None):
        _show(check, finding, as_json=as_json)
        counts[finding.status] += 1
        if finding.status == "failed":
            code = max(code, 2 if check == "settings" else 1)
    if not as_json:
        print(f"\n{counts['ok']} ok, {counts['warning']} to look at, {counts['failed']} failed.")
    raise typer.Exit(code)


def _findings(
    checks: list[str], load: Callable[[], Setup], config: Path | None, state_dir: Path | None, *, chosen_input: bool
) -> Iterator[tuple[str, Finding]]:
    try:
        setup = load()
    except UsageError as error:  # Even the pins are unknown, and a default LED's may be a relay's.
        yield "settings", refused(error)
        return
    status = None
    try:
        status = ask(setup.state_dir, "status")
    except NoDaemonError:
        pass
    except AuricleError as error:
        if "daemon" in checks:
            checks = [check for check in checks if check != "daemon"]
            yield "daemon", failed(str(error), f"try with sudo; if it has hung: sudo systemctl restart {setup.unit}")
    installed = find_config(config) == installed_config()[0] and state_dir in (None, setup.settings.state_dir)
    context = CheckContext(setup, check_setup, budget_mb, status, chosen_input, installed)
    for check in checks:
        yield from ((check, finding) for finding in examine(check, context))


def _show(check: str, finding: Finding, *, as_json: bool) -> None:
    if as_json:
        said = {"check": check, "status": finding.status, "message": finding.message, "remedy": finding.remedy}
        common.print_json(said | finding.details)
        return
    word, colour = _MARKS[finding.status]
    mark = f"\x1b[1;{colour}m{word:<9}\x1b[0m" if sys.stdout.isatty() and "NO_COLOR" not in os.environ else f"{word:<9}"
    lines = _wrapped(finding.message)
    lines += [printable(f"{size:6.1f}  {part}") for part, size in finding.details.get("parts_mb", {}).items()]
    lines += _wrapped(f"Remedy: {finding.remedy}") if finding.remedy else []
    print(f"{mark}{check:<13}" + f"\n{_INDENT}".join(lines), flush=True)


def _wrapped(text: str) -> list[str]:
    """Break lines for a terminal only, so that grep finds a whole message."""
    if not sys.stdout.isatty():
        return [printable(text)]
    width = max(40, shutil.get_terminal_size().columns - len(_INDENT))
    return textwrap.wrap(printable(text), width, break_long_words=False, break_on_hyphens=False)
