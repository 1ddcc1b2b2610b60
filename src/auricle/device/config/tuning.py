"""Keep the sensitivity that was set on the web page. It stands until the settings file gives a new value."""

import json

from auricle.device.config.setup import Setup
from auricle.lexicon.errors import AuricleError, UsageError
from auricle.lexicon.storage import naming_file, read_bounded, write_atomically

FILE_NAME = "tuning.json"
VERSION = 1


def tuned(setup: Setup) -> Setup:
    """Lay what the page has set over a setup that is fresh from the settings file."""
    stored = _stored(setup)
    return setup.with_sensitivity(stored[0]) if stored and stored[1] == setup.settings.cry.sensitivity else setup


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
    return setup.with_sensitivity(value)


def _stored(setup: Setup) -> tuple[float, float] | None:
    """Return the page's value, and the file's value that it replaces. If they cannot be read, the file's stands."""
    try:
        content = json.loads(read_bounded(setup.state_dir / FILE_NAME, 4096))
        value, replaces = float(content["sensitivity"]), float(content["replaces"])
        return (value, replaces) if content["version"] == VERSION and 0 <= value <= 1 else None
    except (AuricleError, ValueError, TypeError, KeyError, RecursionError):
        return None
