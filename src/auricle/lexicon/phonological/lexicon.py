"""Give the typed phrases the sounds of their words, and define what every route finds in them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, product
from typing import Literal, NamedTuple, Protocol

from auricle.lexicon.phonological.contrasts import opposites_of, untyped_contrasts
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.text.graph import Phrase, PhraseGraph, parse_all
from auricle.lexicon.text.patterns import Choice
from auricle.lexicon.text.pronounce import Pronouncer, WordEntry, bare
from auricle.lexicon.text.words import Words

FEWEST_SAFE_PHONES = 5

Route = Literal["direct", "zones", "classic"]
"""From sound to a phrase: the model's frames alone, the model's features through zones, or the rules' through zones."""
Place = Literal["alone", "opening", "inside"]
"""Where a phrase lies in some frames: with no other speech, before any, or amid it."""


@dataclass(frozen=True, eq=False)
class Lexicon:
    """Hold the graph of the phrases, and in `entries` the sounds of its words and of their contrasts."""

    graph: PhraseGraph
    entries: Mapping[str, WordEntry]

    @classmethod
    def of(cls, graph: PhraseGraph, pronouncer: Pronouncer) -> "Lexicon":
        words = [*graph.words, *untyped_contrasts(graph)]
        return cls(graph, pronouncer.lookup(words, initialisms=graph.initialisms))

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

    def is_unstressed(self, word: str) -> bool:
        """Tell whether a word can be said with no stress at all, as "the", "a" and "and" are. People slur those."""
        return any(not any(phone[-1] in "12" for phone in variant) for variant in self.entries[word].variants)

    @cached_property
    def roles(self) -> "WordRoles":
        """Sort the words by what hangs on them. Only a pattern with slots has words that merely carry those."""
        found: dict[str, set[str]] = {"fixed": set(), "carrier": set(), "slot": set()}
        for choice, pattern in zip(parse_all(self.graph.patterns, self.graph.lists), self.graph.patterns, strict=True):
            _sort_words(choice, found, "fixed", "carrier" if "{" in pattern.text else "fixed")
        carriers = found["carrier"] - found["fixed"] - found["slot"]
        minor = frozenset(word for word in self.graph.words if word in carriers or self.is_unstressed(word))
        return WordRoles(minor, frozenset((found["slot"] | carriers).intersection(self.graph.words) - found["fixed"]))

    def pronunciations(self, words: Words, *, most: int) -> Iterator[tuple[str, ...]]:
        choices = product(*(self.entries[word].variants for word in words))
        return (tuple(phone for variant in chosen for phone in bare(variant)) for chosen in islice(choices, most))

    def with_opposites(self, words: Words) -> list[Words]:
        """List `words` with one of them turned into its opposite."""
        return [
            (*words[:at], other, *words[at + 1 :])
            for at, word in enumerate(words)
            for other in opposites_of(word, self.graph.language)
        ]


class WordRoles(NamedTuple):
    minor: frozenset[str]
    """No request hangs on these. They are unstressed, or can change with no change of label or slot, as "give" can in
    "(give me|I want) a {drink}"."""
    listed: frozenset[str]
    """These fill a slot or carry one. Each is one of a list of all that may be said in its place."""


def _sort_words(choice: Choice, found: Mapping[str, set[str]], role: str, in_brackets: str) -> None:
    if choice.name:
        role = in_brackets = "slot"
    elif len(choice.options) > 1:
        role = in_brackets
    for part in (part for option in choice.options for part in option):
        if isinstance(part, str):
            found[role].update(part.lower().split())
        else:
            _sort_words(part, found, role, in_brackets)


class PlacedPhone(NamedTuple):
    """A phone of the winning phrase, heard from `start` to `stop`, in frames of the stream."""

    phone: str
    start: float
    stop: float


@dataclass(frozen=True)
class Alignment:
    """The phrase that fits best, with the `log_odds` that it was said.

    `lead` is how surely it beats the contrasts of its words, and must be over 0. `weakest_word` is named only if most
    of the phrase fits.
    """

    phrase: Phrase
    phones: Sequence[PlacedPhone]
    log_odds: float
    lead: float
    weakest_word: str | None = None


class Aligner(Protocol):
    def align(
        self, frames: Frames, *, place: Place = "alone", only: str | None = None, give_up: bool = False
    ) -> Alignment | None:
        """Find the closest phrase, as `Matcher.match` does. With `give_up`, a hopeless one need not be found."""
