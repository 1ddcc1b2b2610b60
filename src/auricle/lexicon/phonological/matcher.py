"""Match the closest typed phrase, and say how sure that is.

The default route has one way through: the frames' scores, the decoder's n-best, the rescorer's choice among those, one
calibration of its confidence, which weighs each word's neighbours, and the contrasts that its words must beat.
"""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from auricle.dsp import Floats
from auricle.lexicon.phonological.contrasts import Contrasts
from auricle.lexicon.phonological.decoder import LATTICE_BEAM, AlignedPhrase, Decoder, behind_free_loop
from auricle.lexicon.phonological.lexicon import Aligner, Alignment, Lexicon, Place, PlacedPhone, Route
from auricle.lexicon.phonological.neighbours import Neighbours
from auricle.lexicon.phonological.rescorer import RESCORER, Rescorer, WordScores
from auricle.lexicon.phonological.scores import columns_of, frame_scores, phone_of
from auricle.lexicon.phonological.zones.aligner import ZoneAligner, zone_constants
from auricle.lexicon.phonological.zones.fitted import fitted
from auricle.lexicon.runtime import MODELS, shipped_weights
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.matcher import ACCEPTED, Hit, Matcher
from auricle.lexicon.speech.phones import PHONE_INDEX, PHONES, SILENCE
from auricle.lexicon.speech.refiner import refined, refiner_layers
from auricle.lexicon.speech.spectra import FRAME_S
from auricle.lexicon.text.graph import Phrase
from auricle.lexicon.text.words import Words, is_english

CALIBRATION = "calibration.json"
SLOWEST_PHONE_S = 0.16
SPARE_S = 2.0
"""For a drawn-out word, a hesitation and a "please"."""
SENSITIVITY_SPAN = 6.0
"""The log-odds between the lowest sensitivity and the highest."""
HOPELESS = -4.0
"""No sensitivity accepts a phrase under these log-odds."""
MERIT_NATS = 5.0
"""What a unit of the rescorer's merit is worth in the decoder's nats, which count each frame as new evidence."""
LEAD_NATS = 2.5
"""The nats by which a phrase must beat its contrasts."""
MOST_CONTRASTS = 3
NAME_WORDS = 2
"""A phrase of so few words is taken for a name, as a wake phrase is."""
FEW_PHRASES, PER_CHOICE = 100, 0.07
"""Of more than so many phrases, one may fit any talk. The log-odds lose so much for each further nat of their count."""
CLEAR_LEAD = 3.0
"""A word that beats its neighbours by this much merit loses nothing to them."""
_FAR_OFF, _PAST_DOUBT = -12.0, -6.0
_REMEMBERED_LABELS = 32


class Evidence(NamedTuple):
    """What is known of a phrase as a whole, and of each of its words."""

    phrase: Mapping[str, float]
    words: Mapping[str, Floats]


@dataclass(frozen=True)
class Calibration:
    """Weigh the evidence into log-odds. `in_talk` is what a phrase needs besides, inside running speech."""

    phrase: Mapping[str, float]
    words: Mapping[str, float]
    in_talk: float

    def log_odds(self, evidence: Evidence) -> Floats:
        """Return the log-odds of each word, and last those that the phrase was said with nothing more."""
        words = sum(weight * evidence.words[name] for name, weight in self.words.items())
        return np.append(words, sum(weight * evidence.phrase[name] for name, weight in self.phrase.items()))


@cache
def shipped_calibration() -> Calibration:
    return Calibration(**json.loads((MODELS / CALIBRATION).read_bytes()))


def all_hold(log_odds: Floats) -> float:
    """Join the log-odds of several things into those that none of them is wrong."""
    return float(-np.logaddexp.reduce(-log_odds))


class ScoredFrames:
    """Hold an utterance's frames, how well each fits each sound, and a rescorer for them once that is needed."""

    def __init__(self, frames: Frames, place: Place, weights: Mapping[str, Floats]) -> None:
        self.frames, self.inside, self._weights = frames, place != "alone", weights
        self.fits = frame_scores(frames, speech_before=place == "inside", speech_after=self.inside)

    @cached_property
    def rescorer(self) -> Rescorer:
        return Rescorer(self._weights, self.frames, inside=self.inside)


