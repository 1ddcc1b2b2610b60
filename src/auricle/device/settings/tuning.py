"""The sensitivity as it was set on the web page. It stands until the settings file gives a new value."""

import json
from dataclasses import replace

from auricle.device.setup import Setup
from auricle.lexicon.errors import UsageError
from auricle.lexicon.storage import naming_file, write_atomically

FILE_NAME = "tuning.json"
VERSION = 1


def tuned(setup: Setup) -> Setup:
    """`setup`, fresh from the settings file, with what the page has set."""
    stored = _stored(setup)
    return _with(setup, stored[0]) if stored and stored[1] == setup.settings.cry.sensitivity else setup


def save_sensitivity(setup: Setup, value: float) -> Setup:
    if not 0 <= value <= 1:
        raise UsageError(f"the sensitivity must be from 0 to 1, not {value}")
    stored, current = _stored(setup), setup.settings.cry.sensitivity
    content = {
        "version": VERSION,
        "sensitivity": value,
        "replaces": stored[1] if stored and stored[0] == current else current,
    }
    path = setup.state_dir / FILE_NAME
    with naming_file(path):
        write_atomically(path, json.dumps(content).encode())
    return _with(setup, value)


def _stored(setup: Setup) -> tuple[float, float] | None:
    """The page's value, and the file's value that it replaces. If they cannot be read, the file's stands."""
    try:
        content = json.loads((setup.state_dir / FILE_NAME).read_bytes())
        value, replaces = float(content["sensitivity"]), float(content["replaces"])
        return (value, replaces) if content["version"] == VERSION and 0 <= value <= 1 else None
    except (OSError, ValueError, TypeError, KeyError):
        return None


def _with(setup: Setup, sensitivity: float) -> Setup:
    return replace(setup, settings=replace(setup.settings, cry=replace(setup.settings.cry, sensitivity=sensitivity)))
