"""Store the settings that were made on the page, and lay them over the file's.

Each is stored with a digest of what the file said then. Once the file says something else there, the page's value
lapses, so an edit of the file always counts. A list is stored entry by entry: the page's own entries outlive an edit
of the file's, and no secret or path of the file is copied.
"""

import hashlib
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from auricle.common.errors import AuricleError, DamagedError
from auricle.common.files import locked, naming_file, sealed
from auricle.device.config.mirrored import MirroredFile
from auricle.device.config.schema import label_key

FILE_NAME = "page-settings.json"
LOST_NAME = "page-settings.lost"
"""This file marks that settings were saved over damaged ones, which may have held the only sink."""
VERSION = 1
MAX_BYTES = 1 << 18
COMMANDS, NOTIFY, SINKS = "commands", "delivery.notify", "delivery.sinks"
OPEN_KEYS = frozenset({
    "name", "room", "modes",
    "audio.input", "audio.channel",
    "cry.sensitivity", "cry.end_after_s", "cry.sustained_sound", "cry.short_sounds",
    "speech.wake", "speech.wake_window_s", "command.tolerance", "phonological.sensitivity",
    "chime.enabled", "chime.volume",
    "logger.trigger", "logger.threshold_db", "logger.duty_on_s", "logger.duty_every_s", "logger.windows",
    "logger.timezone", "logger.latitude", "logger.longitude",
    "delivery.heartbeat_url", "delivery.heartbeat_s", "delivery.mute_minutes",
})  # fmt: skip
"""What the page may set, besides the lists. A key that is not named here is closed to it."""
OPEN_FIELDS = {
    COMMANDS: frozenset({"name", "say", "relay", "do", "pulse_s", "confirm"}),
    NOTIFY: frozenset({"url"}),
    SINKS: frozenset({
        "url", "name", "types", "cooldown_s", "quiet_hours", "remind_s", "after_s", "timeout_s",
        "token", "username", "password", "discovery_prefix",
    }),
}  # fmt: skip
"""The lists that the page may change, and what it may set in an entry. An entry of `notify` is its `url`."""

Table = dict[str, Any]
Stored = dict[str, Table]
"""By dotted key: `value` and `replaces`; or for a list, `entries` and the digests of the file's that were `seen`."""
Origin = Literal["default", "file", "page", "option"]
_proposed: dict[Path, Stored] = {}


@dataclass(frozen=True)
class ListEntry:
    """One entry of a list: the file's, if any, with the page's changes over it."""

    base: Table | None
    changes: Table

    @property
    def values(self) -> Table:
        return (self.base or {}) | self.changes


@dataclass(frozen=True)
class Layers:
    """What the settings in force were made from. Each lies over the one before: file, page, options."""

    path: Path | None
    file: Table
    stored: Stored
    """What still holds of the page's settings."""
    options: Table
    lapsed: tuple[str, ...] = ()
    """The keys at which an edit of the file has ended something that the page had set."""
    problem: str | None = None
    """Why the page's settings cannot be read."""

    def origin(self, key: str) -> Origin:
        if value_at(self.options, key) is not None:
            return "option"
        if key in self.stored:
            return "page"
        return "default" if value_at(self.file, key) is None else "file"

    def entries(self, key: str) -> list[ListEntry]:
        """Return a list as it is in force: what the page kept and added, then what the file has gained since."""
        held = self.stored.get(key, {"entries": [], "seen": []})
        bases = _bases(self.file, key)
        kept = [ListEntry(bases.get(entry["base"]), entry["set"]) for entry in held["entries"]]
        return kept + [ListEntry(new, {}) for new in _file_entries(self.file, key) if digest(new) not in held["seen"]]

    def lacks_phrases(self) -> bool:
        """Tell whether the page has chosen the `phonological` mode, and nothing is typed for it to hear."""
        modes = self.stored["modes"]["value"] if self.origin("modes") == "page" else ()
        typed = any(entry.values.get("say") for entry in self.entries(COMMANDS))
        is_satellite = ":" in str(value_at(self.file, "home_assistant.satellite"))  # It hears its wake phrase.
        return "phonological" in modes and not (typed or is_satellite) and self.origin("vocabulary") == "default"

    def page_table(self) -> Table:
        """Return what the page lays over the file, in the file's shape."""
        table: Table = {}
        for key, held in self.stored.items():
            *sections, name = key.split(".")
            section = table.setdefault(sections[0], {}) if sections else table
            if key in OPEN_FIELDS:
                section[name] = [entry.values["url"] if key == NOTIFY else entry.values for entry in self.entries(key)]
            else:
                section[name] = held["value"]
        return table


def value_at(table: Table, key: str) -> Any:
    """Return what a table holds at a dotted key, or None."""
    section, _, name = key.partition(".")
    found = table.get(section)
    return value_at(found, name) if name and isinstance(found, dict) else None if name else found


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:32]


def with_value(layers: Layers, key: str, value: Any) -> Stored:
    """Return the stored settings with one changed. None, or the file's own value, hands the key back to the file."""
    others, in_file = {name: held for name, held in layers.stored.items() if name != key}, value_at(layers.file, key)
    if value is None or (value == in_file and type(value) is type(in_file)):
        return others
    return others | {key: {"value": value, "replaces": digest(in_file)}}


