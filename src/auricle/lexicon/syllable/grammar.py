"""Count the word pairs of example sentences, and lay out the trie and the bigrams for the interpreter."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from auricle.dsp.interpreter import Grammar
from auricle.lexicon.syllable.syllables import key_of
from auricle.lexicon.syllable.vocabulary import SyllableVocabulary
from auricle.lexicon.text.words import words_of

_LONGEST_ENTRY = 6
_UNSEEN = 5
"""After a word, all the words that no example has there count as this many examples."""


class ExampleCounts:
    """Count the vocabulary's words, and their pairs. What is not in the vocabulary parts a pair."""

    def __init__(self, sentences: Iterable[str], words: Collection[str]) -> None:
        by_key = {key_of(word): word for word in words}
        self.words: Counter[str] = Counter()
        self.pairs: Counter[tuple[str, str]] = Counter()
        for sentence in sentences:
            said = list(_entries(words_of(sentence), by_key))
            self.words.update(word for word in said if word)
            self.pairs.update((left, right) for left, right in pairwise(said) if left and right)

    def likeliest(self, homophones: Sequence[str], after: str) -> str:
        """Choose among words that sound the same. With nothing to go by, take the first listed."""
        return max(homophones, key=lambda word: (self.pairs[after, word], self.words[word]))


def opening_odds(seen: float, total: float, choices: int) -> float:
    """Estimate how many times likelier than chance a beginning is. Half of the probability stays spread evenly."""
    return (seen * choices + total + choices) / (2 * total + choices)


def pair_cost(seen: float, followers: float, odds: float, choices: int) -> float:
    """Price, in nats over chance, a pair `seen` so often among the `followers` of its first half."""
    spare = _UNSEEN + followers / 4
    return -math.log((seen * choices + spare * odds) / (followers + spare))


def _entries(words: Sequence[str], by_key: dict[str, str]) -> Iterator[str | None]:
    """Cut words into entries, the longest first, since one may be several words."""
    at = 0
    while at < len(words):
        stops = range(min(at + _LONGEST_ENTRY, len(words)), at, -1)
        stop = next((stop for stop in stops if "".join(words[at:stop]).casefold() in by_key), at + 1)
        yield by_key.get("".join(words[at:stop]).casefold())
        at = stop


def grammar_of(vocabulary: SyllableVocabulary, examples: ExampleCounts) -> Grammar:
    """Lay out the trie, and the bigrams: pairs of syllables within words, and between the examples' words."""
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
