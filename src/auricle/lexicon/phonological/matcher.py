"""The `phonological` mode's ear: the closest typed phrase, and how sure it is."""

import math
from collections.abc import Mapping

from auricle.lexicon.phonological.direct import DirectAligner, DirectTuning
from auricle.lexicon.phonological.fitted import Route, fitted
from auricle.lexicon.phonological.rules import Limits
from auricle.lexicon.phonological.vocabulary import Aligner, Alignment, Vocabulary
from auricle.lexicon.phonological.zoned import ZoneAligner, ZoneTuning
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.matcher import Hit, Matcher
from auricle.lexicon.speech.spectra import FRAME_S

SLOWEST_PHONE_S = 0.16
SPARE_S = 1.2
"""For a drawn-out word, and pauses between words."""
SENSITIVITY_SPAN = 6.0
"""The log-odds between the lowest sensitivity and the highest."""
LEAST_LEAD = {"direct": 2.0, "zones": 0.05, "classic": 0.05}
"""How far a phrase must lead its near misses, on each route's own scale."""


def zone_constants(route: Route) -> tuple[ZoneTuning, Limits | None]:
    """How zones are found and aligned, and the thresholds of the rules if those give the features."""
    if route == "classic":
        return ZoneTuning(**fitted().zones["classic"]), fitted().rules
    return ZoneTuning(**fitted().zones["zones"]), None


def aligner_for(vocabulary: Vocabulary, route: Route) -> Aligner:
    if route == "direct":
        return DirectAligner(vocabulary, DirectTuning(), fitted().priors)
    return ZoneAligner(vocabulary, *zone_constants(route))


def log_odds(evidence: Mapping[str, float], weights: Mapping[str, float]) -> float:
    return weights["bias"] + sum(weights[name] * value for name, value in evidence.items())


class TypedMatcher(Matcher):
    mode = "phonological"

    def __init__(self, vocabulary: Vocabulary, aligner: Aligner, route: Route, *, sensitivity: float = 0.5) -> None:
        self.aligner, self._route = aligner, route
        self._shift = SENSITIVITY_SPAN * (sensitivity - 0.5)
        self.labels = {phrase.label for phrase in vocabulary.phrases}
        self.longest = round((vocabulary.most_phones * SLOWEST_PHONE_S + SPARE_S) / FRAME_S)

    def match(self, frames: Frames, *, inside: bool = False, only: str | None = None) -> Hit | None:
        found = self.aligner.align(frames, inside=inside, only=only)
        if found is None:
            return None
        phrase, start, stop = found.phrase, math.floor(found.phones[0].start), math.ceil(found.phones[-1].stop)
        return Hit(self.mode, phrase.label, start, stop, self.score(found), phrase.text, dict(phrase.slots) or None)

    def score(self, found: Alignment) -> float:
        """From 0 to 1. No sensitivity lets a phrase pass that does not beat its near misses."""
        fit = log_odds(found.evidence, fitted().weights[self._route]) + self._shift
        return 0.5 + 0.5 * math.tanh(min(fit, found.lead / LEAST_LEAD[self._route] - 1) / 2)
