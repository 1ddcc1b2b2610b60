"""Spell out words as the graphs of phones that the search runs on."""

from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from auricle.dsp.phone_graph import Indices, PhoneGraph
from auricle.lexicon.phonological.scores import AFTER, BEFORE, GAP, PAUSES, column_of, columns_of
from auricle.lexicon.speech.phones import PHONES, SILENCE
from auricle.lexicon.text.graph import Arcs, PhraseGraph

Spellings = Mapping[str, Sequence[tuple[int, ...]]]
"""For each word, each of its pronunciations as the columns that score its phones."""

NO_WORD, FILLER = -1, -2
"""In place of a state, for the nodes of a pause, and for those of "um" and "please"."""

_HUM_VOWELS = columns_of(("AH1", "ER1", "AA1"))
(_HUM_END,) = columns_of(("M",))
_PLEASE = columns_of(("P", "L", "IY1", "Z"))


class FillerCosts(NamedTuple):
    """What a path loses, in nats, for an "um" or "er", and for a "please"."""

    um: float
    please: float


@dataclass(frozen=True, eq=False)
class SearchGraph:
    """Paths run from node 0 to node `end`. `states` has, for each node, the state that its word leaves."""

    phones: PhoneGraph
    end: int
    states: Indices


class _GraphBuilder:
    """Collect the nodes and arcs of a graph of phones. Node 0 is the pause before it all."""

    def __init__(self, fillers: FillerCosts) -> None:
        self._fillers = fillers
        self.columns, self.states = array("i", [BEFORE]), array("i", [NO_WORD])
        self._sources, self._targets, self._costs, self._marks = array("i"), array("i"), array("f"), array("q")
        self._chained = array("i")  # Pairs of nodes: the arcs within words, which have no cost and no mark.

    def node(self, column: int, state: int) -> int:
        self.columns.append(column)
        self.states.append(state)
        return len(self.columns) - 1

    def link(self, exits: Sequence[tuple[int, int]], target: int, *, cost: float = 0.0) -> None:
        """Lead `exits`, each a node and the mark for leaving it, to `target`."""
        for source, mark in exits:
            self._sources.append(source)
            self._targets.append(target)
            self._costs.append(cost)
            self._marks.append(mark)

    def after(self, exits: Sequence[tuple[int, int]], column: int, state: int, *, cost: float = 0.0) -> int:
        self.link(exits, node := self.node(column, state), cost=cost)
        return node

    def word(
        self, exits: Sequence[tuple[int, int]], spelling: Sequence[int], state: int, grown: dict[tuple[int, int], int]
    ) -> int:
        """Add a word, sharing its first phones with those `grown` from the same exits. Return its last node."""
        node = -1
        for column in spelling:
            if (onward := grown.get((node, column))) is None:
                onward = grown[node, column] = self.node(column, state)
                if node < 0:
                    self.link(exits, onward)
                else:
                    self._chained.extend((node, onward))
            node = onward
        return node

    def pause(self, exits: Sequence[tuple[int, int]], column: int, *, please: bool = False) -> list[tuple[int, int]]:
        """Add a pause that may hold "um", "er" or "please". Return the exits for what comes next, the pause first."""
        pause = self.after(exits, column, NO_WORD) if exits else 0
        before = [(pause, 0), *exits]
        fillers = [(self.after(before, vowel, FILLER, cost=self._fillers.um), 0) for vowel in _HUM_VOWELS]
        fillers.append((self.after(fillers, _HUM_END, FILLER), 0))
        if please:
            node = self.after(before + fillers, _PLEASE[0], FILLER, cost=self._fillers.please)
            for phone in _PLEASE[1:]:
                node = self.after([(node, 0)], phone, FILLER)
            fillers.append((node, 0))
        self.link(fillers, pause)
        return before + fillers

    def finish(self) -> PhoneGraph:
        chained = np.array(self._chained).reshape(-1, 2).T
        arcs = (np.append(*both) for both in zip((self._sources, self._targets), chained, strict=True))
        costs = np.append(self._costs, np.zeros(chained.shape[1], np.float32))
        marks = np.append(self._marks, np.zeros(chained.shape[1], np.int64))
        return PhoneGraph.from_arcs(np.array(self.columns), *arcs, pauses=PAUSES, costs=costs, marks=marks)


def search_graph(
    arcs: Sequence[Arcs], finals: Sequence[bool], counts: Sequence[int], spellings: Spellings, fillers: FillerCosts
) -> SearchGraph:
    """Spell out the states of a `PhraseGraph`. The marks of a path add up to its phrase's number."""
    builder, root = _GraphBuilder(fillers), len(arcs) - 1
    arrivals: dict[int, list[tuple[int, int]]] = {root: []}
    endings: list[tuple[int, int]] = []
    for state in range(root, -1, -1):
        if (exits := arrivals.pop(state, None)) is None:
            continue
        if finals[state]:
            endings += [(node, mark + counts[state] - 1) for node, mark in exits]
        if arcs[state]:
            exits = builder.pause(exits, GAP, please=state == root)
        earlier = 0
        grown: dict[tuple[int, int], int] = {}
        for word, target in arcs[state]:
            lasts = (builder.word(exits, spelling, state, grown) for spelling in spellings[word])
            arrivals.setdefault(target, []).extend((last, earlier) for last in lasts)
            earlier += counts[target]
    end = builder.pause(endings, AFTER, please=True)[0][0]
    return SearchGraph(builder.finish(), end, np.array(builder.states))


def grammar_graph(graph: PhraseGraph, spellings: Spellings, fillers: FillerCosts) -> SearchGraph:
    """Spell out all the phrases of a graph."""
    return search_graph(graph.arcs, [owner >= 0 for owner in graph.owners], graph.counts, spellings, fillers)


def phrase_graph(words: Sequence[str], spellings: Spellings, fillers: FillerCosts) -> SearchGraph:
    """Spell out one phrase. Its first word leaves state `len(words)`, and its last state 1."""
    arcs: list[Arcs] = [(), *(((word, state),) for state, word in enumerate(reversed(words)))]
    return search_graph(arcs, [not own for own in arcs], [1] * len(arcs), spellings, fillers)


def one_change_graph(
    words: Sequence[str], others: Sequence[Sequence[str]], spellings: Spellings, fillers: FillerCosts
) -> SearchGraph:
    """Spell out a phrase with exactly one word changed to one of its `others`. The mark counts through all of those."""
    # The states after the change come first, numbered by the words that are left. Those before it follow.
    arcs: list[Arcs] = [(), *(((word, state),) for state, word in enumerate(reversed(words[1:])))]
    counts, onward = [1] * len(arcs), 0
    for left, (word, own) in enumerate(zip(reversed(words), reversed(others), strict=True)):
        unchanged = [(word, len(arcs) - 1)] if onward else []
        if onward := onward + len(own):
            arcs.append((*((other, left) for other in own), *unchanged))
            counts.append(onward)
    return search_graph(arcs, [not own for own in arcs], counts, spellings, fillers)


@cache
def phone_loop(cost: float) -> PhoneGraph:
    """Allow any phones and pauses at `cost` a phone. Paths end in node 2."""
    builder = _GraphBuilder(FillerCosts(0, 0))
    gap, edge = builder.node(GAP, NO_WORD), builder.node(AFTER, NO_WORD)
    phones = [(builder.node(column_of(phone, weak=True), 0), 0) for phone in PHONES if phone != SILENCE]
    for node, _ in phones:
        builder.link([(0, 0), (gap, 0), *phones], node, cost=cost)
    for pause in (gap, edge):
        builder.link([(0, 0), *phones], pause)
    return builder.finish()
