"""Read the settings file."""

import os
import re
import tomllib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from auricle.common.errors import AuricleError, UsageError
from auricle.device.config.convert import BadSettingError, Key, convert
from auricle.device.config.page_settings import NOTIFY, Layers, Table, read_stored, still_holding, value_at, with_value
from auricle.device.config.schema import Settings
from auricle.device.config.setup import Setup
from auricle.device.config.text_files import read_text_file
from auricle.device.config.tuning import tuned

T = TypeVar("T")
SYSTEM_CONFIG = Path("/etc/auricle/auricle.toml")
ROOM_CONFIGS = Path("/etc/auricle/rooms")
MAX_KEY_PARTS = 16
"""The TOML parser's time and memory grow with the square of a dotted key's length."""
MAX_NESTINGS = 60_000
_HEADER = re.compile(r"\s*(\[\[?)([^\[\]=,]+)\]\]?\s*(#.*)?$")
_ASSIGNMENT = re.compile(r"([^=#]+)=")
_STRING_OR_COMMENT = re.compile(
    r'''"""(?:[^"\\]|\\.|"(?!""))*+(?:"{3,5})?|"(?:[^"\\\n]|\\.)*+"?|#[^\n]*|'''
    r"'''(?:[^']|'(?!''))*+(?:'{3,5})?|'[^'\n]*+'?",
    re.DOTALL,
)
"""One that is not closed matches too, so that the search never goes back over the text."""


def installed_config() -> tuple[Path, str]:
    """Return the settings file and the unit of the installed service, or of the room that `--room` names."""
    room = os.environ.get("AURICLE_ROOM")
    if room is None:
        return SYSTEM_CONFIG, "auricle"
    rooms = sorted(path.stem for path in ROOM_CONFIGS.glob("*.toml"))
    if room not in rooms:
        known = f"there are: {', '.join(rooms)}" if rooms else "the installer's --room adds one"
        raise UsageError(f'--room: {ROOM_CONFIGS} holds no room "{room}" that this user can read; {known}')
    return ROOM_CONFIGS / f"{room}.toml", f"auricle@{room}"


def find_config(given: Path | None) -> Path | None:
    """Return the file that was asked for, or else the installed service's, so that every command sees what it sees."""
    try:
        return given or (installed if (installed := installed_config()[0]).exists() else None)
    except PermissionError as error:
        raise UsageError(f"{error.filename}: {error.strerror}; join the group auricle, or give --config") from error


def load_settings(path: Path | None, overrides: dict[str, Any] | None = None) -> Settings:
    """Read the settings in `path`, and lay `overrides` over them. A relative path in the file starts at its folder."""
    return load_table(Settings, path, overrides)


def load_table(kind: type[T], path: Path | None, overrides: dict[str, Any] | None = None) -> T:
    """Read a TOML file as `load_settings` does, into any section."""
    return _converted(kind, path, *_parsed(path), overrides)


def read_table(path: Path | None) -> Table:
    """Return what a TOML file holds, unchecked."""
    return _parsed(path)[1]


def load_layers(
    path: Path | None, options: Table, state_dir: Path | None, *, notify: Sequence[str] = (), unit: str = "auricle"
) -> Setup:
    """Lay the page's settings over the file's, and the options over both. `notify` adds to the sinks."""
    text, typed = _parsed(path)

    def settings_of(layers: Layers) -> Settings:
        table = merged(layers.page_table(), options)
        if notify:
            urls = value_at(merged(typed, table), NOTIFY) or []
            table = merged(table, {"delivery": {"notify": [*urls, *notify]}})
        return _converted(Settings, path, text, typed, table)

    folder = setup_of(_converted(Settings, path, text, typed, options), state_dir).state_dir
    try:
        stored, lapsed = still_holding(read_stored(folder), typed)
        layers = Layers(path, typed, stored, options, lapsed)
    except AuricleError as error:  # The monitor must listen all the same.
        layers = Layers(path, typed, {}, options, problem=str(error))
    for section in {key.partition(".")[0] for key in layers.stored}:
        own = {key: held for key, held in layers.stored.items() if key.partition(".")[0] == section}
        try:
            _converted(Settings, path, text, typed, replace(layers, stored=own).page_table())
        except UsageError:  # They no longer go with the rest of that section in the file.
            others = {key: held for key, held in layers.stored.items() if key not in own}
            layers = replace(layers, stored=others, lapsed=tuple(sorted({*layers.lapsed, *own})))
    if layers.lacks_phrases():  # An edit of the file took them away, and must not keep the daemon from starting.
        modes = [mode for mode in layers.stored["modes"]["value"] if mode != "phonological"]
        layers = replace(layers, stored=with_value(layers, "modes", modes or None), lapsed=(*layers.lapsed, "modes"))
    return replace(setup_of(settings_of(layers), folder, unit=unit), layers=layers)


