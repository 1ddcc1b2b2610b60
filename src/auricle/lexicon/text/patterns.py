"""Patterns such as `turn (on|off) [the] {room} light`, and the phrases that they stand for."""

import difflib
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product

from auricle.lexicon.errors import UsageError
from auricle.lexicon.text.words import Words, readings

MAX_PHRASES = 10_000
MAX_WORDS = 20
MAX_PATTERN_LETTERS = 2000
MAX_DEPTH = 10

Lists = Mapping[str, Sequence[str] | str]

_TOKEN = re.compile(r"\{[^{}]*\}|[()\[\]{}|]|[^()\[\]{}|]+")
_RANGE = re.compile(r"\s*(-?\d{1,9})\s*\.\.\s*(-?\d{1,9})(?:\s+step\s+([1-9]\d{0,8}))?\s*", re.IGNORECASE)
_CLOSERS = {"(": ")", "[": "]"}


@dataclass(frozen=True)
class Pattern:
    """What was typed, the label of its events, and the file and line or the key to blame for it."""

    text: str
    label: str
    origin: str = ""
    defers: bool = False
    """Words that an earlier pattern has are left to it, where otherwise they are an error."""


@dataclass(frozen=True, slots=True)
class Phrase:
    """One sequence of words that a pattern stands for, and the value of each slot in it."""

    label: str
    words: Words
    slots: Mapping[str, str] = field(default_factory=dict, hash=False)

    @property
    def text(self) -> str:
        return " ".join(self.words)


@dataclass(frozen=True)
class _Choice:
    """One of several sequences, each of texts and further choices. Choosing sets the slot `name`, if there is one."""

    options: Sequence[Sequence["str | _Choice"]]
    name: str = ""
    values: Sequence[str] = ()

    def count(self) -> int:
        return sum(
            math.prod(1 if isinstance(part, str) else part.count() for part in option) for option in self.options
        )

    def expand(self) -> Iterator[tuple[str, dict[str, str]]]:
        for at, option in enumerate(self.options):
            own = {self.name: self.values[at]} if self.name else {}
            for parts in product(*([(part, {})] if isinstance(part, str) else part.expand() for part in option)):
                slots = {name: value for _, filled in parts for name, value in filled.items()}
                yield "".join(text for text, _ in parts), own | slots


def expand(patterns: Iterable[Pattern], lists: Lists, *, language: str = "en") -> list[Phrase]:
    """Every phrase of every pattern. They are counted before any is made, so too many are refused at once."""
    parsed: list[tuple[Pattern, _Choice]] = []
    total = 0
    for pattern in patterns:
        try:
            choice = _parse(pattern.text, lists)
        except ValueError as error:
            raise _blame(pattern, str(error)) from error
        total += choice.count()
        if total > MAX_PHRASES:
            raise _blame(pattern, f"this makes {total:,} phrases in all, and the limit is {MAX_PHRASES:,}")
        parsed.append((pattern, choice))

    phrases: dict[Words, Phrase] = {}
    for pattern, choice in parsed:
        for phrase in _phrases(pattern, choice, language):
            first = phrases.setdefault(phrase.words, phrase)
            if first.label != phrase.label and not pattern.defers:
                raise _blame(pattern, f'"{phrase.text}" already belongs to the command "{first.label}"')
    return list(phrases.values())


def find(phrases: Mapping[Words, Phrase], words: Sequence[str], *, inside: bool = False) -> tuple[Phrase, slice] | None:
    """The phrase that `words` are, and its place in them. With `inside`, the longest and then first that they hold."""
    for length in range(min(len(words), MAX_WORDS), 0, -1) if inside else [len(words)]:
        for start in range(len(words) - length + 1):
            if phrase := phrases.get(tuple(words[start : start + length])):
                return phrase, slice(start, start + length)
    return None


def _phrases(pattern: Pattern, choice: _Choice, language: str) -> Iterator[Phrase]:
    for text, slots in choice.expand():
        for words in readings(text, language):
            if not words:
                raise _blame(pattern, "it can be said with no words at all")
            if len(words) > MAX_WORDS:
                raise _blame(pattern, f"a phrase may have at most {MAX_WORDS} words")
            yield Phrase(pattern.label, words, slots)


def _blame(pattern: Pattern, problem: str) -> UsageError:
    shown = pattern.text if len(pattern.text) <= 80 else f"{pattern.text[:77]}..."
    return UsageError(f'{pattern.origin}{": " if pattern.origin else ""}"{shown}": {problem}')


def _parse(text: str, lists: Lists | None) -> _Choice:
    """`lists` is None for an item of a list, which may hold no slot."""
    if len(text) > MAX_PATTERN_LETTERS:
        raise ValueError(f"longer than the limit of {MAX_PATTERN_LETTERS} characters")
    if text.count("{") > MAX_WORDS:
        raise ValueError(f"more than the limit of {MAX_WORDS} slots")
    return _group(iter(_TOKEN.findall(text)), lists, opener="", depth=0)


def _group(tokens: Iterator[str], lists: Lists | None, *, opener: str, depth: int) -> _Choice:
    if depth > MAX_DEPTH:
        raise ValueError(f"brackets may be nested at most {MAX_DEPTH} deep")
    options: list[list[str | _Choice]] = [[]]
    for token in tokens:
        if token == _CLOSERS.get(opener):
            return _Choice([*options, []] if opener == "[" else options)
        if token in (")", "]", "{", "}"):
            raise ValueError(f"a {token} has no partner")
        if token == "|":
            options.append([])
        elif token in _CLOSERS:
            options[-1].append(_group(tokens, lists, opener=token, depth=depth + 1))
        elif token.startswith("{"):
            options[-1] += [" ", _slot(token[1:-1], lists), " "]
        else:
            options[-1].append(token)
    if opener:
        raise ValueError(f"a {opener} has no partner")
    return _Choice(options)


def _slot(inside: str, lists: Lists | None) -> _Choice:
    """`{room}`, `{target:room}`, `{level:1..10}` or `{state:on|off}`."""
    if lists is None:
        raise ValueError("an item of a list may not hold a {slot}")
    name, _, source = (part.strip() for part in inside.partition(":"))
    if not name or ".." in name or "|" in name:
        raise ValueError("a slot needs a name, as in {room}, {state:on|off} or {level:1..10}")
    source = source or name
    if source not in lists and ".." not in source and "|" not in source:
        nearest = difflib.get_close_matches(source, list(lists), n=1)
        remedy = f'did you mean "{nearest[0]}"?' if nearest else "add it under [lists] in the settings"
        raise ValueError(f'there is no list "{source}"; {remedy}')
    listed = lists.get(source, source.split("|") if "|" in source else source)
    items = [part.partition("=") for part in (_numbers(listed) if isinstance(listed, str) else listed)]
    if not items:
        raise ValueError(f'the list "{source}" is empty')
    try:
        options = [[_parse(spoken, None)] for spoken, _, _ in items]
    except ValueError as error:
        raise ValueError(f'in the list "{source}": {error}') from error
    return _Choice(options, name, [(value or spoken).strip() for spoken, _, value in items])


def _numbers(span: str) -> list[str]:
    match = _RANGE.fullmatch(span)
    numbers = range(int(match[1]), int(match[2]) + 1, int(match[3] or 1)) if match else None
    if not numbers:
        raise ValueError(f'"{span}" is no range; write it like "1..10" or "0..100 step 5", or give a list of words')
    if len(numbers) > MAX_PHRASES:
        raise ValueError(f'"{span}" makes {len(numbers):,} phrases, and the limit is {MAX_PHRASES:,}')
    return [str(number) for number in numbers]
