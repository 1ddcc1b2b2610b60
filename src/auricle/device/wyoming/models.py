"""Build the recognizers that the service offers, and describe them to its clients."""

import re
import threading
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from wyoming.info import AsrModel, AsrProgram, Attribution, Info, WakeModel, WakeProgram

from auricle import __version__
from auricle.device.audio.stream import Block
from auricle.device.config.schema import CommandEntry
from auricle.device.config.setup import Setup
from auricle.device.modes.table import MODES, SPEECH, build_recognizer
from auricle.lexicon.errors import UsageError
from auricle.lexicon.events import Command, Event, Wake
from auricle.lexicon.speech.takes import clean_label

MAX_WAKE_PHRASES = 8
_PLAIN_PHRASE = re.compile(r"[\w' ,.!?-]{1,100}")
"""What a client may ask for beyond the settings: words, and no pattern."""


class Models:
    """Hear streams for wake phrases or for commands, with the recognizers that `analyze` would use."""

    def __init__(self, setup: Setup, wake_phrases: Sequence[str] = ()) -> None:
        """Build each recognizer once, so that a wrong phrase is refused before any client comes."""
        self._setup, settings = setup, setup.settings
        typed = (clean_label(phrase) for phrase in (settings.speech.wake, *wake_phrases) if phrase.strip())
        self.wake_phrases = list(dict.fromkeys(typed))
        spoken = tuple(mode for mode in settings.modes if MODES[mode].group == SPEECH)
        has_phrases = settings.vocabulary or any(entry.say.strip() for entry in settings.commands)
        self.transcribes = bool(has_phrases or set(spoken) - {"phonological"})
        if not self.transcribes and not self.wake_phrases:
            raise UsageError("there is nothing to listen for: give --wake PHRASE, --vocabulary FILE or --config FILE")
        # The satellite has been woken before it asks for a transcript.
        self._commands = self._with(modes=spoken or ("phonological",), speech=replace(settings.speech, wake=""))
        self._lock = threading.Lock()
        """Recognizers share their models' buffers, so one works at a time."""
        for _ in self.detect((), None):
            pass
        if self.transcribes:
            self.transcribe(())

    def describe(self) -> Info:
        language = self._setup.settings.phonological.language.partition("-")[0]
        ours: dict[str, Any] = {"attribution": Attribution("Auricle", ""), "installed": True, "version": __version__}
        phrases = [
            WakeModel(name=phrase, description=phrase, phrase=phrase, languages=[language], **ours)
            for phrase in self.wake_phrases
        ]
        grammar = AsrModel(name="typed", description="Typed commands", languages=[language], **ours)
        program = {"name": "Auricle", "description": "Typed phrases, with no training", **ours}
        return Info(
            asr=[AsrProgram(models=[grammar], **program)] if self.transcribes else [],
            wake=[WakeProgram(models=phrases, **program)] if phrases else [],
        )

    def detect(self, blocks: Iterable[Block], names: Sequence[str] | None) -> Iterator[Event]:
        """Yield a wake event, labelled with the name, each time that one of `names` is said. None means all of ours."""
        names = list(dict.fromkeys(names or self.wake_phrases))
        if len(names) > MAX_WAKE_PHRASES:
            raise UsageError(f"at most {MAX_WAKE_PHRASES} wake phrases can be listened for")
        setups = {name: self._waking(name) for name in names}
        heard = self._hear(blocks, setups)
        return (replace(event, label=name) for name, event in heard if isinstance(event, Wake))

    def transcribe(self, blocks: Iterable[Block]) -> list[Event]:
        """Return the commands in a stream or, if there are none, the connected words."""
        if not self.transcribes:
            raise UsageError("no commands are typed: give the service --vocabulary FILE, or [[commands]]")
        events = [event for _, event in self._hear(blocks, {"": self._commands})]
        commands: list[Event] = [event for event in events if isinstance(event, Command)]
        return commands or [event for event in events if event.type == "text"]

    def _waking(self, name: str) -> Setup:
        if name not in self.wake_phrases and not _PLAIN_PHRASE.fullmatch(name):
            raise UsageError("a wake phrase must be words, of at most 100 characters")
        phrase = name if name in self.wake_phrases else clean_label(name.replace("_", " "))
        speech = replace(self._setup.settings.speech, wake=phrase)
        return self._with(modes=("phonological",), commands=(CommandEntry(say=phrase),), vocabulary=None, speech=speech)

    def _with(self, **changes: Any) -> Setup:
        return replace(self._setup, settings=replace(self._setup.settings, **changes))

    def _hear(self, blocks: Iterable[Block], setups: dict[str, Setup]) -> Iterator[tuple[str, Event]]:
        with self._lock:
            recognizers = {name: build_recognizer(setup, SPEECH) for name, setup in setups.items()}
        for block in blocks:
            with self._lock:
                found = [(name, event) for name, each in recognizers.items() for event in each.feed(block.samples)]
            yield from found
        with self._lock:
            found = [(name, event) for name, each in recognizers.items() for event in each.flush()]
        yield from found


def transcript(events: Iterable[Event]) -> str:
    """Return the words that were heard. A recorded command has only its name."""
    return " ".join((isinstance(event, Command) and event.phrase) or event.label for event in events)
