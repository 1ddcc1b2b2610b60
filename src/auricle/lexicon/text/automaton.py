"""Turn patterns into an automaton whose arcs carry words and slots, with a path for each way to read them aloud."""

from array import array
from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import NamedTuple

from auricle.lexicon.text.names import may_be_name
from auricle.lexicon.text.patterns import MAX_LIST_ENTRIES, Choice
from auricle.lexicon.text.words import initialisms, token_readings

MAX_GRAPH_WORDS = 300_000
TOO_LARGE = f"with this the graph of the patterns is larger than the limit of {MAX_GRAPH_WORDS:,} words"
_MOST_LABELS = 1000
"""A longer range is of amounts, so 1204 is not also read as "twelve oh four", which would treble its graph."""


class Move(NamedTuple):
    """An arc of a pattern's automaton. With no `word` it is free, and may fill a `slot`."""

    word: str
    target: int
    slot: tuple[str, str] | None = None
    idiomatic: bool = False
    written: str = ""
    """The text, as it was typed, whose reading begins here."""


class PackedMoves:
    """Keep the moves of each state in flat columns.

    Python cannot give back the memory of a great many small objects, so each change of the phrases would keep it.
    """

    def __init__(self, moves: list[list[Move]]) -> None:
        self._starts = array("i", accumulate(map(len, moves), initial=0))
        self._targets = array("i", (move.target for own in moves for move in own))
        shared: dict[Move, Move] = {}
        self._kinds = [shared.setdefault(kind := move._replace(target=0), kind) for own in moves for move in own]

    def __len__(self) -> int:
        return len(self._starts) - 1

    def places(self, state: int) -> range:
        return range(self._starts[state], self._starts[state + 1])

    def move(self, place: int) -> Move:
        word, _, slot, idiomatic, written = self._kinds[place]
        return Move(word, self._targets[place], slot, idiomatic, written)

    def __getitem__(self, state: int) -> list[Move]:
        return list(map(self.move, self.places(state)))


class _Thread(NamedTuple):
    """A place in the automaton, with the text read since the last space: brackets may hold part of a word."""

    state: int
    text: str = ""
    after_number: bool = False
    after_name: bool = False


class Automaton:
    """Collect the moves of all patterns. Those that leave a state are in the order in which they were typed."""

    def __init__(self, language: str) -> None:
        self._language, self._in_value = language, False
        self.moves: list[list[Move]] = []
        self.initialisms: dict[str, str] = {}

    def add(self, choice: Choice) -> tuple[int, int]:
        """Add a pattern, and return its first and last state."""
        first = self._state()
        return first, self._end_word(self._choose([_Thread(first)], choice)).state

    def _state(self) -> int:
        if len(self.moves) > 2 * MAX_GRAPH_WORDS:
            raise ValueError(TOO_LARGE)
        self.moves.append([])
        return len(self.moves) - 1

    def _choose(self, threads: list[_Thread], choice: Choice) -> list[_Thread]:
        if choice.written:
            return [self._choose_value(self._end_word(threads), choice)]
        reached = []
        for at, option in enumerate(choice.options):
            own = threads
            if choice.name or len(choice.options) > 1:
                slot = (choice.name, choice.values[at]) if choice.name else None
                own = [thread._replace(state=self._state()) for thread in threads]
                for thread, branch in zip(threads, own, strict=True):
                    self.moves[thread.state].append(Move("", branch.state, slot))
            for part in option:
                own = self._read(own, part) if isinstance(part, str) else self._choose(own, part)
            reached += own
            if len(reached) > MAX_LIST_ENTRIES:
                cause = f"{{{choice.name}}} has" if choice.name else "its brackets make"
                raise ValueError(f"{cause} more than the limit of {MAX_LIST_ENTRIES:,} ways to be said")
        return reached

    def _choose_value(self, thread: _Thread, choice: Choice) -> _Thread:
        """Add an item whose value is written in place of its own text."""
        self.moves[thread.state].append(Move("", start := self._state(), written=choice.written))
        self._in_value = True
        end = self._end_word(self._choose([thread._replace(state=start)], replace(choice, written="")))
        self._in_value = False
        return end

    def _read(self, threads: list[_Thread], text: str) -> list[_Thread]:
        for at, piece in enumerate(f"-{text}-".split()):  # The dashes keep a space at either end.
            threads = [self._end_word(threads)] if at else threads
            threads = [_Thread(state, before + piece[not at :], *context) for state, before, *context in threads]
        return [_Thread(state, before[:-1], *context) for state, before, *context in threads]

    def _end_word(self, threads: list[_Thread]) -> _Thread:
        if len(threads) == 1 and not threads[0].text:
            return threads[0]
        joint = self._state()
        read = partial(token_readings, language=self._language, names=len(threads) <= _MOST_LABELS)
        for state, text, after_number, after_name in threads:
            literal, idiomatic = read(text, after_number=after_number, after_name=after_name)
            self.initialisms |= initialisms(text)
            if idiomatic and literal[0][-1:] and len(unit := literal[0][-1]) <= 4 and text.lower().endswith(unit):
                self.initialisms.setdefault(unit, unit.upper())  # The dictionary lacks "ml".
            for words in idiomatic + literal:
                here = state
                for at, word in enumerate(words or ("",), 1):
                    target = self._state() if at < len(words) else joint
                    written = text if at == 1 and not self._in_value else ""
                    self.moves[here].append(Move(word, target, None, words not in literal, written))
                    here = target
        ends = (text[-1].isdigit() if text else after_number for _, text, after_number, _ in threads)
        named = (may_be_name(text) if text else after_name for _, text, _, after_name in threads)
        return _Thread(joint, "", any(ends), any(named))
