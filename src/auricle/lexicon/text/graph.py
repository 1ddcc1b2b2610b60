"""Compile patterns into one graph of words, which stands for all their phrases without listing any.

Each pattern first becomes an automaton whose arcs carry words and slots. The subset construction joins these into the
smallest deterministic graph, in which each phrase is one path and has one number.
"""

import random
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from auricle.common.errors import UsageError
from auricle.lexicon.text.automaton import MAX_GRAPH_WORDS, TOO_LARGE, Automaton, Move, PackedMoves
from auricle.lexicon.text.patterns import Choice, Lists, Pattern, PatternParser
from auricle.lexicon.text.words import Words, joined

MAX_WORDS = 40
MAX_LISTED = 10_000
MAX_COUNT = 10**18
"""A phrase's number has to fit in the search's 64 bits."""
_SPARE_STEPS = 400_000  # Of joining the patterns, beyond a few for each state of theirs.
_FEW = 32

Arcs = tuple[tuple[str, int], ...]
"""The words that leave a state, each with the state that it leads to."""


@dataclass(frozen=True, slots=True)
class Phrase:
    """One sequence of words that a pattern stands for, and the value of each slot in it."""

    label: str
    words: Words
    slots: Mapping[str, str] = field(default_factory=dict, hash=False)

    @property
    def text(self) -> str:
        return " ".join(self.words)

    def means_the_same(self, other: "Phrase") -> bool:
        return (self.label, self.slots) == (other.label, other.slots)


