"""Search the scores of some frames for the phrases that fit best, and place a phrase's phones in them.

Scores are in nats, against a free loop of phones. Every constant of the search stands here.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from auricle.dsp import Floats
from auricle.dsp.phone_graph import Indices
from auricle.lexicon.phonological.graphs import (
    FILLER,
    FillerCosts,
    SearchGraph,
    Spellings,
    grammar_graph,
    one_change_graph,
    phone_loop,
    phrase_graph,
)
from auricle.lexicon.speech.spectra import PARTS
from auricle.lexicon.text.graph import Phrase, PhraseGraph
from auricle.lexicon.text.words import Words

SKIP = -1.2
"""For leaving out a phone's beginning, middle or end."""
FILLERS = FillerCosts(um=12.0, please=6.0)
BEAM, QUICK_BEAM = 55.0, 22.0
"""The quick search only asks whether an utterance is worth more work."""
LATTICE_BEAM, NBEST = 15.0, 4
"""At most so many phrases are rescored, if they differ in meaning and score within so much of the best."""
MARGIN, MOST_LOSS = 90.0, 0.8
"""The quick search gives up once every path has lost `MARGIN` more than `MOST_LOSS` a frame, as it soon has in talk."""
OPENING_MARGIN = 40.0
"""The margin where any speech may follow the phrase. That loses `MOST_LOSS` a frame, so only the phrase is at stake."""
MOST_MISFIT = 2.5
"""The mean cost of a phone's frame, past which a phrase is not worth rescoring."""
PHONE_COST = 5.0
"""What each phone costs a free string of them, so that it follows what was said and not each flicker of the model."""

_REMEMBERED_GRAPHS = 32
_AFFORDABLE = 400_000  # Nodes times frames, for a search with no beam.


class AlignedPhones(NamedTuple):
    """For each phone of a phrase: its column, the number of its word, its frames, its cost, and its best fit."""

    columns: Indices
    words: Indices
    starts: Indices
    stops: Indices
    costs: Floats
    heard: Floats


@dataclass(frozen=True, eq=False)
class AlignedPhrase:
    """The best path of a phrase through some frames."""

    score: float
    phones: AlignedPhones
    in_fillers: NDArray[np.bool_]
    """Whether each frame belongs to an "um" or a "please"."""
    filler_cost: float

    @property
    def misfits(self) -> Floats:
        """The cost of a frame of each phone."""
        return np.asarray(self.phones.costs / (self.phones.stops - self.phones.starts))

    @property
    def spoken(self) -> Indices:
        """The frames of its words."""
        return np.concatenate(list(map(np.arange, self.phones.starts, self.phones.stops)), dtype=np.int32)

    @property
    def is_close(self) -> bool:
        return bool(self.misfits.mean() < MOST_MISFIT)


def align(graph: SearchGraph, fits: Floats) -> AlignedPhrase | None:
    """Place the phones of the best phrase of a small graph, unless the frames are too few."""
    path = graph.phones.best_path(fits, np.array([graph.end], np.int32), skip=SKIP)
    if not path:
        return None
    nodes, starts, stops, scores = (np.array(column) for column in zip(*path, strict=True))
    states, lengths = graph.states[nodes], stops - starts
    said, filler, columns = states >= 0, states == FILLER, graph.phones.columns[nodes]
    parts = np.repeat(columns, lengths)[:, None] + np.arange(PARTS)
    heard = np.exp(np.maximum.reduceat(np.take_along_axis(fits, parts, axis=1).max(axis=1), starts))
    words = np.cumsum(np.diff(states[said], prepend=-1) != 0, dtype=np.int32) - 1
    phones = AlignedPhones(columns[said], words, starts[said], stops[said], np.maximum(-scores[said], 0), heard[said])
    return AlignedPhrase(float(scores.sum()), phones, np.repeat(filler, lengths), float(-scores[filler].sum()))


def behind_free_loop(found: AlignedPhrase, fits: Floats) -> float:
    """Measure how much better the best string of any phones fits, for each frame of the phrase."""
    free = float(phone_loop(PHONE_COST).scores(fits, skip=SKIP)[2])
    return max(0.0, free - found.score + PHONE_COST * len(found.phones.words)) / len(found.spoken)


class OneChange:
    """Search a phrase in which any one word is changed to one of its `others`."""

    def __init__(self, words: Words, others: Sequence[Sequence[str]], spellings: Spellings) -> None:
        self._changes = [(at, other) for at, own in enumerate(others) for other in own]
        self._graph = one_change_graph(words, others, spellings, FILLERS) if self._changes else None

    def closest(self, fits: Floats) -> list[tuple[float, int, str]]:
        """List the changes that fit best, the best first: the phrase's score, the place, and what stands there."""
        if self._graph is None:
            return []
        best = self._graph.phones.best_marks(fits, self._graph.end, skip=SKIP, within=LATTICE_BEAM, beam=BEAM)
        return [(score, *self._changes[number]) for score, number in best]


class Decoder:
    """Search one grammar, of any size."""

    def __init__(self, graph: PhraseGraph, spellings: Spellings) -> None:
        self.graph = graph
        self._search_graph = grammar_graph(graph, spellings, FILLERS)
        self._of_phrase = lru_cache(_REMEMBERED_GRAPHS)(partial(phrase_graph, spellings=spellings, fillers=FILLERS))

    def is_hopeless(self, fits: Floats, *, opening: bool) -> bool:
        """Tell, as early in the frames as may be, that every phrase falls too far behind the free loop."""
        margin = OPENING_MARGIN if opening else MARGIN
        return self._search_graph.phones.is_hopeless(fits, skip=SKIP, beam=QUICK_BEAM, margin=margin, cost=MOST_LOSS)

    def nbest(self, fits: Floats) -> Iterator[Phrase]:
        """Yield the best phrase, and then the best way to say each other meaning that comes close."""
        seen: list[Phrase] = []
        for number in self._numbers(fits):
            phrase = self.graph.phrase(self.graph.words_at(number))
            if phrase and not any(map(phrase.means_the_same, seen)):
                yield phrase
                seen.append(phrase)
                if len(seen) == NBEST:
                    return

    def align(self, words: Words, fits: Floats) -> AlignedPhrase | None:
        """Place the phones of any words that have spellings, whether or not they are a phrase."""
        return align(self._of_phrase(words), fits)

    def _numbers(self, fits: Floats) -> Sequence[int]:
        if self.graph.count == 1:
            return [0]
        graph = self._search_graph
        search = partial(graph.phones.best_marks, fits, graph.end, skip=SKIP, within=LATTICE_BEAM)
        best = search(beam=BEAM)
        if not best and len(fits) * len(graph.states) <= _AFFORDABLE:
            best = search()  # The beam followed only phrases that the frames were too few to finish.
        return [number for _, number in best]
