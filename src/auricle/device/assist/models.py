"""Build the recognizers that the service offers, and describe them to its clients."""

import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
from wyoming.info import AsrModel, AsrProgram, Attribution, Info, WakeModel, WakeProgram

from auricle import __version__
from auricle.common.errors import UsageError
from auricle.device.assist.house.grammar import HouseGrammar
from auricle.device.assist.transcriber import Transcriber
from auricle.device.assist.turns import Turns
from auricle.device.audio.stream import Block
from auricle.device.config.schema import CommandEntry
from auricle.device.config.setup import Setup
from auricle.device.modes.table import SPEECH, build_recognizer
from auricle.dsp import RATE, Samples
from auricle.lexicon.events import Event, Wake
from auricle.lexicon.recognizer import Recognizer
from auricle.lexicon.speech.takes import clean_label
from auricle.lexicon.text.words import main_language

log = logging.getLogger(__name__)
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
        self._transcriber = Transcriber(setup)
        self.transcribes = settings.home_assistant.has_sentences or not self._transcriber.is_empty
        if not self.transcribes and not self.wake_phrases:
            raise UsageError(
                "there is nothing to listen for: set url and token under [home_assistant] in the settings, "
                "or give --wake PHRASE or --vocabulary FILE"
            )
        self._turns = Turns()
        """Recognizers share their models' buffers, so one works at a time."""
        if len(self.wake_phrases) > MAX_WAKE_PHRASES:
            raise UsageError(_TOO_MANY)
        self._loaded = [build_recognizer(self._waking(phrase), SPEECH) for phrase in self.wake_phrases]
        """These keep our own phrases loaded, however many others the clients ask for."""
        if not self._transcriber.is_empty:
            self._transcriber.recognizer()
        for warning in self._transcriber.warnings():
            log.warning(warning)

    def hear_house(self, house: HouseGrammar) -> None:
        """Transcribe its sentences from now on. Until they are built, and in streams under way, the old ones count."""
        self._transcriber = Transcriber(self._setup, house)

    def describe(self) -> Info:
        language = main_language(self._setup.settings.phonological.language)
        ours: dict[str, Any] = {"attribution": Attribution("Auricle", ""), "installed": True, "version": __version__}
        phrases = [
            WakeModel(name=phrase, description=phrase, phrase=phrase, languages=[language], **ours)
            for phrase in self.wake_phrases
        ]
        grammar = AsrModel(name="typed", description="The house and typed commands", languages=[language], **ours)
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
            raise UsageError("there are no sentences: set home_assistant.url, or give the service typed commands")
        with self._turns.take():
            recognizer = (transcriber := self._transcriber).recognizer()
        return transcriber.written([event for _, event in self._hear(_by_the_second(blocks), {"": recognizer})])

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
