"""Search the speech model's frames straight against the graph of the phrases: the default route.

An utterance that might be a phrase is refined. Then one pass names the best phrases, a second places their phones, and
the checker chooses among them. The judge weighs the winner, and then each of its words.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial
from itertools import islice
from operator import attrgetter

import numpy as np

from auricle.dsp import Floats
from auricle.lexicon.phonological.evidence import AlignedPhrase, ScoredFrames
from auricle.lexicon.phonological.fitted import FittedConstants
from auricle.lexicon.phonological.graphs import SearchGraph, grammar_graph, phrase_graph
from auricle.lexicon.phonological.judge import Judge, all_hold
from auricle.lexicon.phonological.lexicon import Alignment, Lexicon
from auricle.lexicon.phonological.scoring import EDGE, PAUSES, Leniency, columns_of, credits
from auricle.lexicon.phonological.verifier import FAR_AHEAD, WordVerifier
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.phones import PHONES
from auricle.lexicon.speech.refiner import refined
from auricle.lexicon.speech.spectra import PARTS
from auricle.lexicon.text.graph import Phrase, PhraseGraph
from auricle.lexicon.text.words import Words

HOPELESS = -4.0
"""Under these log-odds no sensitivity would accept a phrase, so its words are not looked at."""
LEAST_LEAD = 1.0
"""In nats: how far a word must fit better than its opposites."""
_NEARLY, _CLEAR = 0.0, 1.5
_FEW_PHRASES, _PER_CHOICE = 100, 0.07
_MOST_JOINED = 2
_REMEMBERED_GRAPHS = 32
_LARGE = 1000  # Nodes.
_OPENING = 250  # Frames. Talk shows itself within these.
_AFFORDABLE = 400_000  # Nodes times frames, for a search with no beam.


@dataclass(frozen=True)
class DirectTuning:
    """Scores are natural logarithms of how well a frame fits, against the sound that fits it best."""

    leniency: Leniency = field(default_factory=Leniency)
    prior_power: float = 1.0
    """How much of the model's liking for common phones is taken back, from 0 to 1."""
    silence: float = 27.0
    """How many times too likely the model finds silence."""
    skip: float = -1.2
    """For leaving out a phone's beginning, middle or end."""
    beam: float = 55.0
    within: float = 18.0
    most_checked: int = 8
    """So many phrases that differ in meaning are checked, if they score `within` so much of the best."""
    sure: float = 1.5
    within_if_sure: float = 10.0
    """Where the checker gives each word of the best at least these log-odds, only a closer phrase can win."""
    glance: float = 45.0
    """The beam of the quick searches, which only ask whether an utterance is worth more work."""
    glance_in_large: float = 22.0
    margin: float = 90.0
    most_cost: float = 0.65
    """They give up once every path has lost `margin` more than this for each frame, as it soon has in talk."""
    most_unrefined_cost: float = 0.8
    other_speech: float = -0.8
    """For a frame of the speech that surrounds a phrase, where that is allowed."""
    background_db: float = 10.0
    background: float = -1.6
    """For a frame of speech so far under the utterance's loudest that it may be someone else's."""
    outside: float = -0.1
    """For such a frame before or after the foreground voice."""


def doubt_among(phrases: int) -> float:
    """Return the log-odds that a fit loses for being the best of so many `phrases`, of which one may fit any talk."""
    return _PER_CHOICE * math.log(max(1, phrases / _FEW_PHRASES))


def _other_meanings(graph: PhraseGraph, numbers: Sequence[int]) -> Iterator[int]:
    """Yield the number of each phrase after the first that means something else than all before it."""
    seen: list[Phrase] = []
    for number in numbers if len(numbers) > 1 else ():
        if (phrase := graph.phrase(graph.words_at(number))) and not any(map(phrase.means_the_same, seen)):
            if seen:
                yield number
            seen.append(phrase)


