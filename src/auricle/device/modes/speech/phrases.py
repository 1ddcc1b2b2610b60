"""Gather what was typed: the `say` of each command, the `lists`, the vocabulary file and the wake phrase."""

import re
from pathlib import Path

from auricle.common.errors import UsageError
from auricle.device.config.schema import Settings, label_key
from auricle.device.config.text_files import read_lines
from auricle.device.modes.loaded import digest_of
from auricle.lexicon.text.graph import PhraseGraph
from auricle.lexicon.text.patterns import Pattern
from auricle.lexicon.text.pronounce import Pronouncer

_SLOT = re.compile(r"\{\s*([^{}:]+?)\s*(?::[^{}]*)?\}")


def pronouncer(settings: Settings) -> Pronouncer:
    return Pronouncer(settings.phonological.language, settings.phonological.pronunciations)


def graph_of(settings: Settings, patterns: list[Pattern]) -> PhraseGraph:
    return PhraseGraph(patterns, settings.lists, language=settings.phonological.language)


def command_graph(settings: Settings) -> PhraseGraph:
    """Compile the `say` of each command."""
    return graph_of(settings, _command_patterns(settings))


def typed_patterns(settings: Settings) -> list[Pattern]:
    """List the commands, and then the vocabulary file, each line of which is its own label."""
    path = settings.vocabulary
    lines = read_lines(path) if path else []
    listed = [Pattern(line, line, f"{path}, line {number}", defers=True) for number, line in lines]
    return [*_command_patterns(settings), *listed]


def typed_graph(settings: Settings) -> PhraseGraph:
    return graph_of(settings, typed_patterns(settings))


def typed_sources(settings: Settings, wake: str = "") -> str:
    """Return a digest of all that decides the typed phrases, or else a wake phrase, and how they are said."""
    said = (settings.lists, settings.phonological.language, settings.phonological.pronunciations)
    if wake:
        return digest_of(wake, *said)
    return digest_of([(entry.label, entry.say) for entry in settings.commands], file_stamp(settings.vocabulary), *said)


def file_stamp(path: Path | None) -> tuple[object, ...]:
    """Return what changes whenever a file of the settings does. One that is missing is a UsageError."""
    try:
        status = path and path.stat()
    except OSError as error:
        raise UsageError(f"{path}: {error.strerror}") from error
    return (path, status.st_ino, status.st_mtime_ns, status.st_size) if status else ()


def wake_graph(settings: Settings, typed: str) -> PhraseGraph:
    """Compile a typed wake phrase or answer, which may be a pattern too."""
    key = next((key for key in ("yes", "no") if label_key(getattr(settings.speech, key)) == label_key(typed)), "wake")
    return graph_of(settings, [Pattern(typed, typed, f"speech.{key}")])


def slot_names(text: str) -> list[str]:
    """List the slots that a pattern fills, or that an action asks for."""
    return _SLOT.findall(text)


def labels_with_slots(settings: Settings) -> frozenset[str]:
    """Return the keys of the commands that need the words that were said, which a recorded take cannot give."""
    return frozenset(label_key(entry.label) for entry in settings.commands if slot_names(entry.say))


def _command_patterns(settings: Settings) -> list[Pattern]:
    entries = enumerate(settings.commands, 1)
    return [
        Pattern(entry.say, entry.label, f"commands[{number}].say") for number, entry in entries if entry.say.strip()
    ]