class Hypothesis(NamedTuple):
    """Some words, where the decoder put them, and what the rescorer makes of that."""

    words: Words
    path: AlignedPhrase
    scores: WordScores

    @classmethod
    def of(cls, words: Words, path: AlignedPhrase, scored: ScoredFrames) -> "Hypothesis":
        if path.is_close:
            return cls(words, path, scored.rescorer.score(path))
        return cls(words, path, WordScores(np.full(len(words), _FAR_OFF, np.float32), _FAR_OFF, -math.inf))

    @property
    def rank(self) -> float:
        """Its score in nats, to compare with other words in the same frames."""
        return self.path.score + MERIT_NATS * self.scores.merit


class DirectAligner:
    """Search the speech model's frames straight against the graph of the phrases."""

    def __init__(self, lexicon: Lexicon, weights: Mapping[str, Floats], calibration: Calibration) -> None:
        graph, self._weights, self._calibration = lexicon.graph, weights, calibration
        spellings = {word: list(map(columns_of, entry.variants)) for word, entry in lexicon.entries.items()}
        self._minor, self._listed = lexicon.roles
        self._decoder, self._contrasts = Decoder(graph, spellings), Contrasts(graph, spellings, *lexicon.roles)
        self._neighbours = Neighbours(spellings) if is_english(graph.language) else None
        self._decoder_of = lru_cache(_REMEMBERED_LABELS)(lambda label: Decoder(graph.only(label), spellings))

    def align(
        self, frames: Frames, *, place: Place = "alone", only: str | None = None, give_up: bool = False
    ) -> Alignment | None:
        if not len(frames) or (only is not None and only not in self._decoder.graph.label_counts):
            return None
        decoder = self._decoder if only is None else self._decoder_of(only)
        scored = ScoredFrames(frames, place, self._weights)
        if give_up and decoder.is_hopeless(scored.fits, opening=place == "opening"):
            return None
        scored = self.scored(frames, place) if place == "alone" else scored
        if (found := self.best(scored, decoder)) is None:
            return None
        phrase, best = found
        columns, _, starts, stops, *_ = (values.tolist() for values in best.path.phones)
        placed = [
            PlacedPhone(PHONES[phone_of(column)], frames.start + start, frames.start + stop)
            for column, start, stop in zip(columns, starts, stops, strict=True)
        ]
        if give_up and not best.path.is_close:
            return Alignment(phrase, placed, _FAR_OFF, math.inf)
        each = self._calibration.log_odds(self.evidence(best, scored))
        each[-1] -= PER_CHOICE * math.log(max(1, decoder.graph.count / FEW_PHRASES))
        log_odds, words = all_hold(each), each[:-1]
        # A word that is far off drags the whole down too, so it is enough that half of the words are clear.
        is_near = each[-1] > 0 or np.count_nonzero(words > 0) >= max(2, len(words) / 2)
        lead, weakest = math.inf, int(words.argmin())
        if (is_near or log_odds > HOPELESS) and (closest := self._closest_contrast(phrase, best, scored)):
            lead = closest[0] / LEAD_NATS - 1
            weakest = closest[1] if lead < 0 else weakest
        return Alignment(phrase, placed, log_odds, lead, phrase.words[weakest] if is_near else None)

    def scored(self, frames: Frames, place: Place) -> ScoredFrames:
        """Score the frames. The refiner keeps one voice, so it is left out where other speech may be as loud."""
        return ScoredFrames(refined(frames) if place == "alone" else frames, place, self._weights)

    def best(self, scored: ScoredFrames, decoder: Decoder | None = None) -> tuple[Phrase, Hypothesis] | None:
        """Choose among the decoder's n-best."""
        found: dict[Words, tuple[Phrase, Hypothesis]] = {}
        for phrase in (decoder or self._decoder).nbest(scored.fits):
            if one := self.rescore(phrase.words, scored):
                found[phrase.words] = phrase, one
                if not one.path.is_close:
                    break
        return max(found.values(), key=lambda pair: pair[1].rank, default=None)

    def rescore(self, words: Words, scored: ScoredFrames) -> Hypothesis | None:
        path = self._decoder.align(words, scored.fits)
        return Hypothesis.of(words, path, scored) if path else None

    def evidence(self, found: Hypothesis, scored: ScoredFrames) -> Evidence:
        """Measure what the calibration weighs."""
        listed, minor = (np.array([word in own for word in found.words]) for own in (self._listed, self._minor))
        named = ~listed & (len(found.words) <= NAME_WORDS)
        is_open = ~(named | listed | minor)  # Only in such a word's place might any other be said.
        heard = scored.frames.phones[found.path.spoken]
        phrase = {
            "bias": 1.0,
            "rescored": found.scores.whole,
            "behind_free_loop": math.sqrt(behind_free_loop(found.path, scored.fits)),
            "blurred": float(-np.log(heard.max(axis=1)).mean()),  # In a blur, anything fits as well as the free loop.
            "silent": float(heard[:, PHONE_INDEX[SILENCE]].mean()),
            "filler": math.sqrt(found.path.filler_cost),  # An "um" can swallow a word.
            "inside": float(scored.inside),
        }
        words = {
            "bias": np.ones(len(found.words), np.float32),
            "rescored": found.scores.words,
            "named": named.astype(np.float32),
            "listed": listed.astype(np.float32),
            "minor": minor.astype(np.float32),
            "neighbour": self._doubts(found, np.flatnonzero(is_open), scored),
            "blurred": phrase["blurred"] * is_open.astype(np.float32),
        }
        return Evidence(phrase, words)

    def _doubts(self, found: Hypothesis, places: NDArray[np.intp], scored: ScoredFrames) -> Floats:
        """Measure, in merit, by how much each word at one of the `places` fails to beat its neighbours clearly."""
        doubts = np.zeros(len(found.words), np.float32)
        if self._neighbours and len(places) and min(found.scores.whole, *found.scores.words[places]) > _PAST_DOUBT:
            own = self._decoder.graph.phrase(found.words)
            for at, words, path in self._neighbours.closest(found.words, places.tolist(), scored.fits):
                if not (own and self._contrasts.means(words, own)):
                    behind = (Hypothesis.of(words, path, scored).rank - found.rank) / MERIT_NATS
                    doubts[at] = max(doubts[at], behind + CLEAR_LEAD)
        return doubts

    def _closest_contrast(self, phrase: Phrase, best: Hypothesis, scored: ScoredFrames) -> tuple[float, int] | None:
        """Return the least lead in nats over a contrast that fits about as well, and the word that it changes."""
        closest = self._contrasts.closest(phrase, scored.fits)[:MOST_CONTRASTS]
        close = (contrast for score, contrast in closest if score + contrast.handicap > best.path.score - LATTICE_BEAM)
        rescored = ((self.rescore(contrast.words, scored), contrast) for contrast in close)
        return min(((best.rank - other.rank + one.handicap, one.at) for other, one in rescored if other), default=None)


