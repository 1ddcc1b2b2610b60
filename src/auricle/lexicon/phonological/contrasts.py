"""Find what else might have been said in the place of a phrase's words.

Choosing between two words is far easier than rejecting an unknown one. So each word is held against its opposites,
against the other numbers if it is one, and against the grammar's own words that could stand in its place. With
"bathroom fan" and "bedroom lamp" typed, "bedroom fan" is thus heard as itself, and nothing is done.
"""

import re
from collections.abc import Iterator, Set
from functools import lru_cache, partial
from itertools import chain, product
from typing import NamedTuple

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from auricle.dsp import Floats
from auricle.lexicon.phonological.decoder import OneChange
from auricle.lexicon.phonological.graphs import Spellings
from auricle.lexicon.phonological.scores import phone_of
from auricle.lexicon.text.graph import Phrase, PhraseGraph
from auricle.lexicon.text.words import Words, is_english, words_of

HANDICAP, NUMBER_HANDICAP, LISTED_HANDICAP = 2.5, 10.0, 30.0
"""In nats: what a typed word loses as a contrast, what another number loses, and what a typed word loses against one
of a list, in whose place people seldom say another. Of so many, one often fits by chance. An opposite loses nothing."""
MOST_IN_A_PLACE = 16
"""Where more of the grammar's words could stand in a word's place, those that sound most like it are taken."""
MOST_ALIKE, ALIKE, LONG_WORD = 4, 0.4, 5
"""So many more are taken from any place, if at most this share of their sounds differs, and they have so many."""
_REMEMBERED_WORDS, _REMEMBERED_PHRASES = 128, 16

_OPPOSITES = [
    group.split()
    for group in (
        *("on off", "up down", "in out", "left right", "yes no", "go no", "open close", "lock unlock", "arm disarm"),
        *("start stop", "play pause", "mute unmute", "enable disable", "increase decrease", "activate deactivate"),
        *("connect disconnect", "higher lower", "more less", "upstairs downstairs", "inside outside"),
        "zero one two three four five six seven eight nine ten",
        *("thirteen thirty", "fourteen forty", "fifteen fifty", "sixteen sixty"),
        *("seventeen seventy", "eighteen eighty", "nineteen ninety"),
    )
]
"""People say these in each other's place whether or not they were typed, and mean the reverse or another amount."""
_DIRECTIONS = ["on", "off", "up", "down", "out"]
_CARDINALS = [word for number in (*range(20), *range(20, 100, 10)) for word in words_of(str(number))]
_ORDINALS = [word for number in (*range(1, 20), 20, 30) for word in words_of(f"{number}th")]
_UNITS, _TENS = _CARDINALS[1:10], _CARDINALS[20:]


class Contrast(NamedTuple):
    """A phrase with other words in the place of word `at`, and its `handicap` in nats."""

    words: Words
    at: int
    handicap: float


def opposites_of(word: str, language: str) -> list[str]:
    """List the English words that would turn `word` into another command."""
    groups = _OPPOSITES if is_english(language) else ()
    return [other for group in groups if word in group for other in group if other != word]


def reversals_of(word: str, language: str) -> list[str]:
    """List the opposites, and for a direction all the others: "turn down" is no more "turn on" than "turn off" is."""
    directions = _DIRECTIONS if word in _DIRECTIONS and is_english(language) else []
    return [other for other in dict.fromkeys(directions + opposites_of(word, language)) if other != word]


def _other_numbers(word: str, language: str) -> list[Words]:
    """List the other numbers of a number's kind. "Twenty" would also swallow the "eight" of "twenty eight"."""
    kinds = (_CARDINALS, _ORDINALS) if is_english(language) else ()
    others: list[Words] = [(other,) for kind in kinds if word in kind for other in kind if other != word]
    return others + [(word, unit) for unit in _UNITS if others and word in _TENS]


def _stem(word: str) -> str:
    """Take off an ending that the next word hides, and that names no other thing: "closed the", "lights"."""
    return re.sub(r"('s|e?[sd]|e)$", "", word)


def untyped_contrasts(graph: PhraseGraph) -> Iterator[str]:
    """Yield the words that need a pronunciation besides the graph's own."""
    for word in graph.words:
        yield from reversals_of(word, graph.language)
        yield from (words[-1] for words in _other_numbers(word, graph.language))