class PhraseGraph:
    """Hold every phrase of some patterns. States are numbered so that each arc leads to a lower one.

    `owners` has the pattern whose phrase ends in each state, or -1, and `counts` the phrases that go on from each.
    Phrases are numbered in the order of the arcs, and one that ends in a state comes after those that go on from it.
    """

    def __init__(self, patterns: Iterable[Pattern], lists: Lists, *, language: str = "en") -> None:
        self.patterns, self.language, self.lists = list(patterns), language, lists
        self.arcs: list[Arcs] = []
        self.owners: list[int] = []
        self.counts: list[int] = []
        automaton, self._spans, typed = self._automaton()
        self.initialisms, self._moves = automaton.initialisms, PackedMoves(automaton.moves)
        self.root = _Determiniser(self, automaton.moves, self._spans).run()
        self.count, self.size = self.counts[self.root], len(automaton.moves)
        # A number may be read in several ways, which count as the one phrase that was typed.
        self.listable = self.count <= (MAX_LISTED if typed > MAX_LISTED else 10 * MAX_LISTED)
        if len(self.patterns) > 1 and not any("{" in pattern.text for pattern in self.patterns):
            self._moves = PackedMoves([])  # With no slots to fill, `written` makes those of one pattern again.

    def _automaton(self) -> tuple[Automaton, list[tuple[int, int]], int]:
        automaton, choices, spans = Automaton(self.language), parse_all(self.patterns, self.lists), []
        for pattern, choice in zip(self.patterns, choices, strict=True):
            try:
                spans.append(automaton.add(choice))
            except ValueError as error:
                raise pattern.error(str(error)) from error
        return automaton, spans, sum(choice.count() for choice in choices)

    @cached_property
    def words(self) -> list[str]:
        return list(dict.fromkeys(word for arcs in reversed(self.arcs) for word, _ in arcs))

    @cached_property
    def label_counts(self) -> dict[str, int]:
        """Count the phrases of each label that has any, in the order typed."""
        ways, counts = [0] * self.root + [1], dict.fromkeys((pattern.label for pattern in self.patterns), 0)
        for state in range(self.root, -1, -1):
            for _, target in self.arcs[state]:
                ways[target] += ways[state]
            if self.owners[state] >= 0:
                counts[self.patterns[self.owners[state]].label] += ways[state]
        return {label: count for label, count in counts.items() if count}

    def only(self, label: str) -> "PhraseGraph":
        return PhraseGraph((one for one in self.patterns if one.label == label), self.lists, language=self.language)

    def longest(self, lengths: Mapping[str, int]) -> int:
        """Measure the longest phrase, given the length of each word."""
        longest: list[int] = []
        for arcs in self.arcs:
            longest.append(max((lengths[word] + longest[target] for word, target in arcs), default=0))
        return longest[self.root]

    def words_at(self, number: int) -> Words:
        """Follow the path of phrase `number`."""
        state, words = self.root, []
        while self.owners[state] < 0 or number < self.counts[state] - 1:
            for word, state in self.arcs[state]:  # noqa: B020 - the arcs are fetched before `state` moves
                if number < self.counts[state]:
                    words.append(word)
                    break
                number -= self.counts[state]
        return tuple(words)

    def phrase(self, words: Sequence[str]) -> Phrase | None:
        """Return what `words` mean, or None if they are no phrase."""
        state = self._follow(words)
        return None if state is None or self.owners[state] < 0 else self._phrase(tuple(words), state)

    def written(self, words: Sequence[str]) -> str | None:
        """Write a phrase as it was typed, with the value of each item that has one. None if `words` are no phrase."""
        state = self._follow(words)
        if state is None or (owner := self.owners[state]) < 0:
            return None
        if not self._moves:
            return PhraseGraph([self.patterns[owner]], self.lists, language=self.language).written(words)
        return joined(move.written for move in self._route(tuple(words), owner) if move.written)

    def may_continue(self, phrase: Phrase) -> bool:
        """Tell whether `phrase` begins a longer one that means something else."""
        state = self._follow(phrase.words)
        if state is None or not self.arcs[state]:
            return False
        longer = (self._phrase(*path) for path in self._paths(phrase.words, state))
        return self.counts[state] > _FEW or not all(map(phrase.means_the_same, longer))

    def listed(self, purpose: str = "this") -> list[Phrase]:
        """List every phrase, pattern by pattern. Too many are refused, as more than `purpose` can take."""
        if not self.listable:
            largest = max(self.patterns, key=lambda pattern: self.label_counts.get(pattern.label, 0))
            raise largest.error(f"this makes {self.count:,} phrases in all, and {purpose} takes at most {MAX_LISTED:,}")
        paths = sorted(self._paths((), self.root), key=lambda path: self.owners[path[1]])
        return [self._phrase(words, state) for words, state in paths]

    def sample(self, most: int) -> list[Phrase]:
        """Draw up to `most` phrases, the same each time."""
        numbers = sorted(random.Random(0).sample(range(self.count), min(most, self.count)))
        return [phrase for number in numbers if (phrase := self.phrase(self.words_at(number)))]

    def by_label(self, most: int) -> dict[str, list[Phrase]]:
        """Group all the phrases by their labels; or, if they are too many to list, up to `most` of each label."""
        if not self.listable:
            return {label: self.only(label).sample(most) for label in self.label_counts}
        groups: dict[str, list[Phrase]] = {label: [] for label in self.label_counts}
        for phrase in self.listed():
            groups[phrase.label].append(phrase)
        return groups

    def covering(self) -> list[Words]:
        """List all phrases if they can be listed, and otherwise enough of them to pass along every arc."""
        if self.listable:
            return [words for words, _ in sorted(self._paths((), self.root), key=lambda path: self.owners[path[1]])]
        before: dict[int, Words] = {self.root: ()}
        after: list[Words] = []
        for state, arcs in enumerate(self.arcs):
            after.append(() if self.owners[state] >= 0 else min(((word, *after[to]) for word, to in arcs), key=len))
        found: dict[Words, None] = {}
        for state in range(self.root, -1, -1):
            for word, target in self.arcs[state]:
                reached = (*before[state], word)
                before[target] = min(before.get(target, reached), reached, key=len)
                found[reached + after[target]] = None
        return list(found)

    def fillings(self, label: str, names: Collection[str]) -> Iterator[dict[str, str]]:
        """Yield each way in which a phrase of `label` can fill the slots `names`. A slot left out is missing."""
        for pattern, (first, last) in zip(self.patterns, self._spans, strict=True):
            if pattern.label != label:
                continue
            waiting: list[tuple[int, frozenset[tuple[str, str]]]] = [(first if self._moves else last, frozenset())]
            seen = set(waiting)
            while waiting:
                state, filled = waiting.pop()
                if state == last:
                    yield dict(filled)
                    continue
                for _, target, slot, *_ in reversed(self._moves[state]):
                    onward = frozenset(dict([*filled, slot]).items()) if slot and slot[0] in names else filled
                    if (target, onward) not in seen:
                        seen.add((target, onward))
                        waiting.append((target, onward))

    def _follow(self, words: Sequence[str]) -> int | None:
        state = self.root
        for word in words:
            if (state := next((target for own, target in self.arcs[state] if own == word), -1)) < 0:
                return None
        return state

    def _paths(self, words: Words, state: int) -> Iterator[tuple[Words, int]]:
        for word, target in self.arcs[state]:
            yield from self._paths((*words, word), target)
        if self.owners[state] >= 0:
            yield words, state

    def _phrase(self, words: Words, state: int) -> Phrase:
        pattern = self.patterns[self.owners[state]]
        if "{" not in pattern.text:
            return Phrase(pattern.label, words)
        route = self._route(words, self.owners[state])
        return Phrase(pattern.label, words, dict(move.slot for move in route if move.slot))

    def _route(self, words: Words, owner: int) -> tuple[Move, ...]:
        """Return the moves that read `words` in a pattern's automaton, literally if they can."""
        span = self._spans[owner]
        return self._first_route(words, *span, idioms=False) or self._first_route(words, *span, idioms=True)

    def _first_route(self, words: Words, first: int, last: int, *, idioms: bool) -> tuple[Move, ...]:
        waiting: list[tuple[int, int, tuple[Move, ...]]] = [(first, 0, ())]
        seen = set()
        while waiting:
            state, at, route = waiting.pop()
            if (state, at) == (last, len(words)):
                return route
            if (state, at) not in seen:
                seen.add((state, at))
                for move in reversed(self._moves_for(state, words[at:])):
                    if (not move.word or words[at : at + 1] == (move.word,)) and (idioms or not move.idiomatic):
                        waiting.append((move.target, at + bool(move.word), (*route, move)))
        return ()

    def _moves_for(self, state: int, words: Words) -> list[Move]:
        """Leave out the items of a long list that cannot begin `words`, so that listing it is not quadratic."""
        if len(self._moves.places(state)) <= _FEW:
            return self._moves[state]
        if state not in self._openings:
            index = self._openings[state] = {}
            for at, move in enumerate(self._moves[state], self._moves.places(state).start):
                for opening in self._straight_runs((move.word,) if move.word else (), move.target):
                    index.setdefault(opening, []).append(at)
        index = self._openings[state]
        places = {at for n in range(len(words) + 1) for at in index.get(words[:n], ())}
        return list(map(self._moves.move, sorted(places)))

    @cached_property
    def _openings(self) -> dict[int, dict[Words, list[int]]]:
        return {}

    def _straight_runs(self, words: Words, state: int, forks: int = 2) -> Iterator[Words]:
        """Yield some words with which each path from `state` must begin."""
        while len(moves := self._moves[state]) == 1:
            words, state = (*words, moves[0].word) if moves[0].word else words, moves[0].target
        if not forks or not 0 < len(moves) <= 4:
            yield words
            return
        for word, target, *_ in moves:
            yield from self._straight_runs((*words, word) if word else words, target, forks - 1)


