"""Go from a `command` event to what the settings say it does."""

import difflib
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import replace

from auricle.device.bus.hub import Hub
from auricle.device.config.schema import MOVES, CommandEntry, Settings
from auricle.lexicon.errors import UsageError
from auricle.lexicon.events import Record

_SLOT = re.compile(r"\{\s*([^{}:]+?)\s*(?::[^{}]*)?\}")


def due_actions(hub: Hub, record: Record) -> list[CommandEntry]:
    """Return the entries that an event sets off now, with their slots filled. A late command sets off none."""
    if record["type"] != "command" or not hub.act or hub.holds or hub.is_stale(record):
        return []
    entries = (entry for entry in hub.setup.settings.commands if _key(entry.label) == _key(record["label"]))
    return [_filled(entry, record.get("slots", {})) for entry in entries]


def check_actions(settings: Settings) -> None:
    """Refuse an action that names no relay or no move, for any phrase that could set it off."""
    acting = [(f"commands[{at}]", entry) for at, entry in enumerate(settings.commands, 1) if entry.relay or entry.run]
    fillings: dict[str, list[Mapping[str, str]]] = {}
    if any(_SLOT.search(entry.say) for _, entry in acting):
        from auricle.device.modes.speech.phrases import command_phrases

        for phrase in command_phrases(settings):
            fillings.setdefault(phrase.label, []).append(phrase.slots)
    for key, entry in acting:
        unsaid = {name for text in entry.run for name in _SLOT.findall(text)} - set(_SLOT.findall(entry.say))
        if stray := sorted(unsaid & settings.lists.keys()):
            raise UsageError(f"{key}.run uses {{{stray[0]}}}, which its `say` does not have")
        for slots in fillings.get(entry.label, [{}]) if entry.relay else ():
            action = _filled(entry, slots)
            _require(action.relay, list(settings.relays), f"{key}.relay", "a name under [relays]")
            _require(action.do, list(MOVES), f"{key}.do", f"one of {', '.join(MOVES)}")


def _require(value: str, known: list[str], key: str, expected: str) -> None:
    if value not in known:
        nearest = "".join(f'; did you mean "{name}"?' for name in difflib.get_close_matches(value, known, n=1))
        raise UsageError(f'{key}: "{value}" is not {expected}{nearest}')


def _filled(entry: CommandEntry, slots: Mapping[str, str]) -> CommandEntry:
    """Fill in the slots. Braces that name no slot of the phrase stay, since a program's argument may be JSON."""
    values = dict.fromkeys(_SLOT.findall(entry.say), "") | dict(slots)

    def fill(text: str) -> str:
        return re.sub(r"\{([^{}]+)\}", lambda found: values.get(found[1], found[0]), text)

    return replace(entry, relay=fill(entry.relay), do=fill(entry.do), run=tuple(map(fill, entry.run)))


def _key(label: str) -> str:
    return " ".join(unicodedata.normalize("NFC", label).casefold().split())
