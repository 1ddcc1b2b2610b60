"""Show the settings with their secrets masked, and check a change that the page asks for.

A stolen token must not become a shell or a reader of files, and must not learn a secret or send one elsewhere.
"""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any, get_type_hints
from urllib.parse import unquote

from auricle.device.audio.sources import kind_of
from auricle.device.config.convert import BadSettingError, Key, convert, unknown_key
from auricle.device.config.delivery import SinkSettings
from auricle.device.config.load import merged
from auricle.device.config.page_settings import (
    COMMANDS,
    NOTIFY,
    OPEN_FIELDS,
    OPEN_KEYS,
    SINKS,
    Layers,
    ListEntry,
    Table,
    missing_lists,
    shares_label_with_program,
    value_at,
    with_entries,
    with_value,
)
from auricle.device.config.schema import CommandEntry, Settings
from auricle.device.web.messages import HttpError

MASK = "********"
MAX_TEXT_CHARS = 2000
MAX_NAME_CHARS = 100
LOCAL_SCHEMES = frozenset({
    "blink1", "cups", "cupss", "dbus", "exec", "file", "gio", "glib", "gnome", "kde", "macosx", "qt", "shell", "syslog",
    "vapid", "windows",
})  # fmt: skip
"""Apprise's services that run, write or read something on the device."""
_FILE_PARAMETER = re.compile(r"[?&;]\W*(template|attach\w*|pgp\w*|(?:key|sub|ca|cert)?_?file)\W*=")


def masked(settings: Settings) -> Table:
    """Return the settings in the file's shape. A sink's URL shows its scheme and its place among the sinks."""
    table: Table = _plain(settings)
    delivery = settings.delivery
    urls = [*delivery.notify, *(sink.url for sink in delivery.sinks)]
    masks = [f"{_masked_url(url)}{number}" for number, url in enumerate(urls, 1)]
    table["delivery"]["notify"] = masks[: len(delivery.notify)]
    for sink, mask in zip(table["delivery"]["sinks"], masks[len(delivery.notify) :], strict=True):
        sink["url"] = mask
    if kind_of(settings.audio.input) == "camera":
        table["audio"]["input"] = _masked_url(settings.audio.input)
    for command in table["commands"]:
        command["run"][1:] = [MASK] * len(command["run"][1:])
    return table


def refusal(status: int, key: Key, problem: str) -> HttpError:
    """Build the answer to a wrong value. Its `key` tells the page beside which field it belongs."""
    error = BadSettingError(key, problem)
    return HttpError(status, str(error), key=error.name)