class _Determiniser:
    """Fill in a graph's states. A place is twice a state of the automaton, plus one after an idiomatic reading.

    Idiomatic readings yield to literal ones, so "6:00" and "six o'clock" may be two commands.
    """

    def __init__(self, graph: PhraseGraph, moves: list[list[Move]], spans: list[tuple[int, int]]) -> None:
        self._graph, self._moves, self._spans = graph, moves, spans
        self._ends = {last: number for number, (_, last) in enumerate(spans)}
        self._by_places: dict[tuple[int, ...], int] = {}
        self._by_content: dict[tuple[int, Arcs], int] = {}
        self._depths: list[int] = []
        self._steps = 0

    def run(self) -> int:
        return self._state(tuple(2 * first for first, _ in self._spans), ())

    def _state(self, places: tuple[int, ...], words: Words) -> int:
        known = self._by_places.get(places)
        if len(words) + (0 if known is None else self._depths[known]) > MAX_WORDS:
            raise self._blame(places, f"a phrase may have at most {MAX_WORDS} words")
        if known is not None:
            return known
        onward, endings = self._close(places)
        if self._steps > 4 * len(self._moves) + _SPARE_STEPS:
            raise self._blame(places, TOO_LARGE)
        owner = self._owner(sorted(endings), words)
        arcs = tuple((word, self._state(tuple(targets), (*words, word))) for word, targets in onward.items())
        graph = self._graph
        state = self._by_places[places] = self._by_content.setdefault((owner, arcs), len(graph.arcs))
        if state == len(graph.arcs):
            graph.arcs.append(arcs)
            graph.owners.append(owner)
            graph.counts.append(sum(graph.counts[target] for _, target in arcs) + int(owner >= 0))
            self._depths.append(max((1 + self._depths[target] for _, target in arcs), default=0))
            if graph.counts[state] > MAX_COUNT:
                raise self._blame(places, f"this makes more than the limit of {MAX_COUNT:.0e} phrases")
        return state

    def _close(self, places: tuple[int, ...]) -> tuple[dict[str, dict[int, None]], list[tuple[int, int]]]:
        """Follow the free moves. Return the places after each word, and the patterns that end here."""
        onward: dict[str, dict[int, None]] = {}
        endings, waiting, seen = [], list(reversed(places)), set()
        while waiting:
            if (place := waiting.pop()) in seen:
                continue
            seen.add(place)
            state, loose = divmod(place, 2)
            if state in self._ends:
                endings.append((loose, self._ends[state]))
            free = []
            for word, target, _, idiomatic, _ in self._moves[state]:
                if word:
                    onward.setdefault(word, {})[2 * target + (loose or idiomatic)] = None
                else:
                    free.append(2 * target + loose)
            waiting += reversed(free)
        self._steps += len(seen) + len(onward)
        return onward, endings

    def _owner(self, endings: list[tuple[int, int]], words: Words) -> int:
        if not endings:
            return -1
        patterns, first = self._graph.patterns, endings[0][1]
        if not words:
            raise patterns[first].error("it can be said with no words at all")
        for loose, number in endings[1:]:
            if not loose and not patterns[number].defers and patterns[number].label != patterns[first].label:
                owned = f'"{" ".join(words)}" already belongs to the command "{patterns[first].label}"'
                raise patterns[number].error(owned)
        return first

    def _blame(self, places: tuple[int, ...], problem: str) -> UsageError:
        number = sum(first <= places[-1] // 2 for first, _ in self._spans) - 1
        return self._graph.patterns[number].error(problem)


def parse_all(patterns: Iterable[Pattern], lists: Lists) -> list[Choice]:
    """Parse and measure patterns without building their graph, so that too much is refused at once."""
    parser, choices, size = PatternParser(lists), [], 0
    for pattern in patterns:
        try:
            choices.append(parser.parse(pattern.text))
        except ValueError as error:
            raise pattern.error(str(error)) from error
        if (size := size + choices[-1].size) > MAX_GRAPH_WORDS:
            raise pattern.error(TOO_LARGE)
    return choices


def expand(patterns: Iterable[Pattern], lists: Lists, *, language: str = "en") -> list[Phrase]:
    """List every phrase of every pattern."""
    return PhraseGraph(patterns, lists, language=language).listed()


def find(graph: PhraseGraph, words: Sequence[str], *, inside: bool = False) -> tuple[Phrase, slice] | None:
    """Return the phrase that `words` are, and its place. With `inside`, the longest and then first that they hold."""
    for length in range(min(len(words), MAX_WORDS), 0, -1) if inside else [len(words)]:
        for start in range(len(words) - length + 1):
            if phrase := graph.phrase(words[start : start + length]):
                return phrase, slice(start, start + length)
    return None
