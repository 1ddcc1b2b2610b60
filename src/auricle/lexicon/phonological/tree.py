"""Word sequences as one prefix tree of phones, with a pause allowed before, between and after the words."""

from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from auricle.dsp.phone_graph import Indices, PhoneGraph
from auricle.lexicon.phonological.accents import EDGE, GAP, PAUSES
from auricle.lexicon.text.words import Words

Spellings = Mapping[str, Sequence[Sequence[int]]]
"""For each word, each of its pronunciations as the columns that score its phones."""


@dataclass(frozen=True, eq=False)
class Tree:
    """`ends` has the node at which each sequence ends, and `depths` which word of its sequence a node is in."""

    graph: PhoneGraph
    ends: Indices
    depths: Indices


def grow(sequences: Sequence[Words], spellings: Spellings) -> Tree:
    columns, depths, sources, targets, ends = array("i", [EDGE]), array("i", [0]), array("i"), array("i"), array("i")

    def add(column: int, depth: int, after: Sequence[int]) -> int:
        sources.extend(after)
        targets.extend([len(columns)] * len(after))
        columns.append(column)
        depths.append(depth)
        return len(columns) - 1

    # In sorted order a sequence shares the most with the one before, so only the branch to that one is remembered.
    # Each level has the nodes that its words follow, and the phones already grown from them.
    branch: list[tuple[list[int], dict[tuple[int, int], int]]] = [([0], {})]
    previous: Words = ()
    order = sorted(range(len(sequences)), key=sequences.__getitem__)
    for words in (sequences[at] for at in order):
        shared = next(
            (at for at, pair in enumerate(zip(words, previous, strict=False)) if pair[0] != pair[1]), len(previous)
        )
        del branch[shared + 1 :]
        for depth in range(shared, len(words)):
            before, grown = branch[depth]
            if depth and not grown:
                before.append(add(GAP, depth, before))
            lasts = []
            for spelling in spellings[words[depth]]:
                node = -1
                for column in spelling:
                    if (node, column) not in grown:
                        grown[node, column] = add(column, depth, before if node < 0 else [node])
                    node = grown[node, column]
                lasts.append(node)
            branch.append((lasts, {}))
        ends.append(add(EDGE, len(words), branch[-1][0]))
        previous = words
    graph = PhoneGraph.from_arcs(np.array(columns), np.array(sources), np.array(targets), pauses=PAUSES)
    return Tree(graph, np.array(ends)[np.argsort(order)], np.array(depths))