def aligner_for(lexicon: Lexicon, route: Route) -> Aligner:
    if route == "direct":
        refiner_layers()  # Now, so that the first command does not wait for them.
        return DirectAligner(lexicon, shipped_weights(RESCORER), shipped_calibration())
    return ZoneAligner(lexicon, *zone_constants(classic=route == "classic"), fitted().weights[route])


class TypedMatcher(Matcher):
    """Turn an aligner's closest phrase into a hit, at the user's sensitivity."""

    mode = "phonological"
    amid_talk = 0.8

    def __init__(self, lexicon: Lexicon, aligner: Aligner, route: Route, *, sensitivity: float = 0.5) -> None:
        self.aligner, self._graph = aligner, lexicon.graph
        self._shift = SENSITIVITY_SPAN * (sensitivity - 0.5)
        self._in_talk = shipped_calibration().in_talk if route == "direct" else 0.0
        self.labels = lexicon.graph.label_counts.keys()
        self.longest = round((lexicon.most_phones * SLOWEST_PHONE_S + SPARE_S) / FRAME_S)

    def match(self, frames: Frames, *, inside: bool = False, only: str | None = None) -> Hit | None:
        give_up = not (inside or self.closest_wanted)
        return self._hit(self.aligner.align(frames, place="inside" if inside else "alone", only=only, give_up=give_up))

    def match_opening(self, frames: Frames, *, only: str | None = None) -> Hit | None:
        opening = frames.between(frames.start, frames.start + self.longest)
        return self._hit(self.aligner.align(opening, place="opening", only=only, give_up=True))

    def match_in_talk(self, frames: Frames) -> Hit | None:
        return self._hit(self.aligner.align(frames, place="inside"), handicap=self._in_talk)

    def score(self, found: Alignment, *, handicap: float = 0.0) -> float:
        """Score from 0 to 1. No sensitivity lets a phrase pass that does not beat its contrasts."""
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
