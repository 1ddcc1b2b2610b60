"""Example sentences, and how much likelier they make a word after the one before."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import pairwise

from auricle.lexicon.syllable.syllables import key_of
from auricle.lexicon.text.words import words_of

_LONGEST_ENTRY = 6
_UNSEEN = 5
"""After a word, all the words that no example has there count as this many examples."""


class Examples:
    """Counts of the vocabulary's words, and of their pairs. What is not in the vocabulary parts a pair."""

    def __init__(self, sentences: Iterable[str], words: Collection[str]) -> None:
        by_key = {key_of(word): word for word in words}
        self.words: Counter[str] = Counter()
        self.pairs: Counter[tuple[str, str]] = Counter()
        for sentence in sentences:
            said = list(_entries(words_of(sentence), by_key))
            self.words.update(word for word in said if word)
            self.pairs.update((left, right) for left, right in pairwise(said) if left and right)

    def likeliest(self, homophones: Sequence[str], after: str) -> str:
        """Of words that sound the same. With nothing to go by, the first listed."""
        return max(homophones, key=lambda word: (self.pairs[after, word], self.words[word]))


def opening_odds(seen: float, total: float, choices: int) -> float:
    """How many times likelier than chance a beginning is. Half of the probability stays spread over all of them."""
    return (seen * choices + total + choices) / (2 * total + choices)


def pair_cost(seen: float, followers: float, odds: float, choices: int) -> float:
    """In nats over chance, for a pair `seen` so often among the `followers` of its first half."""
    spare = _UNSEEN + followers / 4
    return -math.log((seen * choices + spare * odds) / (followers + spare))


def _entries(words: Sequence[str], by_key: dict[str, str]) -> Iterator[str | None]:
    """The longest entry first, since one may be several words."""
    at = 0
    while at < len(words):
        stops = range(min(at + _LONGEST_ENTRY, len(words)), at, -1)
        stop = next((stop for stop in stops if "".join(words[at:stop]).casefold() in by_key), at + 1)
        yield by_key.get("".join(words[at:stop]).casefold())
        at = stop
