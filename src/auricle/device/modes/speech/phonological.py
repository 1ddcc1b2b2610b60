"""The `phonological` mode: commands typed as text."""

import logging
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any

from auricle.device.config.schema import Settings
from auricle.device.modes.base import Panel
from auricle.device.modes.speech.base import SpeechMode
from auricle.device.modes.speech.phrases import pronouncer, typed_phrases, wake_phrases
from auricle.dsp import Samples
from auricle.lexicon.errors import UsageError
from auricle.lexicon.phonological.drawing import draw_alignment, draw_features, draw_zones
from auricle.lexicon.phonological.fitted import Route
from auricle.lexicon.phonological.hazards import hazards
from auricle.lexicon.phonological.matcher import TypedMatcher, aligner_for
from auricle.lexicon.phonological.sight import Sight, look, utterances_in
from auricle.lexicon.phonological.vocabulary import Aligner, Vocabulary
from auricle.lexicon.speech.ear import frames_of

log = logging.getLogger(__name__)

_FIXED_MB = 1.0
_BYTES_A_PHRASE, _BYTES_A_PHONE = 1000, 80


@dataclass(frozen=True)
class _Typed:
    """All that a lexicon is made from, as the key under which it is kept from one stream to the next."""

    settings: Settings = field(hash=False)
    wake: str
    file_changed_ns: int


class PhonologicalMode(SpeechMode):
    """Commands typed as text."""

    def matcher(self) -> TypedMatcher:
        matcher = _matcher(self.setup.settings)
        if matcher is None:
            raise UsageError(
                "the phonological mode has nothing to listen for: give --vocabulary FILE with one phrase a line, "
                'or a [[commands]] table with say = "open the door" in the settings'
            )
        return matcher

    def wake_matcher(self, phrase: str) -> TypedMatcher:
        """A matcher whose one label is `phrase`."""
        matcher = _matcher(self.setup.settings, wake=phrase)
        assert matcher is not None  # A pattern stands for a phrase, or is refused.
        return matcher

    def warnings(self) -> list[str]:
        """What is unsafe about the phrases that were typed."""
        settings = self.setup.settings
        phrases, wake = typed_phrases(settings), settings.speech.wake
        return hazards(Vocabulary.of(phrases, pronouncer(settings)), wake=wake)

    def budget_mb(self) -> dict[str, float]:
        prepared = _prepare(_typed(self.setup.settings, ""))
        phrases = prepared[0].phrases if prepared else []
        phones = sum(len(prepared[0].phones(phrase.words)) for phrase in phrases) if prepared else 0
        return super().budget_mb() | {
            "typed phrases": _FIXED_MB + (len(phrases) * _BYTES_A_PHRASE + phones * _BYTES_A_PHONE) / 2**20
        }

    def inspect(self, samples: Samples) -> dict[str, Any]:
        """`utterances`: the zones of each, and its alignment to the closest phrase."""
        return super().inspect(samples) | {
            "utterances": [sight.record() for sight in _look(self.setup.settings, samples)]
        }

    def panels(self, samples: Samples) -> list[Panel]:
        sights = _look(self.setup.settings, samples)
        rows = [
            Panel("Phonological features", partial(draw_features, sights), height=1.4),
            Panel("Instability, with stable (green) and unstable (orange) zones", partial(draw_zones, sights)),
        ]
        if any(sight.found for sight in sights):
            rows.append(Panel("The closest typed phrase", partial(draw_alignment, sights), height=0.6))
        return super().panels(samples) + rows


def _look(settings: Settings, samples: Samples) -> list[Sight]:
    route, matcher = _route(settings), _matcher(settings)
    utterances = utterances_in(frames_of(samples, classic=settings.classic), settings.speech)
    return [look(utterance, route, matcher) for utterance in utterances]


def _route(settings: Settings) -> Route:
    return "classic" if settings.classic else settings.phonological.alignment


def _matcher(settings: Settings, *, wake: str = "") -> TypedMatcher | None:
    prepared = _prepare(_typed(settings, wake))
    return prepared and TypedMatcher(*prepared, _route(settings), sensitivity=settings.phonological.sensitivity)


def _typed(settings: Settings, wake: str) -> _Typed:
    try:
        return _Typed(settings, wake, settings.vocabulary.stat().st_mtime_ns if settings.vocabulary else 0)
    except OSError as error:
        raise UsageError(f"{settings.vocabulary}: {error.strerror}") from error


@lru_cache(2)  # The commands and the wake phrase.
def _prepare(typed: _Typed) -> tuple[Vocabulary, Aligner] | None:
    settings = typed.settings
    phrases = wake_phrases(settings, typed.wake) if typed.wake else typed_phrases(settings)
    if not phrases:
        return None
    vocabulary = Vocabulary.of(phrases, pronouncer(settings))
    for hazard in hazards(vocabulary, wake=settings.speech.wake):
        log.warning(hazard)
    return vocabulary, aligner_for(vocabulary, _route(settings))