class SettingsChange:
    """Apply a request to a copy of the layers, or raise HttpError. A value that is posted as it was shown is kept."""

    def __init__(self, settings: Settings, layers: Layers, asked: Table) -> None:
        self.layers = layers
        """As they would be after the change."""
        self.values: Table = {}
        """What was asked for and is new, by dotted key."""
        self._before, self._shown = layers, masked(settings)
        leaves = list(_leaves(Settings, asked, ()))
        closed = [(key, value) for key, value in leaves if key not in OPEN_KEYS and key not in OPEN_FIELDS]
        for key, value in closed:  # Unchanged, they may come along with a whole table that is sent back.
            if len(closed) == len(leaves) or value != value_at(self._shown, key):
                raise _file_only(_split(key))
        for key, value in leaves:
            if key in OPEN_FIELDS:
                self._set_list(key, value)
            elif key in OPEN_KEYS:
                self._set_value(key, value)
        self._check_types()
        if self.layers.lacks_phrases():
            raise refusal(400, ("modes",), "there is no typed phrase to listen for; add one first")

    def _set_value(self, key: str, value: Any) -> None:
        shown, place = value_at(self._shown, key), _split(key)
        if key == "modes" and self._before.origin(key) != "option":  # A satellite may have added one that nobody chose.
            chosen = value_at(self._before.page_table(), key) or value_at(self._before.file, key) or Settings().modes
            shown = shown if len(shown) <= len(chosen) else None
        if value is not None and value == shown and isinstance(value, bool) == isinstance(shown, bool):
            return
        value = _cleaned(value, place)
        if key == "audio.input" and isinstance(value, str) and kind_of(value) != "microphone":
            raise refusal(403, place, "the page may only name a microphone; set a camera, file or pipe in the file")
        if self._before.origin(key) == "option":
            raise refusal(409, place, "it is set on the command line, which the page cannot change")
        self.values[key] = value
        self.layers = replace(self.layers, stored=with_value(self.layers, key, value))

    def _set_list(self, key: str, posted: Any) -> None:
        place = _split(key)
        if posted is None:
            stored = with_value(self.layers, key, None)
        elif not isinstance(posted, list):
            raise refusal(400, place, "must be a list")
        else:
            read = self._commands if key == COMMANDS else self._sinks
            tables = [{"url": entry} if key == NOTIFY else entry for entry in posted]
            for at, table in enumerate(tables):
                if not isinstance(table, dict):
                    raise refusal(400, (*place, at), "must be a table")
            stored = with_entries(self.layers, key, read(key, tables))
        if stored != self.layers.stored:
            self.values[key] = posted
            self.layers = replace(self.layers, stored=stored)

    def _commands(self, key: str, tables: list[Table]) -> list[ListEntry]:
        """Keep the entries that come back as they were shown. Those that run a program stay in any case."""
        left, entries = list(zip(self._before.entries(key), self._shown[key], strict=True)), []
        defaults = _plain(CommandEntry(name="-")) | {"name": ""}
        for at, table in enumerate(tables):
            if same := next((pair for pair in left if pair[1] == defaults | table), None):
                left.remove(same)
                entries.append(same[0])
                continue
            changes = _changes(CommandEntry, key, table, defaults, (key, at))
            if shares_label_with_program(changes, self._before.file):
                raise refusal(403, (key, at), "that name or phrase runs a program, so only the file may change it")
            relay = changes.get("relay")
            if isinstance(relay, str) and relay and "{" not in relay and relay not in self._shown["relays"]:
                raise refusal(400, (key, at, "relay"), f'the settings file declares no relay "{relay}"')
            if missing := missing_lists(changes, self._before.file):
                raise refusal(400, (key, at, "say"), f'the settings file declares no list "{missing[0]}"')
            entries.append(ListEntry(None, changes))
        return entries + [entry for entry, shown in left if shown["run"]]

    def _sinks(self, key: str, tables: list[Table]) -> list[ListEntry]:
        """Find each sink by its masked URL. Only there does a masked secret count, so none can move to another host."""
        shown = [*({"url": url} for url in value_at(self._shown, NOTIFY)), *value_at(self._shown, SINKS)]
        notify = self._before.entries(NOTIFY)
        options: list[ListEntry | None] = [None] * (len(value_at(self._shown, NOTIFY)) - len(notify))
        known = zip(shown, [*notify, *options, *self._before.entries(SINKS)], strict=True)
        by_mask, entries = {table["url"]: (table, entry) for table, entry in known}, []
        for at, table in enumerate(tables):
            place, url = (*_split(key), at), table.get("url")
            if isinstance(url, str) and url in by_mask:
                was, entry = by_mask[url]
                changes = _changes(SinkSettings, key, table, was, place)
                if entry:
                    entries.append(ListEntry(entry.base, entry.changes | changes))
                elif key == SINKS:
                    raise refusal(409, place, "that sink is set on the command line, which the page cannot change")
            else:
                changes = _changes(SinkSettings, key, table, _plain(SinkSettings("x://")) | {"url": None}, place)
                _check_sink_url(changes.get("url"), place if key == NOTIFY else (*place, "url"))
                entries.append(ListEntry(None, changes))
        if key == NOTIFY and any(entry.values.keys() != {"url"} for entry in entries):
            raise refusal(400, _split(key), "a sink with rules of its own belongs under delivery.sinks")
        return entries

    def _check_types(self) -> None:
        try:
            convert(Settings, merged(self.layers.file, self.layers.page_table()), Path())
        except BadSettingError as error:
            key = error.key
            if named := re.match(r"(\w+): (.*)", error.problem, re.DOTALL):  # A rule that names its own key.
                raise refusal(400, (*key, named[1]), named[2]) from error
            within = [each for each in self.values if each.startswith(f"{error.name}.")]
            raise refusal(400, _split(within[0]) if len(within) == 1 else key, error.problem) from error


