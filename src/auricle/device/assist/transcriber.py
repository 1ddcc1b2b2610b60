"""Hear the typed commands and the house's sentences as one grammar, and write them as Home Assistant matches them."""

import logging
from collections.abc import Sequence
from dataclasses import replace

from auricle.device.assist.house.grammar import HouseGrammar
from auricle.device.assist.house.sentences import NEVER_MIND, SENTENCES
from auricle.device.config.schema import label_key
from auricle.device.config.setup import Setup
from auricle.device.modes.speech.base import SpeechMode
from auricle.device.modes.speech.phonological import PhonologicalMode, phrase_warnings
from auricle.device.modes.speech.phrases import pronouncer, typed_patterns
from auricle.device.modes.table import MODES, SPEECH, chosen_modes
from auricle.lexicon.events import Command, Event
from auricle.lexicon.phonological.lexicon import Lexicon
from auricle.lexicon.phonological.matcher import TypedMatcher, aligner_for
from auricle.lexicon.recognizer import Recognizer
from auricle.lexicon.speech.matcher import Matcher
from auricle.lexicon.speech.recognizer import SpeechRecognizer
from auricle.lexicon.text.graph import PhraseGraph

log = logging.getLogger(__name__)

# These are fitted to `python -m benchmarks.house size` on x86-64.
_FIXED_MB, _WORKING_MB = 60.0, 24.0
_BYTES_A_WORD, _BYTES_A_PHONE = 250, 170
_REWORDED = {sentence.label: sentence.written for sentence in SENTENCES if sentence.written}


def lexicon_of(setup: Setup, house: HouseGrammar | None) -> Lexicon | None:
    """Compile the typed phrases, which keep any words that they share with the house's. None if there are none."""
    settings = setup.settings
    spoken = {mode for mode in settings.modes if MODES[mode].group == SPEECH}
    patterns = typed_patterns(settings) if house or not spoken or "phonological" in spoken else []
    patterns, lists = (patterns + house.patterns, settings.lists | house.lists) if house else (patterns, settings.lists)
    graph = PhraseGraph(patterns, lists, language=settings.phonological.language)
    return Lexicon.of(graph, pronouncer(settings)) if graph.count else None


def budget_mb(setup: Setup, house: HouseGrammar) -> dict[str, float]:
    """Return the most resident MiB that the service needs for a house, by part."""
    lexicon = lexicon_of(setup, house)
    size = lexicon.graph.size * _BYTES_A_WORD + lexicon.graph_phones * _BYTES_A_PHONE if lexicon else 0
    parts = {
        "Python, its libraries and the speech model": _FIXED_MB,
        "the house's sentences": size / 2**20,
        "the same again, while a changed house is built": size / 2**20,
        "requests, and Home Assistant's answers": _WORKING_MB,
    }
    for mode in _recorded_modes(setup):
        parts |= mode.budget_mb()
    return parts


def _recorded_modes(setup: Setup) -> list[SpeechMode]:
    modes = chosen_modes(setup, SPEECH)
    return [mode for mode in modes if isinstance(mode, SpeechMode) and not isinstance(mode, PhonologicalMode)]


class Transcriber:
    """Hold what is costly to build, for any number of streams. The recorded modes are heard beside it, if chosen."""

    def __init__(self, setup: Setup, house: HouseGrammar | None = None) -> None:
        self._setup, self._has_house, settings = setup, house is not None, setup.settings
        self._route = "classic" if settings.classic else settings.phonological.alignment
        self.lexicon = lexicon_of(setup, house)
        self._aligner = self.lexicon and aligner_for(self.lexicon, self._route)
        self._recorded = _recorded_modes(setup)
        self._withheld = {label_key(entry.label) for entry in settings.commands if entry.confirm}

    @property
    def is_empty(self) -> bool:
        return self.lexicon is None and not self._recorded

    def warnings(self) -> list[str]:
        """List what is unsafe about the phrases, and what is typed and will not be written."""
        found = phrase_warnings(self.lexicon, self._setup.settings) if self.lexicon else []
        withheld = "commands with confirm = true are not written down, since this service cannot ask"
        return [*found, withheld] if self._withheld else found

    def recognizer(self) -> Recognizer:
        """Return a fresh recognizer. It wants no wake phrase, since the satellite has been woken."""
        settings = self._setup.settings
        matchers: list[Matcher] = [mode.matcher() for mode in self._recorded]
        if self.lexicon and self._aligner:
            sensitivity = settings.phonological.sensitivity
            matchers.append(TypedMatcher(self.lexicon, self._aligner, self._route, sensitivity=sensitivity))
        return SpeechRecognizer(matchers, replace(settings.speech, wake=""), classic=settings.classic)

    def written(self, events: Sequence[Event]) -> list[Event]:
        """Return the commands, each with its `phrase` as it is written. With none, return the connected words."""
        commands = [event for event in events if isinstance(event, Command)]
        if not commands:
            return [event for event in events if event.type == "text"]
        if self._has_house and len(commands) > 1:
            log.info("%d sentences were heard in one request, and Assist takes one", len(commands))
            commands = [next((command for command in commands if command.label == NEVER_MIND), commands[0])]
        return [self._spelled(command) for command in commands if label_key(command.label) not in self._withheld]

    def _spelled(self, command: Command) -> Command:
        if self.lexicon is None or command.phrase is None or command.mode != TypedMatcher.mode:
            return command
        if self._has_house and command.label in _REWORDED:
            phrase = _REWORDED[command.label].format_map(command.slots or {})
            return replace(command, label=command.label.partition(":")[0], phrase=phrase)
        return replace(command, phrase=self.lexicon.graph.written(command.phrase.split()) or command.phrase)


def transcript(events: Sequence[Event]) -> str:
    """Return the words that were heard. A recorded command has only its name."""
    return " ".join((isinstance(event, Command) and event.phrase) or event.label for event in events)
