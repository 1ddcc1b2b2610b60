"""The phrases that may be said, how their words sound, and what an aligner makes of an utterance."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, product
from typing import NamedTuple, Protocol

from auricle.lexicon.phonological.opposites import opposites_of
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.text.patterns import Phrase
from auricle.lexicon.text.pronounce import Entry, Pronouncer, bare
from auricle.lexicon.text.words import Words, is_english

FEWEST_SAFE_PHONES = 5


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """`entries` has each word of the phrases, and each of their `opposites`."""

    phrases: Sequence[Phrase]
    entries: Mapping[str, Entry]
    opposites: Mapping[str, Words]

    @classmethod
    def of(cls, phrases: Sequence[Phrase], pronouncer: Pronouncer) -> "Vocabulary":
        words = dict.fromkeys(word for phrase in phrases for word in phrase.words)
        opposites = opposites_of(words) if is_english(pronouncer.language) else {}
        entries = pronouncer.lookup([*words, *(other for others in opposites.values() for other in others)])
        return cls(phrases, entries, opposites)

    @cached_property
    def most_phones(self) -> int:
        """In any one phrase."""
        lengths = {word: max(map(len, entry.variants)) for word, entry in self.entries.items()}
        return max(sum(lengths[word] for word in phrase.words) for phrase in self.phrases)

    def phones(self, words: Words) -> tuple[str, ...]:
        """The usual way to say `words`."""
        return tuple(phone for word in words for phone in bare(self.entries[word].variants[0]))

    def pronunciations(self, words: Words, *, most: int) -> Iterator[tuple[str, ...]]:
        choices = product(*(self.entries[word].variants for word in words))
        return (tuple(phone for variant in chosen for phone in bare(variant)) for chosen in islice(choices, most))

    def near_misses(self, words: Words) -> list[Words]:
        """`words` with one of them turned into its opposite."""
        return [
            (*words[:at], other, *words[at + 1 :])
            for at, word in enumerate(words)
            for other in self.opposites.get(word, ())
        ]


class Placed(NamedTuple):
    """A phone of the winning phrase, heard from `start` to `stop`, in frames of the stream."""

    phone: str
    start: float
    stop: float


@dataclass(frozen=True)
class Alignment:
    """The phrase that fits best. `evidence` tells how well, and `lead` is its lead over its closest near miss."""

    phrase: Phrase
    phones: Sequence[Placed]
    evidence: Mapping[str, float]
    lead: float


class Aligner(Protocol):
    def align(self, frames: Frames, *, inside: bool = False, only: str | None = None) -> Alignment | None:
        """As `Matcher.match`."""