def with_entries(layers: Layers, key: str, entries: list[ListEntry]) -> Stored:
    """Return the stored settings with one list replaced."""
    in_file = _file_entries(layers.file, key)
    if entries == [ListEntry(entry, {}) for entry in in_file]:
        return with_value(layers, key, None)
    held = [{"base": entry.base and digest(entry.base), "set": entry.changes} for entry in entries]
    return layers.stored | {key: {"entries": held, "seen": [digest(entry) for entry in in_file]}}


def still_holding(stored: Stored, file: Table) -> tuple[Stored, tuple[str, ...]]:
    """Drop what an edit of the file has ended. Return the rest, and the keys that lost something."""
    holding, lapsed = {}, []
    for key, held in stored.items():
        if key in OPEN_FIELDS:
            bases = _bases(file, key)
            ended = [entry for entry in held["entries"] if not _entry_holds(key, entry, bases, file)]
            entries = [entry for entry in held["entries"] if entry not in ended]
            holding[key] = {"entries": entries, "seen": [seen for seen in held["seen"] if seen in bases]}
            lapsed += [key] if any(entry["set"] for entry in ended) else []
        elif held["replaces"] == digest(value_at(file, key)):
            holding[key] = held
        else:
            lapsed.append(key)
    return holding, tuple(lapsed)


def shares_label_with_program(command: Table, file: Table) -> bool:
    """Tell whether a command would set off one of the file's programs, and so could choose its arguments."""

    def label(entry: Table) -> str:
        return label_key(str(entry.get("name") or entry.get("say")))

    return any(entry.get("run") and label(entry) == label(command) for entry in _file_entries(file, COMMANDS))


def missing_lists(command: Table, file: Table) -> list[str]:
    """Return the lists that a command's pattern names, and the file does not declare."""
    slots = re.findall(r"\{([^{}]*)\}", str(command.get("say", "")))
    sources = (slot.split(":", 1)[-1].strip() for slot in slots)
    return [name for name in sources if "|" not in name and ".." not in name and name not in file.get("lists", {})]


def read_stored(state_dir: Path) -> Stored:
    """Return what the page has stored, or is trying out. Raise AuricleError if that cannot be read."""
    if (proposed := _proposed.get(state_dir)) is not None:
        return proposed
    path = state_dir / FILE_NAME
    if (content := _file(state_dir).read()) is None:
        return {}
    try:
        if (version := content["version"]) > VERSION:
            raise AuricleError(f"{path} has format {version}, and this Auricle reads {VERSION}: upgrade Auricle")
        stored: Stored = content["settings"]
        if not all(_is_well_formed(key, held) for key, held in stored.items()):
            raise ValueError("it sets what the page may not")
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise DamagedError(f"{path} is damaged ({error})") from error
    return stored


@contextmanager
def storing(state_dir: Path, stored: Stored) -> Iterator[None]:
    """Let this process read new settings at once, and write them only if the block succeeds.

    So the disk never holds settings that were refused, however the daemon dies.
    """
    content = _content(stored)
    if len(sealed(content)) > MAX_BYTES:
        raise AuricleError(f"the page's settings may take at most {MAX_BYTES // 1024} KiB")
    path, damaged = state_dir / FILE_NAME, False
    try:
        read_stored(state_dir)
    except DamagedError:
        damaged = True
    _proposed[state_dir] = stored
    try:
        yield
        with naming_file(path), locked(state_dir):
            if damaged:
                (state_dir / LOST_NAME).touch()
                _file(state_dir).set_aside()
            _file(state_dir).write(content)
    finally:
        del _proposed[state_dir]


def mend_stored(state_dir: Path, in_force: Stored) -> str | None:
    """Put a damaged file right from its copy, or else from the settings in force. Return what was wrong with it."""
    if not _file(state_dir).any_exists():
        return None
    with naming_file(state_dir), locked(state_dir):
        return _file(state_dir).mend(_content(in_force) if in_force else None)


def _file(state_dir: Path) -> MirroredFile:
    return MirroredFile(state_dir / FILE_NAME, version=VERSION, max_bytes=MAX_BYTES)


def _content(stored: Stored) -> Table:
    return {"version": VERSION, "settings": stored}


def _file_entries(file: Table, key: str) -> list[Table]:
    return [{"url": entry} if key == NOTIFY else entry for entry in value_at(file, key) or ()]


def _bases(file: Table, key: str) -> dict[str | None, Table]:
    """Return the file's entries on which one of this list may rest. A URL of `notify` may be given rules."""
    keys = (COMMANDS,) if key == COMMANDS else (NOTIFY, SINKS)
    return {digest(entry): entry for each in keys for entry in _file_entries(file, each)}


def _entry_holds(key: str, entry: Table, bases: dict[str | None, Table], file: Table) -> bool:
    if entry["base"] is not None and entry["base"] not in bases:
        return False
    if key != COMMANDS or not entry["set"]:
        return True
    command = bases.get(entry["base"], {}) | entry["set"]
    relay = str(command.get("relay", ""))
    has_relay = not relay or "{" in relay or relay in file.get("relays", {})
    runs = command.get("run") or shares_label_with_program(command, file)
    return has_relay and not runs and not missing_lists(command, file)


def _is_well_formed(key: str, held: Table) -> bool:
    if key in OPEN_KEYS:
        return isinstance(held["replaces"], str) and held["value"] is not None
    entries = all(
        isinstance(entry["base"], str | None)
        and entry["set"].keys() <= OPEN_FIELDS[key]
        and (key == COMMANDS or ("url" in entry["set"]) == (entry["base"] is None))
        for entry in held["entries"]
    )
    return key in OPEN_FIELDS and entries and all(isinstance(seen, str) for seen in held["seen"])
