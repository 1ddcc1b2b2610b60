"""The default path: the speech model's frames aligned straight to the lexicon, with no zones between."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from auricle.dsp import Floats
from auricle.dsp.phone_graph import Indices, Visit
from auricle.lexicon.phonological.accents import EDGE, GAP, PAUSES, Leniency, credits, phone_of, spelling
from auricle.lexicon.phonological.tree import Tree, grow
from auricle.lexicon.phonological.vocabulary import FEWEST_SAFE_PHONES, Alignment, Placed, Vocabulary
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.phones import PHONES
from auricle.lexicon.speech.spectra import PARTS
from auricle.lexicon.text.patterns import Phrase
from auricle.lexicon.text.words import Words

_REMEMBERED_TREES = 32


@dataclass(frozen=True)
class DirectTuning:
    """Scores are natural logarithms of how well a frame fits, against the sound that fits it best."""

    leniency: Leniency = field(default_factory=Leniency)
    prior_power: float = 0.6
    """How much of the model's liking for common phones is taken back, from 0 to 1."""
    skip: float = -3.0
    """For leaving out a phone's beginning, middle or end."""
    beam: float = 60.0
    other_speech: float = -0.8
    """For a frame of the speech that surrounds a phrase, where that is allowed."""
    background_db: float = 12.0
    background: float = -0.3
    """For a frame of speech so far under the utterance's loudest that it may be someone else's."""


class DirectAligner:
    def __init__(self, vocabulary: Vocabulary, tuning: DirectTuning, priors: Mapping[str, float]) -> None:
        self._vocabulary, self._tuning = vocabulary, tuning
        common = np.repeat([priors.get(phone, 1) for phone in PHONES], PARTS)[:, None]
        self._credits = (credits(tuning.leniency) / common**tuning.prior_power).astype(np.float32)
        self._spellings = {word: list(map(spelling, entry.variants)) for word, entry in vocabulary.entries.items()}
        self._candidates = lru_cache(_REMEMBERED_TREES)(self._grow_candidates)
        self._contest = lru_cache(_REMEMBERED_TREES)(self._grow_contest)
        self._candidates(None)

    def align(self, frames: Frames, *, inside: bool = False, only: str | None = None) -> Alignment | None:
        phrases, tree = self._candidates(only)
        if not phrases or not len(frames):
            return None
        tuning = self._tuning
        fits = self._fits(frames, inside)
        scores = tree.graph.scores(fits, skip=tuning.skip, beam=tuning.beam)[tree.ends]
        if scores.max() == -np.inf:  # The beam followed only phrases that the frames were too few to finish.
            scores = tree.graph.scores(fits, skip=tuning.skip)[tree.ends]
        phrase = phrases[int(scores.argmax())]
        alone, rivals = self._contest(phrase.words)
        path = alone.graph.best_path(fits, alone.ends, skip=tuning.skip)
        if not path:
            return None
        rival = rivals.graph.scores(fits, skip=tuning.skip)[rivals.ends].max() if rivals else -np.inf
        columns = alone.graph.columns
        said = [visit for visit in path if columns[visit.node] >= PAUSES]
        placed = [
            Placed(PHONES[phone_of(columns[visit.node])], frames.start + visit.start, frames.start + visit.stop)
            for visit in said
        ]
        left_over = sum(visit.score for visit in path if columns[visit.node] in ((GAP,) if inside else (EDGE, GAP)))
        evidence = _evidence(frames, said, alone.depths[[visit.node for visit in said]], left_over)
        return Alignment(phrase, placed, evidence, sum(visit.score for visit in path) - rival)

    def _fits(self, frames: Frames, inside: bool) -> Floats:
        """(frames, columns). Taking off each frame's best measures every path against a free loop of phones."""
        fits = np.log(frames.parts @ self._credits)
        fits -= fits.max(axis=1, keepdims=True)
        level_db = frames.level_db
        faint = level_db < level_db.max() - self._tuning.background_db
        fits[faint, :PAUSES] = np.maximum(fits[faint, :PAUSES], self._tuning.background)
        if inside:
            fits[:, EDGE] = np.maximum(fits[:, EDGE], self._tuning.other_speech)
        return np.asarray(fits)

    def _grow_candidates(self, label: str | None) -> tuple[Sequence[Phrase], Tree]:
        phrases = [phrase for phrase in self._vocabulary.phrases if label in (None, phrase.label)]
        return phrases, grow([phrase.words for phrase in phrases], self._spellings)

    def _grow_contest(self, words: Words) -> tuple[Tree, Tree | None]:
        near_misses = self._vocabulary.near_misses(words)
        return grow([words], self._spellings), grow(near_misses, self._spellings) if near_misses else None


def _evidence(frames: Frames, said: Sequence[Visit], words: Indices, left_over: float) -> dict[str, float]:
    """`words` tells which word each phone is in."""
    costs = np.array([-visit.score for visit in said]).clip(0)
    lengths = np.array([visit.stop - visit.start for visit in said])
    # One phone more than it has, so that a slurred "the" counts for less than a wrong "kitchen".
    word_misfits = np.bincount(words, costs / lengths) / (np.bincount(words) + 1)
    return {
        "short": float(len(said) < FEWEST_SAFE_PHONES),
        "brevity": 1 / len(said),
        "mean_misfit": float(np.sqrt(np.mean(costs / lengths))),
        "worst_word": float(np.sqrt(word_misfits.max())),
        "worst_phone": float(np.sqrt(costs.max())),
        "left_over": float(np.sqrt(max(-left_over, 0))),
        "doubt": float(-np.log(frames.phones[said[0].start : said[-1].stop].max(axis=1)).mean()),
    }
