"""Every setting, with its default."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from auricle.device.settings.actions import CommandEntry, RelaySettings
from auricle.lexicon.command.settings import CommandSettings
from auricle.lexicon.cry.settings import CrySettings
from auricle.lexicon.options import option, table
from auricle.lexicon.phonological.settings import PhonologicalSettings
from auricle.lexicon.speech.settings import SpeechSettings
from auricle.lexicon.syllable.settings import SyllableSettings

ModeName = Literal["cry", "command", "phonological", "syllable", "logger"]


@dataclass(frozen=True)
class Settings:
    modes: tuple[ModeName, ...] = option(("cry",), "What to listen for (`--mode`).")
    classic: bool = option(False, "Use only the sources' own front ends, and no model (`--classic`).")
    vocabulary: Path | None = option(None, "A file of typed phrases or words, one a line (`--vocabulary`).")
    cry: CrySettings = table(CrySettings, "The baby monitor.")
    speech: SpeechSettings = table(SpeechSettings, "What the three speech modes share.")
    command: CommandSettings = table(CommandSettings, "Recorded commands.")
    phonological: PhonologicalSettings = table(PhonologicalSettings, "Typed commands.")
    syllable: SyllableSettings = table(SyllableSettings, "Connected words.")
    commands: tuple[CommandEntry, ...] = option((), "One table for each command and what it does.")
    lists: dict[str, tuple[str, ...] | str] = table(dict, 'What each `{slot}` may be: words, or a range like "1..10".')
    relays: dict[str, RelaySettings] = table(dict, "The relays, each under a name of your choice.")
