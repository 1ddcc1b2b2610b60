"""Give the typed phrases the sounds of their words, and find what is unsafe about them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, product
from typing import NamedTuple, Protocol

import numpy as np

from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.text.graph import Phrase, PhraseGraph
from auricle.lexicon.text.pronounce import Pronouncer, WordEntry, bare
from auricle.lexicon.text.words import Words, is_english, words_of

FEWEST_SAFE_PHONES = 5
MOST_NAMED = 5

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
_DIRECTIONS = ["on", "off", "up", "down", "out"]
_CARDINALS = [word for number in (*range(20), *range(20, 100, 10)) for word in words_of(str(number))]
_UNITS, _TENS = _CARDINALS[1:10], _CARDINALS[20:]
_KINDS = [_DIRECTIONS, _CARDINALS, [word for number in (*range(1, 20), 20, 30) for word in words_of(f"{number}th")]]
"""Words that stand in the same place of a request, and so are each other's likeliest mistakes."""


def opposites_of(words: Iterable[str], groups: Sequence[Sequence[str]] = _OPPOSITES) -> dict[str, Words]:
    """Find the English words that would turn each of `words` into another command, whether or not they are typed."""
    found: dict[str, Words] = {}
    wanted = set(words)
    for group in groups:
        for word in wanted.intersection(group):
            found[word] = (*found.get(word, ()), *(other for other in group if other != word))
    return found


@dataclass(frozen=True, eq=False)
class Lexicon:
    """Hold the graph of the phrases, and in `entries` the sounds of its words and of their `contrasts`."""

    graph: PhraseGraph
    entries: Mapping[str, WordEntry]
    opposites: Mapping[str, Words]
    contrasts: Mapping[str, Words]
    """The opposites, with all other numbers for a number, and all other directions for "on" or "up"."""

    @classmethod
    def of(cls, graph: PhraseGraph, pronouncer: Pronouncer) -> "Lexicon":
        english = graph.words if is_english(pronouncer.language) else []
        opposites, contrasts = opposites_of(english), opposites_of(english, _OPPOSITES + _KINDS)
        words = [*graph.words, *(other for others in contrasts.values() for other in others)]
        return cls(graph, pronouncer.lookup(words, initialisms=graph.initialisms), opposites, contrasts)

    def unlikely_contrasts(self, word: str) -> set[str]:
        """Find the numbers that are neither typed nor opposites of `word`. Of so many, one often fits by chance."""
        return set(self.contrasts.get(word, ())).difference(_DIRECTIONS, self.opposites.get(word, ()), self.graph.words)

    def longer_numbers(self, word: str) -> list[Words]:
        """List the numbers that begin with `word`. "Twenty" would else swallow the "eight" of "twenty eight"."""
        return [(word, unit) for unit in _UNITS] if word in _TENS else []

    @cached_property
    def most_phones(self) -> int:
        """Count the phones of the longest phrase."""
        return self.graph.longest({word: max(map(len, entry.variants)) for word, entry in self.entries.items()})

    @property
    def graph_phones(self) -> int:
        """Count the phones on all the graph's arcs, which its memory follows."""
        return sum(
            len(variant) for arcs in self.graph.arcs for word, _ in arcs for variant in self.entries[word].variants
        )

    @cached_property
    def _usual(self) -> dict[str, tuple[str, ...]]:
        return {word: bare(entry.variants[0]) for word, entry in self.entries.items()}

    def phones(self, words: Words) -> tuple[str, ...]:
        """Spell out the usual way to say `words`."""
        return tuple(phone for word in words for phone in self._usual[word])

    def pronunciations(self, words: Words, *, most: int) -> Iterator[tuple[str, ...]]:
        choices = product(*(self.entries[word].variants for word in words))
        return (tuple(phone for variant in chosen for phone in bare(variant)) for chosen in islice(choices, most))

    def with_opposites(self, words: Words) -> list[Words]:
        """List `words` with one of them turned into its opposite."""
        return [
            (*words[:at], other, *words[at + 1 :])
            for at, word in enumerate(words)
            for other in self.opposites.get(word, ())
        ]


class PlacedPhone(NamedTuple):
    """A phone of the winning phrase, heard from `start` to `stop`, in frames of the stream."""

    phone: str
    start: float
    stop: float


@dataclass(frozen=True)
class Alignment:
    """The phrase that fits best, with the `log_odds` that it was said.

    `lead` is how surely it beats the opposites of its words, and must be over 0. `weakest_word` is named only if most
    of the phrase fits.
    """

    phrase: Phrase
    phones: Sequence[PlacedPhone]
    log_odds: float
    lead: float
    weakest_word: str | None = None


class Aligner(Protocol):
    def align(
        self, frames: Frames, *, inside: bool = False, only: str | None = None, give_up: bool = False
    ) -> Alignment | None:
        """Find the closest phrase, as `Matcher.match` does. With `give_up`, a hopeless one need not be found."""


def hazards(lexicon: Lexicon, *, wake: str = "") -> list[str]:
    """Name the phrases that are too short, or too like another. Behind a `wake` label, only that has to be long."""
    sequences = lexicon.graph.covering()
    brief = (lexicon.graph.phrase(words) for words in sequences if len(lexicon.phones(words)) < FEWEST_SAFE_PHONES)
    short = (f'"{phrase.text}"' for phrase in brief if phrase and (not wake or phrase.label == wake))
    alike = (f'"{first.text}" and "{second.text}"' for first, second in _alike(lexicon, sequences))
    remedy = "add a word" if wake else "add a word, or set speech.wake"
    found = {
        f"too short to be safe, as other words may set them off ({remedy})": _some(short),
        "too alike to be safe, as at most one sound tells them apart (reword one)": _some(alike),
    }
    return [f"{problem}: {names}" for problem, names in found.items() if names]


def _some(names: Iterable[str]) -> str:
    first = list(islice(names, MOST_NAMED + 1))
    return ", ".join(first[:MOST_NAMED]) + (", and more" if len(first) > MOST_NAMED else "")


def _alike(lexicon: Lexicon, sequences: Sequence[Words]) -> Iterator[tuple[Phrase, Phrase]]:
    """Yield the pairs that differ in meaning and by at most one edit. Sorting hashes avoids comparing every pair."""
    blanked = (_blanked(lexicon.phones(words)) for words in sequences)
    marks = np.fromiter(((key, at) for at, keys in enumerate(blanked) for key in keys), [("key", "i8"), ("at", "i4")])
    marks.sort()
    pairs = np.stack([marks["at"][:-1], marks["at"][1:]], axis=1)[marks["key"][:-1] == marks["key"][1:]]
    for one, other in np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0):
        first, second = lexicon.graph.phrase(sequences[one]), lexicon.graph.phrase(sequences[other])
        if first and second and not first.means_the_same(second):
            yield first, second


def _blanked(phones: tuple[str, ...]) -> Iterator[int]:
    """Hash `phones` with a blank in place of each phone, and with one in each gap."""
    for at in range(len(phones) + 1):
        yield hash((phones[:at], phones[at:]))
        yield hash((phones[:at], phones[at + 1 :]))
