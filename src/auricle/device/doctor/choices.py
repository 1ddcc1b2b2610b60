"""Whether a daemon would start with these settings."""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from pathlib import Path

from auricle.device import modes
from auricle.device.daemon.checks import check_setup
from auricle.device.doctor.finding import Finding, Visit, failed, ok, warning
from auricle.lexicon.errors import DamagedError, UsageError

HIDDEN_FOLDERS = ("/home", "/root", "/run/user", "/tmp", "/var/tmp")
"""What the unit's sandbox keeps from the service."""


def refused(error: UsageError) -> Finding:
    return failed(str(error), "correct that in the settings or the options; docs/settings.md lists every key")


def settings(visit: Visit) -> Iterator[Finding]:
    setup = visit.setup
    try:
        check_setup(setup)
        for group in modes.groups(setup):
            modes.build(setup, group).flush()
    except UsageError as error:
        yield refused(error)
        return
    except DamagedError as error:
        yield warning(str(error), "the daemon sets it aside; then enrol again, or use `auricle references import`")
        return
    yield ok(f"valid, for the modes: {', '.join(setup.settings.modes)}", modes=list(setup.settings.modes))
    for module in modes.modules(setup):
        for hazard in module.warnings(setup) if hasattr(module, "warnings") else ():
            yield warning(hazard, "reword it; `auricle phrases` shows how each phrase is said")
    if "command" in setup.settings.modes and not modes.module("command").references(setup).counts():
        yield warning("the command mode has no commands yet", "record one: auricle enroll --mode command NAME")
    for path in _paths(setup.settings) if visit.installed else ():
        if hidden := next((folder for folder in HIDDEN_FOLDERS if path.resolve().is_relative_to(folder)), None):
            yield failed(
                f"{path}: the service cannot see into {hidden}",
                "move it under /etc/auricle if it is read, or under /var/lib/auricle, /media or /mnt if it is written",
            )


def _paths(value: object) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, tuple):
        for item in value:
            yield from _paths(item)
    elif is_dataclass(value):
        yield from _paths(tuple(getattr(value, item.name) for item in fields(value)))
