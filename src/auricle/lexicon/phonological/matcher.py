"""Match the closest typed phrase by one of the routes, and say how sure it is."""

import math

from auricle.lexicon.phonological.checker import CHECKER
from auricle.lexicon.phonological.direct import DirectAligner, DirectTuning
from auricle.lexicon.phonological.fitted import Route, fitted
from auricle.lexicon.phonological.judge import shipped_judge
from auricle.lexicon.phonological.lexicon import Aligner, Alignment, Lexicon
from auricle.lexicon.phonological.rules import Limits
from auricle.lexicon.phonological.zoned import ZoneAligner, ZoneTuning
from auricle.lexicon.runtime import shipped_weights
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.matcher import ACCEPTED, Hit, Matcher
from auricle.lexicon.speech.refiner import refiner_layers
from auricle.lexicon.speech.spectra import FRAME_S

SLOWEST_PHONE_S = 0.16
SPARE_S = 2.0
"""For a drawn-out word, a hesitation and a "please"."""
SENSITIVITY_SPAN = 6.0
"""The log-odds between the lowest sensitivity and the highest."""


def zone_constants(route: Route) -> tuple[ZoneTuning, Limits | None]:
    """Return how zones are found and aligned, and the thresholds of the rules if those give the features."""
    if route == "classic":
        return ZoneTuning(**fitted().zones["classic"]), fitted().rules
    return ZoneTuning(**fitted().zones["zones"]), None


def aligner_for(lexicon: Lexicon, route: Route) -> Aligner:
    if route == "direct":
        refiner_layers()  # Now, so that the first command does not wait for them.
        shipped_weights(CHECKER)
        return DirectAligner(lexicon, DirectTuning(), fitted(), shipped_judge())
    return ZoneAligner(lexicon, *zone_constants(route), fitted().weights[route])


class TypedMatcher(Matcher):
    """Turn an aligner's closest phrase into a hit, at the user's sensitivity."""

    mode = "phonological"
    amid_talk = 0.8

    def __init__(self, lexicon: Lexicon, aligner: Aligner, route: Route, *, sensitivity: float = 0.5) -> None:
        self.aligner, self._graph = aligner, lexicon.graph
        self._shift = SENSITIVITY_SPAN * (sensitivity - 0.5)
        self._in_talk = shipped_judge().in_talk if route == "direct" else 0.0
        self.labels = lexicon.graph.label_counts.keys()
        self.longest = round((lexicon.most_phones * SLOWEST_PHONE_S + SPARE_S) / FRAME_S)

    def match(self, frames: Frames, *, inside: bool = False, only: str | None = None) -> Hit | None:
        give_up = not (inside or self.closest_wanted)
        return self._hit(self.aligner.align(frames, inside=inside, only=only, give_up=give_up))

    def match_in_talk(self, frames: Frames) -> Hit | None:
        return self._hit(self.aligner.align(frames, inside=True), handicap=self._in_talk)

    def score(self, found: Alignment, *, handicap: float = 0.0) -> float:
        """Score from 0 to 1. No sensitivity lets a phrase pass that does not beat its opposites."""
        return 0.5 + 0.5 * math.tanh(min(found.log_odds + self._shift - handicap, found.lead) / 2)

    def _hit(self, found: Alignment | None, *, handicap: float = 0.0) -> Hit | None:
        if found is None:
            return None
        phrase, start, stop = found.phrase, math.floor(found.phones[0].start), math.ceil(found.phones[-1].stop)
        score = self.score(found, handicap=handicap)
        may_continue = score >= ACCEPTED and self._graph.may_continue(phrase)
        failed = found.weakest_word if score < ACCEPTED else None
        slots = dict(phrase.slots) or None
        return Hit(self.mode, phrase.label, start, stop, score, phrase.text, slots, may_continue, failed)