class FrameScorer:
    """Turn the speech model's answer into what each frame costs each sound of the lexicon."""

    def __init__(self, tuning: DirectTuning, constants: FittedConstants) -> None:
        self._tuning = tuning
        common = np.repeat([constants.priors.get(phone, 1) for phone in PHONES], PARTS)[:, None]
        self._credits = (credits(tuning.leniency) / common**tuning.prior_power).astype(np.float32)
        self._credits[0] /= tuning.silence

    def fits(self, frames: Frames, *, inside: bool = False) -> Floats:
        """Score (frames, columns). Taking off each frame's best measures every path against a free loop of phones."""
        tuning = self._tuning
        fits = np.log(frames.parts @ self._credits)
        fits -= fits.max(axis=1, keepdims=True)
        faint = frames.far_below(tuning.background_db)
        fits[faint, :PAUSES] = np.maximum(fits[faint, :PAUSES], tuning.background)
        outside = ~np.logical_or.accumulate(frames.speech) | ~np.logical_or.accumulate(frames.speech[::-1])[::-1]
        fits[outside & faint, EDGE] = np.maximum(fits[outside & faint, EDGE], tuning.outside)
        if inside:
            fits[:, EDGE] = np.maximum(fits[:, EDGE], tuning.other_speech)
        fits[-1, EDGE] = max(fits[-1, EDGE], tuning.other_speech)  # Every path ends there, even in a clip cut short.
        return np.asarray(fits)


