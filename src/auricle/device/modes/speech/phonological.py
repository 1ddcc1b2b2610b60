"""Build the `phonological` mode from the commands that were typed."""

import logging
from functools import partial
from typing import Any

from auricle.common.errors import UsageError
from auricle.device.config.schema import Settings, label_key
from auricle.device.modes.base import Panel
from auricle.device.modes.loaded import LoadCache, Loaded, digest_of
from auricle.device.modes.speech.base import SpeechMode
from auricle.device.modes.speech.phrases import pronouncer, typed_graph, typed_patterns, typed_sources, wake_graph
from auricle.dsp import Samples
from auricle.lexicon.phonological.hazards import hazards
from auricle.lexicon.phonological.lexicon import Aligner, Lexicon, Route
from auricle.lexicon.phonological.matcher import TypedMatcher, aligner_for
from auricle.lexicon.phonological.report import UtteranceReport, draw_alignment, draw_features, draw_zones, report_on
from auricle.lexicon.speech.endpoints import utterances_in
from auricle.lexicon.speech.extractor import frames_of
from auricle.lexicon.speech.matcher import Matcher
from auricle.lexicon.speech.takes import clean_label
from auricle.lexicon.text.graph import parse_all
from auricle.lexicon.text.words import is_english

log = logging.getLogger(__name__)

_FIXED_MB = 4.5
_BYTES_A_WORD, _BYTES_A_PHONE = 400, 250
_RECENT = 10  # The commands, and the wake phrases that `auricle wyoming` may be asked for.
_lexicons: LoadCache[Lexicon | None] = LoadCache(recent=_RECENT)
_aligners: LoadCache[Aligner] = LoadCache(recent=_RECENT)


class PhonologicalMode(SpeechMode):
    """Hear commands that were typed as text."""

    name = "phonological"

    def sources(self, wake: str = "") -> str:
        settings = self.setup.settings
        return digest_of(typed_sources(settings, wake), settings.phonological)

    def matcher(self) -> Matcher:
        matcher = _matcher(settings := self.setup.settings)
        if matcher is None and settings.home_assistant.satellite_address():
            return Matcher()  # A satellite needs only its wake phrase, which has a matcher of its own.
        if matcher is None:
            raise UsageError(
                "the phonological mode has nothing to listen for: give --vocabulary FILE with one phrase a line, "
                'or a [[commands]] table with say = "open the door" in the settings'
            )
        return matcher

    def wake_matcher(self, phrase: str) -> TypedMatcher:
        """Return a matcher whose one label is `phrase`."""
        matcher = _matcher(self.setup.settings, wake=phrase)
        assert matcher is not None  # A pattern stands for a phrase, or is refused.
        return matcher

    def warnings(self) -> list[str]:
        """List what is unsafe about the phrases that were typed."""
        settings = self.setup.settings
        lexicon = _lexicon(settings, "").value
        return phrase_warnings(lexicon, settings) if lexicon else []

    def budget_mb(self) -> dict[str, float]:
        lexicon = _lexicon(self.setup.settings, "").value
        return self._sized(lexicon.graph.size, lexicon.graph_phones) if lexicon else self._sized(0, 0)

    def least_mb(self) -> dict[str, float]:
        settings = self.setup.settings
        if typed_sources(settings) in _lexicons:
            return self.budget_mb()
        return self._sized(sum(choice.size for choice in parse_all(typed_patterns(settings), settings.lists)), 0)

    def _sized(self, words: int, phones: int) -> dict[str, float]:
        size_mb = _FIXED_MB + (phones * _BYTES_A_PHONE + words * _BYTES_A_WORD) / 2**20
        return super().budget_mb() | {"typed phrases": size_mb}

    def inspect(self, samples: Samples) -> dict[str, Any]:
        """Report `utterances`: the zones of each, and its alignment to the closest phrase."""
        return super().inspect(samples) | {
            "utterances": [report.record() for report in _reports(self.setup.settings, samples)]
        }

    def panels(self, samples: Samples) -> list[Panel]:
        reports = _reports(self.setup.settings, samples)
        rows = [
            Panel("Phonological features", partial(draw_features, reports), height=1.4),
            Panel("Instability, with stable (green) and unstable (orange) zones", partial(draw_zones, reports)),
        ]
        if any(report.found for report in reports):
            rows.append(Panel("The closest typed phrase", partial(draw_alignment, reports), height=0.6))
        return super().panels(samples) + rows


def phrase_warnings(lexicon: Lexicon, settings: Settings) -> list[str]:
    """List the hazards of the phrases, after a warning if their language is too weak to use."""
    language = settings.phonological.language
    weak = (
        f'typed commands in "{language}" are often missed, as the speech model knows only the sounds of English; '
        "record them instead, with: auricle enroll --mode command NAME"
    )
    found = [] if is_english(language) else [weak]
    return found + _contradictions(settings) + hazards(lexicon, wake=settings.speech.wake)


def _contradictions(settings: Settings) -> list[str]:
    """Name the phrases that are given more than one move of the same relay."""
    moves: dict[tuple[str, str], dict[str, None]] = {}
    for entry in settings.commands:
        if entry.relay and entry.say.strip():
            moves.setdefault((label_key(entry.say), entry.relay), {})[entry.do] = None
    return [
        f'"{say}" is given more than one action for {relay} ({", ".join(each)}); reword or remove one'
        for (say, relay), each in moves.items()
        if len(each) > 1
    ]


def _reports(settings: Settings, samples: Samples) -> list[UtteranceReport]:
    route, matcher = _route(settings), _matcher(settings)
    utterances = utterances_in(frames_of(samples, classic=settings.classic), settings.speech)
    return [report_on(utterance, route, matcher) for utterance in utterances]


def _route(settings: Settings) -> Route:
    return "classic" if settings.classic else settings.phonological.alignment


def _matcher(settings: Settings, *, wake: str = "") -> TypedMatcher | None:
    loaded, route = _lexicon(settings, wake), _route(settings)
    if (lexicon := loaded.value) is None:
        return None

    def make_aligner() -> Aligner:
        # The answers "yes" and "no" are short by nature, and are heard only after a question.
        is_an_answer = wake and wake != (settings.speech.wake.strip() and clean_label(settings.speech.wake))
        for warning in () if is_an_answer else phrase_warnings(lexicon, settings):
            log.warning(warning)
        return aligner_for(lexicon, route)

    aligner = _aligners.get(digest_of(typed_sources(settings, wake), route), make_aligner)
    matcher = TypedMatcher(lexicon, aligner.value, route, sensitivity=settings.phonological.sensitivity)
    matcher.loaded = loaded, aligner
    return matcher


def _lexicon(settings: Settings, wake: str) -> Loaded[Lexicon | None]:
    """Load the phrases and their sounds, which is all that the budget needs. The aligner is most of the memory."""

    def load() -> Lexicon | None:
        graph = wake_graph(settings, wake) if wake else typed_graph(settings)
        return Lexicon.of(graph, pronouncer(settings)) if graph.count else None

    return _lexicons.get(typed_sources(settings, wake), load)
