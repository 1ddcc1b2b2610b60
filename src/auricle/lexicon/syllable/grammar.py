"""Laying out the trie and the bigrams for the interpreter."""

import math
from collections import Counter
from itertools import pairwise

import numpy as np

from auricle.dsp.interpreter import Grammar
from auricle.lexicon.syllable.examples import Examples, opening_odds, pair_cost
from auricle.lexicon.syllable.vocabulary import Vocabulary


def grammar_of(vocabulary: Vocabulary, examples: Examples) -> Grammar:
    """The bigrams are the pairs of syllables within words, and between the words of the examples."""
    nodes, edges, branches = [vocabulary.root], [0], []
    for node in nodes:
        branches += sorted(node.children)
        nodes += [node.children[number] for number in sorted(node.children)]
        edges.append(len(branches))

    firsts = {word: {spelling[0] for spelling in own} for word, own in vocabulary.spellings.items()}
    lasts = {word: {spelling[-1] for spelling in own} for word, own in vocabulary.spellings.items()}
    opened: Counter[int] = Counter()
    followed: Counter[int] = Counter()
    seen: Counter[tuple[int, int]] = Counter()
    for word, count in examples.words.items():
        opened.update(dict.fromkeys(firsts[word], count))
    for (left, right), count in examples.pairs.items():
        followed.update(dict.fromkeys(lasts[left], count))
        seen.update({(last, first): count for last in lasts[left] for first in firsts[right]})

    choices, total = len(vocabulary.root.children), examples.words.total()
    odds = [opening_odds(opened[number], total, choices) for number in range(len(vocabulary.syllables))]
    within = {pair for own in vocabulary.spellings.values() for spelling in own for pair in pairwise(spelling)}
    pairs = sorted(within | set(seen))
    costs = [pair_cost(seen[left, right], followed[left], odds[right], choices) for left, right in pairs]
    syllables = [
        (
            math.log(one.length),
            one.nuclei,
            -math.log(odds[at]),
            pair_cost(0, followed[at], 1, choices),
        )
        for at, one in enumerate(vocabulary.syllables)
    ]
    return Grammar(
        syllables=np.array(syllables, np.float32),
        nodes=np.array(edges, np.int32),
        branches=np.array(branches, np.int32),
        ends_word=np.array(
            [sum({1 << (word in vocabulary.letters) for word in node.words}) for node in nodes], np.uint8
        ),
        rows=np.searchsorted([left for left, _ in pairs], np.arange(len(syllables) + 1)).astype(np.int32),
        pairs=np.array([right for _, right in pairs], np.int32),
        pair_costs=np.array(costs, np.float32),
    )
