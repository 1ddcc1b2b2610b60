"""Gathering what was typed: `say` in each `[[commands]]`, the `lists`, the vocabulary file and the wake phrase."""

from auricle.device.settings.schema import Settings
from auricle.device.typed import read_lines
from auricle.lexicon.text.patterns import Pattern, Phrase, expand
from auricle.lexicon.text.pronounce import Pronouncer


def pronouncer(settings: Settings) -> Pronouncer:
    return Pronouncer(settings.phonological.language, settings.phonological.pronunciations)


def command_phrases(settings: Settings) -> list[Phrase]:
    """What the `say` of each command stands for."""
    return expand(_command_patterns(settings), settings.lists, language=settings.phonological.language)


def typed_phrases(settings: Settings, *, wake: str = "") -> list[Phrase]:
    """The phrases of `wake`, of the commands and of the vocabulary file. All but the commands are their own labels."""
    path = settings.vocabulary
    lines = read_lines(path) if path else []
    patterns = [
        *([Pattern(wake, wake, "speech.wake")] if wake else []),
        *_command_patterns(settings),
        *(Pattern(line, line, f"{path}, line {number}", defers=True) for number, line in lines),
    ]
    return expand(patterns, settings.lists, language=settings.phonological.language)


def _command_patterns(settings: Settings) -> list[Pattern]:
    entries = enumerate(settings.commands, 1)
    return [
        Pattern(entry.say, entry.label, f"commands[{number}].say") for number, entry in entries if entry.say.strip()
    ]
