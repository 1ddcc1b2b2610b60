"""Spell out words as the graphs of phones that the search runs on."""

from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from auricle.dsp.phone_graph import Indices, PhoneGraph
from auricle.lexicon.phonological.scoring import EDGE, GAP, PAUSES, column_of, columns_of
from auricle.lexicon.speech.phones import PHONES, SILENCE
from auricle.lexicon.text.graph import Arcs, PhraseGraph

Spellings = Mapping[str, Sequence[Sequence[int]]]
"""For each word, each of its pronunciations as the columns that score its phones."""

NO_WORD, FILLER = -1, -2
"""In place of a state, for the nodes of a pause, and for those of "um" and "please"."""
UM_COST, PLEASE_COST = 18.0, 6.0
"""In nats. A cheaper "um" takes the place of a real "some", when the phrase is being chosen."""
UM_COST_IN_PHRASE = 8.0

_HUM_VOWELS = columns_of(("AH1", "ER1", "AA1"))
(_HUM_END,) = columns_of(("M",))
_PLEASE = columns_of(("P", "L", "IY1", "Z"))


@dataclass(frozen=True, eq=False)
class SearchGraph:
    """Paths run from node 0 to node `end`. `states` has, for each node, the state that its word leaves."""

    phones: PhoneGraph
    end: int
    states: Indices


class _GraphBuilder:
    """Collect the nodes and arcs of a graph of phones. Node 0 is the pause before it all."""

    def __init__(self, um_cost: float = 0.0) -> None:
        self._um_cost = um_cost
        self.columns, self.states = array("i", [EDGE]), array("i", [NO_WORD])
        self._sources, self._targets, self._costs, self._marks = array("i"), array("i"), array("f"), array("q")

    def node(self, column: int, state: int) -> int:
        self.columns.append(column)
        self.states.append(state)
        return len(self.columns) - 1

    def link(self, exits: Sequence[tuple[int, int]], target: int, *, cost: float = 0.0, mark: int = 0) -> None:
        """Lead `exits`, each a node and the mark for leaving it, to `target`."""
        for source, its_mark in exits:
            self._sources.append(source)
            self._targets.append(target)
            self._costs.append(cost)
            self._marks.append(its_mark + mark)

    def after(self, exits: Sequence[tuple[int, int]], column: int, state: int, *, cost: float = 0.0) -> int:
        self.link(exits, node := self.node(column, state), cost=cost)
        return node

    def word(
        self, exits: Sequence[tuple[int, int]], spelling: Sequence[int], state: int, grown: dict[tuple[int, int], int]
    ) -> int:
        """Add a word, sharing its first phones with those `grown` from the same exits. Return its last node."""
        node = -1
        for column in spelling:
            if (node, column) not in grown:
                grown[node, column] = self.after(exits if node < 0 else [(node, 0)], column, state)
            node = grown[node, column]
        return node

    def pause(self, exits: Sequence[tuple[int, int]], column: int, *, please: bool = False) -> list[tuple[int, int]]:
        """Add a pause that may hold "um", "er" or "please". Return the exits for what comes next, the pause first."""
        pause = self.after(exits, column, NO_WORD) if exits else 0
        before = [(pause, 0), *exits]
        fillers = [(self.after(before, vowel, FILLER, cost=self._um_cost), 0) for vowel in _HUM_VOWELS]
        fillers.append((self.after(fillers, _HUM_END, FILLER), 0))
        if please:
            node = self.after(before + fillers, _PLEASE[0], FILLER, cost=PLEASE_COST)
            for phone in _PLEASE[1:]:
                node = self.after([(node, 0)], phone, FILLER)
            fillers.append((node, 0))
        self.link(fillers, pause)
        return before + fillers

    def finish(self, *, weighted: bool = True) -> PhoneGraph:
        costs, marks = (np.array(self._costs), np.array(self._marks)) if weighted else (None, None)
        arcs = np.array(self._sources), np.array(self._targets)
        return PhoneGraph.from_arcs(np.array(self.columns), *arcs, pauses=PAUSES, costs=costs, marks=marks)


def search_graph(
    arcs: Sequence[Arcs], finals: Sequence[bool], counts: Sequence[int], spellings: Spellings, um_cost: float = UM_COST
) -> SearchGraph:
    """Spell out the states of a `PhraseGraph`. The marks of a path add up to its phrase's number."""
    builder, root = _GraphBuilder(um_cost), len(arcs) - 1
    arrivals: dict[int, list[tuple[int, int]]] = {root: []}
    endings: list[tuple[int, int]] = []
    for state in range(root, -1, -1):
        exits = arrivals.pop(state)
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
    end = builder.pause(endings, EDGE, please=True)[0][0]
    return SearchGraph(builder.finish(), end, np.array(builder.states))


def grammar_graph(graph: PhraseGraph, spellings: Spellings) -> SearchGraph:
    """Spell out all the phrases of a graph."""
    return search_graph(graph.arcs, [owner >= 0 for owner in graph.owners], graph.counts, spellings)


def choice_graph(choices: Sequence[Sequence[str]], spellings: Spellings) -> SearchGraph:
    """Spell out a phrase with a choice of words in each place. Where only one has a choice, the mark is its number."""
    arcs: list[Arcs] = [(), *(tuple((word, state) for word in own) for state, own in enumerate(reversed(choices)))]
    return search_graph(arcs, [not own for own in arcs], [1] * len(arcs), spellings, UM_COST_IN_PHRASE)


def phrase_graph(words: Sequence[str], spellings: Spellings) -> SearchGraph:
    """Spell out one phrase. Its first word leaves state `len(words)`, and its last state 1."""
    return choice_graph([(word,) for word in words], spellings)


@cache
def phone_loop(cost: float) -> PhoneGraph:
    """Allow any phones and pauses after an `EDGE`, at `cost` a phone. Paths end in node 2, an `EDGE` too."""
    builder = _GraphBuilder()
    gap, edge = builder.node(GAP, NO_WORD), builder.node(EDGE, NO_WORD)
    phones = [(builder.node(column_of(phone, weak=True), 0), 0) for phone in PHONES if phone != SILENCE]
    for node, _ in phones:
        builder.link([(0, 0), (gap, 0), *phones], node, cost=cost)
    for pause in (gap, edge):
        builder.link([(0, 0), *phones], pause)
    return builder.finish()


def word_tree(words: Sequence[Sequence[Sequence[int]]]) -> tuple[PhoneGraph, Indices]:
    """Put each word, given as its spellings, between an `EDGE` and a `GAP` of its own. Also return those last nodes."""
    builder = _GraphBuilder()
    grown: dict[tuple[int, int], int] = {}
    ends = [
        builder.after([(builder.word([(0, 0)], spelling, 0, grown), 0) for spelling in spellings] or [(0, 0)], GAP, 0)
        for spellings in words
    ]
    return builder.finish(weighted=False), np.array(ends, np.int32)
