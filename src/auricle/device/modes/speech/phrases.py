"""Gathering what was typed: `say` in each `[[commands]]`, the `lists`, the vocabulary file and the wake phrase."""

from auricle.device.config.schema import Settings
from auricle.device.config.text_files import read_lines
from auricle.lexicon.text.patterns import Pattern, Phrase, expand
from auricle.lexicon.text.pronounce import Pronouncer


def pronouncer(settings: Settings) -> Pronouncer:
    return Pronouncer(settings.phonological.language, settings.phonological.pronunciations)


def command_phrases(settings: Settings) -> list[Phrase]:
    """What the `say` of each command stands for."""
    return expand(_command_patterns(settings), settings.lists, language=settings.phonological.language)


def typed_phrases(settings: Settings) -> list[Phrase]:
    """The phrases of the commands, then those of the vocabulary file, each line of which is its own label."""
    path = settings.vocabulary
    lines = read_lines(path) if path else []
    listed = [Pattern(line, line, f"{path}, line {number}", defers=True) for number, line in lines]
    return expand([*_command_patterns(settings), *listed], settings.lists, language=settings.phonological.language)


def wake_phrases(settings: Settings, typed: str) -> list[Phrase]:
    """What a typed wake phrase stands for. It may be a pattern too."""
    return expand([Pattern(typed, typed, "speech.wake")], settings.lists, language=settings.phonological.language)


def _command_patterns(settings: Settings) -> list[Pattern]:
    entries = enumerate(settings.commands, 1)
    return [
        Pattern(entry.say, entry.label, f"commands[{number}].say") for number, entry in entries if entry.say.strip()
    ]
