"""Keep the sensitivity that was set on the web page. It stands until the settings file gives a new value."""

from pathlib import Path

from auricle.common.errors import AuricleError, DamagedError, UsageError
from auricle.common.files import locked, naming_file
from auricle.device.config.mirrored import MirroredFile
from auricle.device.config.setup import Setup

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
    with naming_file(setup.state_dir / FILE_NAME), locked(setup.state_dir):
        _file(setup.state_dir).write(content)
    return setup.with_sensitivity(value)


def mend_tuning(state_dir: Path) -> str | None:
    """Put a damaged file right from its copy, or else set it aside. Return what was wrong and was done."""
    if not (file := _file(state_dir)).any_exists():
        return None
    with naming_file(state_dir), locked(state_dir):
        try:
            return file.mend()
        except DamagedError as error:
            file.set_aside()
            return f"{error}; set the sensitivity again on the page"


def _file(state_dir: Path) -> MirroredFile:
    return MirroredFile(state_dir / FILE_NAME, version=VERSION, max_bytes=4096)


def _stored(setup: Setup) -> tuple[float, float] | None:
    """Return the page's value, and the file's value that it replaces. If they cannot be read, the file's stands."""
    try:
        content = _file(setup.state_dir).read() or {}
        value, replaces = float(content["sensitivity"]), float(content["replaces"])
        return (value, replaces) if content["version"] == VERSION and 0 <= value <= 1 else None
    except (AuricleError, ValueError, TypeError, KeyError):
        return None
