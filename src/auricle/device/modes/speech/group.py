"""Join the speech modes into one recognizer, with the wake phrase and the answers to a question."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from auricle.device.config.schema import Settings, label_key
from auricle.device.config.setup import Setup
from auricle.device.modes.base import Builder, Mode
from auricle.device.modes.speech.base import SpeechMode
from auricle.lexicon.recognizer import Recognizer
from auricle.lexicon.speech.matcher import Matcher
from auricle.lexicon.speech.policy import Confirmed
from auricle.lexicon.speech.recognizer import BestCommandRecognizer, SpeechRecognizer
from auricle.lexicon.speech.settings import SpeechSettings
from auricle.lexicon.speech.takes import clean_label


class SpeechGroup(Builder):
    """Build the recognizer that the chosen speech `modes` share."""

    def __init__(self, setup: Setup, modes: Sequence[Mode]) -> None:
        self.setup, self._modes = setup, [mode for mode in modes if isinstance(mode, SpeechMode)]

    def build(self) -> Recognizer:
        settings = self.setup.settings
        if self.setup.best:
            matchers = [mode.matcher() for mode in self._modes]
            return BestCommandRecognizer(matchers, settings.speech, classic=settings.classic)
        return SpeechRecognizer(*self._parts(()), classic=settings.classic, near_misses=self.setup.daemon)

    def retuner(self, recognizer: Recognizer) -> Callable[[], None]:
        assert isinstance(recognizer, SpeechRecognizer)
        return partial(recognizer.retune, *self._parts(recognizer.matchers))

    def _parts(self, running: Sequence[Matcher]) -> tuple[list[Matcher], SpeechSettings, Confirmed]:
        """Return what the recognizer is made from. Of the matchers `running`, each that has not changed goes on."""

        def made(sources: str, make: Callable[[], Matcher]) -> Matcher:
            matcher = next((each for each in running if each.sources == sources), None) or make()
            matcher.sources = sources
            return matcher

        settings = self.setup.settings
        speech = settings.speech
        wake, yes, no = (name.strip() and clean_label(name) for name in (speech.wake, speech.yes, speech.no))
        matchers = [made(mode.sources(), mode.matcher) for mode in self._modes]
        for phrase in [wake, yes, no] if settings.asks else [wake]:
            if phrase and not any(phrase in matcher.labels for matcher in matchers):
                matchers.append(made(*self._matcher_of(phrase)))
                matchers[-1].on_request = phrase != wake
        return matchers, replace(speech, wake=wake, yes=yes, no=no), _confirmed(settings)

    def _matcher_of(self, phrase: str) -> tuple[str, Callable[[], Matcher]]:
        """Return the sources of a matcher for one phrase, recorded or else typed, and what makes it.

        Neither mode need be chosen, and each is imported only here, since that costs memory.
        """
        from auricle.device.modes.speech.command import CommandMode

        if matcher := (recorded := CommandMode(self.setup)).wake_matcher(phrase):
            return recorded.sources(phrase), lambda: matcher
        from auricle.device.modes.speech.phonological import PhonologicalMode

        typed = PhonologicalMode(self.setup)
        return typed.sources(phrase), partial(typed.wake_matcher, phrase)


def _confirmed(settings: Settings) -> Confirmed:
    """Gather the commands that ask first. Tables that share a name give one event, so one `confirm` holds them all."""
    keys = {label_key(entry.label) for entry in settings.commands if entry.confirm}
    return {key: ([one for one in settings.commands if label_key(one.label) == key], settings.relays) for key in keys}
