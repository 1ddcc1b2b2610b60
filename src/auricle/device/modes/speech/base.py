"""Join the speech modes: they share one model, one recognizer and the wake phrase."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Protocol, cast

import numpy as np

from auricle.device.config.schema import Settings, label_key
from auricle.device.config.setup import Setup
from auricle.device.modes.base import Mode, Panel
from auricle.device.modes.table import MODES, SPEECH, chosen_modes
from auricle.dsp import Samples
from auricle.lexicon.recognizer import Recognizer
from auricle.lexicon.speech.extractor import frames_of
from auricle.lexicon.speech.matcher import Matcher
from auricle.lexicon.speech.phones import PHONES
from auricle.lexicon.speech.policy import Confirmed
from auricle.lexicon.speech.recognizer import BestCommandRecognizer, SpeechRecognizer
from auricle.lexicon.speech.settings import SpeechSettings
from auricle.lexicon.speech.spectra import FRAME_S
from auricle.lexicon.speech.takes import clean_label


class _HearsOnePhrase(Protocol):
    """A mode that can listen for the wake phrase or an answer alone, whether or not it is chosen."""

    def sources(self, wake: str = "") -> str: ...

    def wake_matcher(self, phrase: str, /) -> Matcher | None: ...


class SpeechMode(Mode):
    """Add one matcher to the recognizer that all the speech modes share."""

    @abstractmethod
    def matcher(self) -> Matcher:
        """Return a fresh matcher, for one stream."""

    @abstractmethod
    def sources(self) -> str:
        """Return a digest of all that its matcher is made from, and of nothing else."""

    def build(self) -> Recognizer:
        settings = self.setup.settings
        if self.setup.best:
            matchers = [mode.matcher() for mode in self._chosen()]
            return BestCommandRecognizer(matchers, settings.speech, classic=settings.classic)
        return SpeechRecognizer(*self._parts(()), classic=settings.classic, near_misses=self.setup.daemon)

    def retuner(self, recognizer: Recognizer) -> Callable[[], None]:
        assert isinstance(recognizer, SpeechRecognizer)
        return partial(recognizer.retune, *self._parts(recognizer.matchers))

    def budget_mb(self) -> dict[str, float]:
        return {"speech frames": 1.0} | ({} if self.setup.settings.classic else {"speech model": 10.5})

    def inspect(self, samples: Samples) -> dict[str, Any]:
        return _phones(self.setup, samples) if self._shows_shared() else {}

    def panels(self, samples: Samples) -> list[Panel]:
        return _phone_panels(self.setup, samples) if self._shows_shared() else []

    def survives(self, settings: Settings) -> bool:
        return settings.classic == self.setup.settings.classic

    def _parts(self, running: Sequence[Matcher]) -> tuple[list[Matcher], SpeechSettings, Confirmed]:
        """Return what the recognizer is made from. Of the matchers `running`, each that has not changed goes on."""

        def made(sources: str, make: Callable[[], Matcher]) -> Matcher:
            matcher = next((each for each in running if each.sources == sources), None) or make()
            matcher.sources = sources
            return matcher

        settings = self.setup.settings
        speech = settings.speech
        wake, yes, no = (name.strip() and clean_label(name) for name in (speech.wake, speech.yes, speech.no))
        matchers = [made(mode.sources(), mode.matcher) for mode in self._chosen()]
        for phrase in [wake, yes, no] if settings.asks else [wake]:
            if phrase and not any(phrase in matcher.labels for matcher in matchers):
                matchers.append(made(*self._matcher_of(phrase)))
                matchers[-1].on_request = phrase != wake
        return matchers, replace(speech, wake=wake, yes=yes, no=no), _confirmed(settings)

    def _chosen(self) -> list["SpeechMode"]:
        return [mode for mode in chosen_modes(self.setup, SPEECH) if isinstance(mode, SpeechMode)] or [self]

    def _shows_shared(self) -> bool:
        return type(self._chosen()[0]) is type(self)

    def _matcher_of(self, phrase: str) -> tuple[str, Callable[[], Matcher]]:
        """Return the sources of a matcher for one phrase, recorded or else typed, and what gives it."""
        modes = (cast(_HearsOnePhrase, MODES[name].load()(self.setup)) for name in ("command", "phonological"))
        mode, matcher = next((mode, matcher) for mode in modes if (matcher := mode.wake_matcher(phrase)))
        return mode.sources(phrase), lambda: matcher


def _confirmed(settings: Settings) -> Confirmed:
    """Gather the commands that ask first. Tables that share a name give one event, so one `confirm` holds them all."""
    keys = {label_key(entry.label) for entry in settings.commands if entry.confirm}
    return {key: ([one for one in settings.commands if label_key(one.label) == key], settings.relays) for key in keys}


def _phones(setup: Setup, samples: Samples) -> dict[str, Any]:
    """Report `phones`: each stretch in which the model favours one phone."""
    if setup.settings.classic:
        return {}
    likeliest = frames_of(samples).phones.argmax(axis=1)
    starts = np.flatnonzero(np.diff(likeliest, prepend=-1)).tolist()
    runs = zip(starts, [*starts[1:], len(likeliest)], strict=True)
    return {
        "phones": [
            {"start": round(start * FRAME_S, 2), "end": round(stop * FRAME_S, 2), "label": PHONES[likeliest[start]]}
            for start, stop in runs
            if likeliest[start]
        ]
    }


def _phone_panels(setup: Setup, samples: Samples) -> list[Panel]:
    if setup.settings.classic:
        return []
    phones = frames_of(samples).phones
    shown = [index for index in range(len(PHONES)) if index == 0 or phones[:, index].max() > 0.3]

    def draw(axes: Any) -> None:
        extent = (0, len(phones) * FRAME_S, len(shown) - 0.5, -0.5)
        axes.imshow(phones[:, shown].T, aspect="auto", extent=extent, cmap="Greys", interpolation="nearest", vmax=1)
        axes.set_yticks(range(len(shown)), [PHONES[index] for index in shown], fontsize=6)

    return [Panel("Phone probabilities", draw, height=max(1.0, len(shown) / 14))]