def _parsed(path: Path | None) -> tuple[str, Table]:
    text = read_text_file(path) if path else ""
    _refuse_long_keys(text, path)
    try:
        return text, tomllib.loads(text)
    except RecursionError as error:
        raise UsageError(f"{path}: nested too deeply") from error
    except ValueError as error:
        raise UsageError(f"{path}: not valid TOML: {_shortened(error)}{_typing_hint(text, str(error))}") from error


def _converted(kind: type[T], path: Path | None, text: str, typed: Table, overrides: Table | None) -> T:
    try:
        folder = path.absolute().parent if path else Path.cwd()
        settings: T = convert(kind, merged(typed, overrides or {}), folder)
    except BadSettingError as error:
        if path is None or (len(error.key) > 0 and _overridden(overrides or {}, error.key)):
            raise UsageError(str(error)) from error
        line = _line_of(text, error.key)
        raise UsageError(f"{path}{f', line {line}' if line else ''}: {_shortened(error)}") from error
    return settings


def setup_of(settings: Settings, state_dir: Path | None, *, unit: str = "auricle") -> Setup:
    """Choose the state directory, and take up the sensitivity that the page's slider has stored there."""
    folder = (state_dir or settings.state_dir or _default_state_dir()).expanduser().absolute()
    if folder.exists() and not folder.is_dir():
        raise UsageError(f"the state directory {folder} is not a directory")
    return tuned(Setup(folder, settings, unit=unit))


def _default_state_dir() -> Path:
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state") / "auricle"


def _refuse_long_keys(text: str, path: Path | None) -> None:
    bare = _STRING_OR_COMMENT.sub(_blanked, text)
    for number, line in enumerate(bare.split("\n"), 1):
        if any(part.count(".") >= MAX_KEY_PARTS for part in re.split(r"[=,{}\[\]]", line)):
            raise UsageError(f"{path}, line {number}: a dotted key may have at most {MAX_KEY_PARTS} parts")
    if sum(map(bare.count, ".[{")) > MAX_NESTINGS:
        raise UsageError(f"{path}: it may hold at most {MAX_NESTINGS:,} tables, lists and dots outside of quotes")


def _shortened(error: Exception) -> str:
    """Keep both ends of a message that quotes a monstrous key or value."""
    told = str(error)
    return told if len(told) <= 800 else f"{told[:200]} ... {told[-500:]}"


def _blanked(found: re.Match[str]) -> str:
    return "\n" * found[0].count("\n")


def merged(base: Table, overrides: Table) -> Table:
    """Lay one table over another, section by section."""
    table = dict(base)
    for name, value in overrides.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(name), dict)
        table[name] = merged(base[name], value) if both_tables else value
    return table


def _overridden(overrides: Any, key: Key) -> bool:
    if not isinstance(overrides, dict):
        return True
    return len(key) > 0 and key[0] in overrides and _overridden(overrides[key[0]], key[1:])


def _line_of(text: str, key: Key) -> int | None:
    """Find the line that sets `key`, or else the nearest table or key that holds it. tomllib keeps no positions."""
    lines: dict[Key, int] = {}
    section: Key = ()
    repeats: dict[Key, int] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if header := _HEADER.match(line):
            section = _split(header[2])
            if header[1] == "[[":
                repeats[section] = repeats.get(section, -1) + 1
                section = (*section, repeats[section])
            found = section
        elif assignment := _ASSIGNMENT.match(line):
            found = section + _split(assignment[1])
        else:
            continue
        for length in range(1, len(found) + 1):
            lines.setdefault(found[:length], number)
    return next((lines[key[:length]] for length in range(len(key), 0, -1) if key[:length] in lines), None)


def _split(dotted: str) -> Key:
    return tuple(part.strip().strip("\"'") for part in dotted.split(".", MAX_KEY_PARTS))


def _typing_hint(text: str, message: str) -> str:
    """Name the usual culprits, which look right on the screen."""
    place = re.search(r"line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1 if place else -1]
    if re.search("[“”‘’„]", line):
        return '; use straight quotes (")'
    if re.search("[\u00a0\u200b\u3000]", line):
        return "; the line holds a non-breaking or invisible space: type it again"
    if re.search(r"=\s*\d+,\d", line):
        return "; write decimals with a point"
    if re.search(r"=\s*[^\W\d]", line):
        return "; put text in quotes, and write true and false in lower case"
    return ""