def _plain(value: Any) -> Any:
    """Convert to what JSON holds, with each secret masked. Unset keys are left out, as in TOML."""
    if is_dataclass(value):
        held = ((item, getattr(value, item.name)) for item in fields(value))
        return {
            item.name: MASK if item.metadata.get("secret") and own else _plain(own)
            for item, own in held
            if own is not None
        }
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, Path) else value


def _masked_url(url: str) -> str:
    return f"{url.strip().partition(':')[0].lower()}://{MASK}"


def _split(key: str) -> Key:
    return tuple(key.split("."))


def _file_only(key: Key) -> HttpError:
    return refusal(403, key, "only the settings file may set this")


def _leaves(section: Any, table: Table, key: tuple[str, ...]) -> Iterator[tuple[str, Any]]:
    """Yield each dotted key in a table that is no section, with its value."""
    kinds = get_type_hints(section)
    for name, value in table.items():
        if name not in kinds:
            raise refusal(400, (*key, name), unknown_key(name, kinds))
        if not is_dataclass(kinds[name]):
            yield ".".join((*key, name)), value
        elif isinstance(value, dict):
            yield from _leaves(kinds[name], value, (*key, name))
        else:
            raise refusal(400, (*key, name), "must be a table")


def _changes(section: Any, key: str, table: Table, was: Table, place: Key) -> Table:
    """Return the fields in which an entry differs from what it was."""
    kinds, changes = get_type_hints(section), {}
    for name, value in table.items():
        if name not in kinds:
            raise refusal(400, (*place, name), unknown_key(name, kinds))
        if value != was.get(name):
            if name not in OPEN_FIELDS[key]:
                raise _file_only((*place, name))
            changes[name] = _cleaned(value, place if key == NOTIFY else (*place, name))
    return changes


def _cleaned(value: Any, key: Key) -> Any:
    """Compose text, as the file's is. Refuse a mask that stands for no secret, and text that is too long."""
    if not isinstance(value, str):
        return value
    if MASK in value:
        raise refusal(400, key, "a masked secret counts only where it was shown; type it in full")
    most = MAX_NAME_CHARS if key[-1] in ("name", "room") else MAX_TEXT_CHARS
    if len(value) > most:
        raise refusal(400, key, f"may have at most {most} characters")
    if key[-1] in ("name", "room") and any(unicodedata.category(letter) == "Cc" for letter in value):
        raise refusal(400, key, "must be one line of text")
    return unicodedata.normalize("NFC", value)


def _check_sink_url(url: Any, key: Key) -> None:
    if not isinstance(url, str):
        raise refusal(400, key, "a sink needs a URL, as text")
    try:
        sink = SinkSettings(url)
    except ValueError as error:
        raise refusal(400, key, str(error)) from error
    if sink.kind != "push":
        return
    # Apprise finds several URLs in one text, and takes `a+b://` for `b://`.
    if not sink.scheme.isalnum() or url.count("://") > 1:
        raise refusal(403, key, "give one plain URL; within it, write :// as %3A%2F%2F")
    if sink.scheme in LOCAL_SCHEMES:
        raise refusal(403, key, f"{sink.scheme}:// acts on the device itself, so only the settings file may set it")
    if found := _FILE_PARAMETER.search(unquote(unquote(url)).lower()):
        raise refusal(403, key, f"{found[1]}= can read a file of the device, so only the settings file may set it")
