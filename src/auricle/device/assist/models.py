"""Build the recognizers that the service offers, and describe them to its clients."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
from wyoming.info import AsrModel, AsrProgram, Attribution, Info, WakeModel, WakeProgram

from auricle import __version__
from auricle.common.errors import UsageError
from auricle.device.assist.turns import Turns
from auricle.device.audio.stream import Block
from auricle.device.config.schema import CommandEntry
from auricle.device.config.setup import Setup
from auricle.device.modes.table import MODES, SPEECH, build_recognizer
from auricle.dsp import RATE, Samples
from auricle.lexicon.events import Command, Event, Wake
from auricle.lexicon.recognizer import Recognizer
from auricle.lexicon.speech.takes import clean_label

MAX_WAKE_PHRASES = 8
_TOO_MANY = f"at most {MAX_WAKE_PHRASES} wake phrases can be listened for"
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
        self._turns = Turns()
        """Recognizers share their models' buffers, so one works at a time."""
        if len(self.wake_phrases) > MAX_WAKE_PHRASES:
            raise UsageError(_TOO_MANY)
        ours = [*map(self._waking, self.wake_phrases), *([self._commands] if self.transcribes else [])]
        self._loaded = [build_recognizer(each, SPEECH) for each in ours]
        """These keep our own phrases loaded, however many others the clients ask for."""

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
            raise UsageError(_TOO_MANY)
        setups = {name: self._waking(name) for name in names}
        recognizers = {name: self._build(setup, is_ours=name in self.wake_phrases) for name, setup in setups.items()}
        heard = self._hear((block.samples for block in blocks), recognizers)
        return (replace(event, label=name) for name, event in heard if isinstance(event, Wake))

    def transcribe(self, blocks: Iterable[Block]) -> list[Event]:
        """Return the commands in a stream or, if there are none, the connected words."""
        if not self.transcribes:
            raise UsageError("no commands are typed: give the service --vocabulary FILE, or [[commands]]")
        recognizer = self._build(self._commands, is_ours=True)
        events = [event for _, event in self._hear(_by_the_second(blocks), {"": recognizer})]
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

    def _build(self, setup: Setup, *, is_ours: bool) -> Recognizer:
        with self._turns.take() if is_ours else self._turns.take_slow():
            return build_recognizer(setup, SPEECH)

    def _hear(self, sound: Iterable[Samples], recognizers: dict[str, Recognizer]) -> Iterator[tuple[str, Event]]:
        for samples in chain(sound, [None]):
            for name, recognizer in recognizers.items():
                with self._turns.take():
                    events = recognizer.flush() if samples is None else recognizer.feed(samples)
                yield from ((name, event) for event in events)


def _by_the_second(blocks: Iterable[Block]) -> Iterator[Samples]:
    """Join small chunks, since a transcript is not due before its end and each piece waits for a turn."""
    held = np.empty(0, np.float32)
    for block in blocks:
        if len(held := np.concatenate((held, block.samples))) >= RATE:
            yield held
            held = held[:0]
    yield held


def transcript(events: Iterable[Event]) -> str:
    """Return the words that were heard. A recorded command has only its name."""
    return " ".join((isinstance(event, Command) and event.phrase) or event.label for event in events)
