"""Check whether a daemon would start with these settings, and say where they come from."""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from pathlib import Path

from auricle.common.errors import DamagedError, UsageError
from auricle.device.config.page_settings import FILE_NAME, Table
from auricle.device.config.setup import Setup
from auricle.device.doctor.finding import CheckContext, Finding, failed, ok, warning
from auricle.device.modes.table import build_recognizer, chosen_modes, groups, taught_mode

HIDDEN_FOLDERS = ("/home", "/root", "/run/user", "/tmp", "/var/tmp")
"""What the unit's sandbox keeps from the service."""


def refused(error: UsageError) -> Finding:
    return failed(str(error), "correct that in the settings or the options; docs/settings.md lists every key")


def settings(context: CheckContext) -> Iterator[Finding]:
    yield from _validity(context)
    yield from _origins(context.setup)


def _origins(setup: Setup) -> Iterator[Finding]:
    """Say where each value that is not a default comes from. The values stay out, since some are secrets."""
    if (layers := setup.layers) is None:
        return
    stored = setup.state_dir / FILE_NAME
    if layers.problem:
        yield warning(f"the page's settings are not in force: {layers.problem}", "set them again on the page")
    if layers.lapsed:
        remedy = "nothing, if you meant that; otherwise set it again on the page"
        yield warning(f"the file has changed, and replaces the page's {', '.join(layers.lapsed)}", remedy)
    keys = sorted({*_keys(layers.file), *layers.stored, *_keys(layers.options), "cry.sensitivity"})
    places = {"file": layers.path, "page": f"the page (stored in {stored})", "option": "the command line"}
    for origin, place in places.items():
        if own := [key for key in keys if setup.origin(key) == origin]:
            yield ok(f"from {place}: {', '.join(own)}", origin=origin, keys=own)


def _keys(table: Table) -> Iterator[str]:
    for name, value in table.items():
        yield from (f"{name}.{key}" for key in _keys(value)) if isinstance(value, dict) else (name,)


def _validity(context: CheckContext) -> Iterator[Finding]:
    setup = context.setup
    try:
        context.check_setup(setup)
        for group in groups(setup.settings):
            build_recognizer(setup, group).flush()
    except UsageError as error:
        yield refused(error)
        return
    except DamagedError as error:
        yield warning(str(error), "the daemon sets it aside; then enrol again, or use `auricle references import`")
        return
    yield ok(f"valid, for the modes: {', '.join(setup.settings.modes)}", modes=list(setup.settings.modes))
    for mode in chosen_modes(setup):
        for hazard in mode.warnings():
            yield warning(hazard, "reword it; `auricle phrases` shows how each phrase is said")
    if "command" in setup.settings.modes and not taught_mode("command", setup).references().counts():
        yield warning("the command mode has no commands yet", "record one: auricle enroll --mode command NAME")
    if setup.settings.home_assistant.satellite_address() and not setup.settings.home_assistant.key_bytes():
        open_to = "anyone on the network can overhear the voice satellite's requests, and play sound through it"
        yield warning(open_to, "set home_assistant.encryption_key to the output of: openssl rand -base64 32")
    for path in _paths(setup.settings) if context.installed else ():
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