class DirectAligner:
    """Find the phrase of a graph that fits some frames best, and have the judge weigh it."""

    def __init__(self, lexicon: Lexicon, tuning: DirectTuning, constants: FittedConstants, judge: Judge) -> None:
        self._lexicon, self._tuning, self._judge = lexicon, tuning, judge
        self._fits = FrameScorer(tuning, constants).fits
        self._usual = np.array([constants.usual_misfits.get(phone, 1) for phone in PHONES])
        self._spellings = {word: list(map(columns_of, entry.variants)) for word, entry in lexicon.entries.items()}
        self.verifier = WordVerifier(lexicon, self._spellings, skip=tuning.skip, beam=tuning.beam)
        self._all = self._spell_out(lexicon.graph)
        self._of_label = lru_cache(_REMEMBERED_GRAPHS)(lambda label: self._spell_out(lexicon.graph.only(label)))
        self._of_phrase = lru_cache(_REMEMBERED_GRAPHS)(lambda words: phrase_graph(words, self._spellings))

    def align(
        self, frames: Frames, *, inside: bool = False, only: str | None = None, give_up: bool = False
    ) -> Alignment | None:
        found = self.search(frames, inside=inside, only=only, give_up=give_up)
        graph = self._all[0] if only is None or found is None else self._of_label(only)[0]
        if found is None or (phrase := graph.phrase(found.words)) is None:
            return None
        whole = float(self._judge.phrase(found.phrase_evidence(self.verifier))) - doubt_among(graph.count)
        if whole < HOPELESS:
            return Alignment(phrase, found.placed(), whole + HOPELESS, np.inf)
        evidence, over_opposites = self.word_evidence(found)
        each, leads = self._judge.word(evidence), over_opposites / LEAST_LEAD - 1
        fits = np.minimum(each, leads)
        # A word that is far off drags the whole down too, so it is enough that half of the words are clear.
        is_near = whole > _NEARLY or np.count_nonzero(found.checked.words > _CLEAR) >= max(2, len(fits) / 2)
        weakest = phrase.words[int(fits.argmin())] if is_near else None
        return Alignment(phrase, found.placed(), all_hold(np.append(each, whole)), float(leads.min()), weakest)

    def search(
        self, frames: Frames, *, inside: bool = False, only: str | None = None, give_up: bool = False
    ) -> AlignedPhrase | None:
        """Find the phrase that fits best, and place its phones."""
        if not len(frames) or (only is not None and only not in self._lexicon.graph.label_counts):
            return None
        (words, graph), tuning = self._all if only is None else self._of_label(only), self._tuning
        give_up &= words.count > 1
        glance = tuning.glance if len(graph.states) < _LARGE else tuning.glance_in_large
        hopeless = partial(graph.phones.is_hopeless, skip=tuning.skip, beam=glance, margin=tuning.margin)
        opening = frames.between(frames.start, frames.start + _OPENING)
        if give_up and hopeless(self._fits(opening, inside=inside), cost=tuning.most_unrefined_cost):
            return None
        scored = self.scored(frames, inside=inside)
        if give_up and hopeless(scored.fits, cost=tuning.most_cost):
            return None
        search = partial(graph.phones.best_marks, scored.fits, graph.end, skip=tuning.skip, within=tuning.within)
        best = [(0.0, 0)] if words.count == 1 else search(beam=tuning.beam)
        if not best and len(frames) * len(graph.states) <= _AFFORDABLE:
            # The beam followed only phrases that the frames were too few to finish.
            best = search()
        found = self.place(words.words_at(best[0][1]), scored) if best else None
        if found is None or inside or not found.can_be_ranked:
            return found
        least = best[0][0] - (tuning.within_if_sure if found.least_check > tuning.sure else tuning.within)
        return self._best_checked(found, words, [number for score, number in best if score > least])

    def word_evidence(self, found: AlignedPhrase) -> tuple[Floats, Floats]:
        """Measure each word for the judge. Also return the lead that each must keep."""
        leads = [min(self._over_contrasts(found, at), FAR_AHEAD) for at in range(len(found.words))]
        return found.word_evidence(self.verifier, np.array(leads, np.float32))

    def scored(self, frames: Frames, *, inside: bool = False) -> ScoredFrames:
        frames = frames if inside else refined(frames)
        return ScoredFrames(frames, self._fits(frames, inside=inside), inside)

    def place(self, words: Words, scored: ScoredFrames) -> AlignedPhrase | None:
        graph = self._of_phrase(words)
        path = graph.phones.best_path(scored.fits, np.array([graph.end], np.int32), skip=self._tuning.skip)
        return AlignedPhrase(words, graph, path, scored, self._usual) if path else None

    def _best_checked(self, found: AlignedPhrase, graph: PhraseGraph, numbers: list[int]) -> AlignedPhrase:
        """Choose among the best phrases. Each differs from the first in one place, so two changes may both be right."""
        others = islice(_other_meanings(graph, numbers), self._tuning.most_checked - 1)
        placed = {number: one for number in others if (one := self.place(graph.words_at(number), found.scored))}
        ranked = sorted(placed, key=lambda number: -placed[number].rank)
        best = max((found, *placed.values()), key=attrgetter("rank"))
        if best is not found:
            # A phrase's number is a sum over its words, so changes in separate places add up.
            both = (ranked[0] + number - numbers[0] for number in ranked[1 : 1 + _MOST_JOINED])
            joined = (self.place(graph.words_at(number), found.scored) for number in both if 0 <= number < graph.count)
            best = max((best, *filter(None, joined)), key=attrgetter("rank"))
        return best

    def _over_contrasts(self, found: AlignedPhrase, at: int) -> float:
        """Measure the lead over the same phrase with a contrast of word `at`. If that is close, ask the checker."""
        contrast = self.verifier.best_contrast(found.words, at, found.scored.fits)
        lead = found.score - contrast.score if contrast else FAR_AHEAD
        if contrast and lead < self._tuning.within and found.can_be_ranked:
            other = self.place(contrast.words, found.scored)
            if other and other.is_close:
                return found.rank - other.rank + contrast.handicap
        return lead

    def _spell_out(self, graph: PhraseGraph) -> tuple[PhraseGraph, SearchGraph]:
        return graph, grammar_graph(graph, self._spellings)