class _Places:
    """Find the words that could stand in each place of a phrase: after the same beginning, or before the same end."""

    def __init__(self, graph: PhraseGraph) -> None:
        self._graph, self._numbers = graph, {word: number for number, word in enumerate(graph.words)}
        arcs = ((state, self._numbers[word], to) for state, own in enumerate(graph.arcs) for word, to in own)
        self._sources, self._words, self._targets = np.fromiter(arcs, (np.int32, 3)).T.copy()
        self._finals = np.array(graph.owners) >= 0

    def of(self, words: Words) -> list[Words]:
        graph, state, places = self._graph, self._graph.root, []
        for word in words:
            places.append(onward := dict(graph.arcs[state]))
            state = onward[word]
        states = self._finals
        for word, place in zip(reversed(words), reversed(places), strict=True):
            entering = np.flatnonzero(states[self._targets])
            place |= {graph.words[number]: 0 for number in np.flatnonzero(np.bincount(self._words[entering]))}
            states = np.zeros_like(states)
            states[self._sources[entering[self._words[entering] == self._numbers[word]]]] = True
        return list(map(tuple, places))


class Contrasts:
    """Search the contrasts of a grammar's phrases. A phrase's are found when it is first heard.

    No `minor` word is a contrast, since people slur them and no request hangs on them.
    """

    def __init__(self, graph: PhraseGraph, spellings: Spellings, minor: Set[str], listed: Set[str]) -> None:
        self._listed = listed
        self._graph, self._spellings, self._places = graph, spellings, _Places(graph)
        self._sounds = {word: [bytes(map(phone_of, way)) for way in spellings[word]] for word in graph.words}
        self._own = {word: self._sounds[word][0] for word in graph.words if word not in minor}
        self._long = {word: sounds for word, sounds in self._own.items() if len(sounds) >= LONG_WORD}
        self._of_word = lru_cache(_REMEMBERED_WORDS)(self._find)
        self._of_phrase = lru_cache(_REMEMBERED_PHRASES)(self._spell_out)

    def closest(self, phrase: Phrase, fits: Floats) -> list[tuple[float, Contrast]]:
        """List the contrasts that fit best, the best first, each with its score less its handicap.

        Each is tried in the whole phrase, since "minutes" could else hide the end of "sixteen" from "six".
        """
        words, found = phrase.words, []
        search, handicaps = self._of_phrase(words)
        for score, at, name in search.closest(fits):
            handicap = handicaps[at][name]
            found.append((score - handicap, Contrast((*words[:at], *name.split(), *words[at + 1 :]), at, handicap)))
        found.sort(reverse=True)
        return [(score, one) for score, one in found if not (one.handicap and self.means(one.words, phrase))]

    def means(self, words: Words, phrase: Phrase) -> bool:
        """Tell whether `words` are a typed way to ask for the same as `phrase`."""
        other = self._graph.phrase(words)
        return other is not None and other.means_the_same(phrase)

    def _find(self, word: str, place: Words) -> dict[Words, float]:
        """Give the handicap of each contrast of `word`, given the words that could stand in its `place`."""
        language, sounds = self._graph.language, self._sounds[word]
        in_its_place = {other: self._own[other] for other in place if other in self._own}
        nearest = partial(process.extract, sounds[0], scorer=Levenshtein.normalized_distance)
        own = nearest(in_its_place, limit=MOST_IN_A_PLACE + 1)
        own += nearest(self._long, limit=MOST_ALIKE + 1, score_cutoff=ALIKE)
        distinct = (other for _, _, other in own if set(sounds).isdisjoint(self._sounds[other]))
        handicap = LISTED_HANDICAP if word in self._listed else HANDICAP
        handicaps: dict[Words, float] = {(other,): handicap for other in distinct if _stem(other) != _stem(word)}
        handicaps |= dict.fromkeys(_other_numbers(word, language), NUMBER_HANDICAP)
        return handicaps | {(other,): 0.0 for other in reversals_of(word, language)}

    def _spell_out(self, words: Words) -> tuple[OneChange, list[dict[str, float]]]:
        choices = map(self._of_word, words, self._places.of(words))
        handicaps = [{" ".join(other): handicap for other, handicap in own.items()} for own in choices]
        spellings = {
            name: [sum(way, ()) for way in product(*(self._spellings[word] for word in name.split()))]
            for name in chain(words, *handicaps)
        }
        return OneChange(words, list(map(list, handicaps)), spellings), handicaps
