"""Go from a `command` event to what the settings say it does."""

import difflib
import re
from collections.abc import Mapping
from dataclasses import replace

from auricle.common.errors import UsageError
from auricle.device.bus.hub import Hub
from auricle.device.config.schema import MOVES, CommandEntry, Settings, label_key
from auricle.device.modes.speech.phrases import command_graph, slot_names
from auricle.lexicon.events import Record


def due_actions(hub: Hub, record: Record) -> list[CommandEntry]:
    """Return the entries that an event sets off now, with their slots filled. A late command sets off none."""
    if record["type"] != "command" or not hub.act or hub.holds or hub.is_stale(record):
        return []
    entries = (entry for entry in hub.setup.settings.commands if label_key(entry.label) == label_key(record["label"]))
    # A recorded take has no words to fill a slot with.
    worded = "phrase" in record or "slots" in record
    return [_filled(entry, record.get("slots", {})) for entry in entries if worded or not _needs_slots(entry)]


def check_actions(settings: Settings) -> None:
    """Refuse an action that names no relay or no move, for any phrase that could set it off."""
    acting = [(f"commands[{at}]", entry) for at, entry in enumerate(settings.commands, 1) if entry.relay or entry.run]
    graph = command_graph(settings) if any(slot_names(entry.say) for _, entry in acting) else None
    for key, entry in acting:
        unsaid = {name for text in entry.run for name in slot_names(text)} - set(slot_names(entry.say))
        if stray := sorted(unsaid & settings.lists.keys()):
            raise UsageError(f"{key}.run uses {{{stray[0]}}}, which its `say` does not have")
        used = slot_names(entry.relay + entry.do)
        fillings = graph.fillings(entry.label, used) if graph and entry.say.strip() else [{}]
        for slots in fillings if entry.relay else ():
            action = _filled(entry, slots)
            _require(action.relay, list(settings.relays), f"{key}.relay", "a name under [relays]")
            _require(action.do, list(MOVES), f"{key}.do", f"one of {', '.join(MOVES)}")


def _needs_slots(entry: CommandEntry) -> bool:
    return not set(slot_names(entry.say)).isdisjoint(slot_names(" ".join((entry.relay, entry.do, *entry.run))))


def _require(value: str, known: list[str], key: str, expected: str) -> None:
    if value not in known:
        nearest = "".join(f'; did you mean "{name}"?' for name in difflib.get_close_matches(value, known, n=1))
        raise UsageError(f'{key}: "{value}" is not {expected}{nearest}')


def _filled(entry: CommandEntry, slots: Mapping[str, str]) -> CommandEntry:
    """Fill in the slots. Braces that name no slot of the phrase stay, since a program's argument may be JSON."""
    values = dict.fromkeys(slot_names(entry.say), "") | dict(slots)

    def fill(text: str) -> str:
        return re.sub(r"\{([^{}]+)\}", lambda found: values.get(found[1], found[0]), text)

    return replace(entry, relay=fill(entry.relay), do=fill(entry.do), run=tuple(map(fill, entry.run)))
