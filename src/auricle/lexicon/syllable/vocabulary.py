"""Spell each word as one or more sequences of syllables, and grow the trie of those."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice, product

from auricle.lexicon.syllable.syllables import Spelling, Syllable, SyllableTakes, key_of, parts_of, spelling_of
from auricle.lexicon.text.pronounce import Pronouncer, Pronunciation
from auricle.lexicon.text.words import readings

MAX_WORDS = 5000
MAX_LETTERS = 100
_MAX_SPELLINGS = 8


@dataclass(eq=False, slots=True)
class TrieNode:
    """The words that end here, and the node that each next syllable leads to, by its number."""

    words: list[str] = field(default_factory=list)
    children: dict[int, "TrieNode"] = field(default_factory=dict)


class SyllableVocabulary:
    """Number the syllables of some words, and of any `spare` ones, and grow the trie."""

    def __init__(self, spellings: dict[str, list[Spelling]], spare: Iterable[Syllable] = ()) -> None:
        used = [syllable for own in spellings.values() for spelling in own for syllable in spelling]
        self.syllables = list(dict.fromkeys([*used, *spare]))
        numbers = {syllable: number for number, syllable in enumerate(self.syllables)}
        self.spellings = {
            word: [tuple(numbers[syllable] for syllable in spelling) for spelling in own]
            for word, own in spellings.items()
        }
        self.letters = letters_among(spellings)
        self.root = TrieNode()
        for word, own in self.spellings.items():
            for spelling in own:
                node = self.root
                for number in spelling:
                    node = node.children.setdefault(number, TrieNode())
                node.words.append(word)


def letters_among(words: Iterable[str]) -> frozenset[str]:
    """Pick out the names of letters, if there are enough of them to spell with. A lone "a" or "I" is a word."""
    letters = frozenset(word for word in words if len(word) == 1 and word.lower() != word.upper())
    return letters if len(letters) > 3 else frozenset()


def recorded_spellings(words: Iterable[str], enrolled: SyllableTakes) -> dict[str, list[Spelling]]:
    """Spell those `words` that were enrolled, or that enrolled syllables make up.

    Only hyphens make syllables. So "no" and "on" do not spell "noon", unless it is listed as "no-on".
    """
    known = {syllable.name: syllable for syllable in enrolled.references}
    marked = {key_of(label): parts for label in enrolled.labels if len(parts := parts_of(label)) > 1}
    pieces = sorted({part for parts in marked.values() for part in parts}, key=lambda part: (-len(part), part))
    found = {}
    for word in words:
        key = key_of(word)
        ways = [[key], parts_of(word), marked.get(key) or _spell(key, pieces), [*map(key_of, word.split())]]
        whole = (tuple(known[part] for part in way) for way in ways if way and all(part in known for part in way))
        if own := list(dict.fromkeys(whole)):
            found[word] = own
    return found


def typed_spellings(words: Sequence[str], pronouncer: Pronouncer) -> dict[str, list[Spelling]]:
    """Spell words from their pronunciations. A line such as "great tit" or "21" is several in the dictionary."""
    said = {word: readings(word, pronouncer.language) for word in words}
    entries = pronouncer.lookup(part for ways in said.values() for way in ways for part in way)
    letters = letters_among(words)
    shared: dict[Syllable, Syllable] = {}

    def spell(pronunciation: Pronunciation) -> Spelling:
        return tuple(shared.setdefault(syllable, syllable) for syllable in spelling_of(pronunciation))

    found = {}
    for word, ways in said.items():
        choices = (
            choice
            for way in ways
            for choice in islice(product(*(entries[part].variants for part in way)), _MAX_SPELLINGS)
        )
        # Among letters, "a" is a letter too. As the article, it would fit any murmur.
        wanted = [choice for choice in choices if not (word in letters and choice == (("AH0",),))]
        found[word] = list(dict.fromkeys(sum(map(spell, choice), ()) for choice in wanted))
    return found


def _spell(key: str, pieces: Sequence[str]) -> list[str] | None:
    """Find the fewest `pieces` that make up `key`."""
    ways: dict[int, list[str]] = {0: []}
    for at in range(len(key)):
        for piece in pieces if at in ways else ():
            stop = at + len(piece)
            if key.startswith(piece, at) and len(ways[at]) + 1 < (len(ways[stop]) if stop in ways else math.inf):
                ways[stop] = [*ways[at], piece]
    return ways.get(len(key))
