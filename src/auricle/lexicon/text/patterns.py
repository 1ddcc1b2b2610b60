"""Parse patterns such as `turn (on|off) [the] {room} light` into trees of choices."""

import difflib
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

from auricle.common.errors import UsageError

MAX_SLOTS = 20
MAX_SLOT_VALUES = 10_000
MAX_LIST_ENTRIES = 20_000
MAX_PATTERN_LETTERS = 2000
MAX_DEPTH = 10

Lists = Mapping[str, Sequence[str] | str]

# A slot takes with it a colon just before, as in {hour}:{minute}, or the ending of an ordinal, as in {floor}th.
_TOKEN = re.compile(r"(?:(?<=[\d}]):)?\{[^{}]*\}(?:(?:st|nd|rd|th)\b)?|[()\[\]{}|]|(?:(?!(?<=\d):\{)[^()\[\]{}|])+")
_RANGE = re.compile(
    r"\s*(-?\d{1,9})(st|nd|rd|th)?\s*\.\.\s*(-?\d{1,9})(?:st|nd|rd|th)?(?:\s+step\s+([1-9]\d{0,8}))?\s*", re.IGNORECASE
)
_NTH = re.compile(r"(-?\d+)th=\1")  # An item of a range of ordinals.
_CLOSERS = {"(": ")", "[": "]"}


@dataclass(frozen=True)
class Pattern:
    """What was typed, the label of its events, and the file and line or the key to blame for it."""

    text: str
    label: str
    origin: str = ""
    defers: bool = False
    """Words that an earlier pattern has are left to it, where otherwise they are an error."""

    def error(self, problem: str) -> UsageError:
        shown = self.text if len(self.text) <= 80 else f"{self.text[:77]}..."
        return UsageError(f'{self.origin}{": " if self.origin else ""}"{shown}": {problem}')


@dataclass(frozen=True)
class Choice:
    """One of several sequences, each of texts and further choices. Choosing sets the slot `name`, if there is one."""

    options: Sequence[Sequence["str | Choice"]]
    name: str = ""
    values: Sequence[str] = ()
    written: str = ""
    """What stands for all of it in a transcript: the value that `=` gives an item."""

    @cached_property
    def size(self) -> int:
        """About how many words its graph will hold. A digit takes about a word to say."""
        parts = (part for option in self.options for part in option)
        return sum(len(re.findall(r"\d|[^\s\d]+", part)) if isinstance(part, str) else part.size for part in parts)

    def count(self) -> int:
        return sum(
            math.prod(1 if isinstance(part, str) else part.count() for part in option) for option in self.options
        )

    def texts(self) -> Iterator[str]:
        for option in self.options:
            for parts in product(*([part] if isinstance(part, str) else part.texts() for part in option)):
                yield "".join(parts)


class PatternParser:
    """Parse patterns against the `lists` of the settings. A slot that several patterns use is parsed once."""

    def __init__(self, lists: Lists) -> None:
        self._lists = lists
        self._slots: dict[tuple[str, str, str], Choice] = {}

    def parse(self, text: str, *, in_list: bool = False) -> Choice:
        """Raise ValueError, with the cause, if `text` is no pattern."""
        if len(text) > MAX_PATTERN_LETTERS:
            raise ValueError(f"longer than the limit of {MAX_PATTERN_LETTERS} characters")
        if text.count("{") > MAX_SLOTS:
            raise ValueError(f"more than the limit of {MAX_SLOTS} slots")
        return self._group(iter(_TOKEN.findall(text)), opener="", depth=0, in_list=in_list)

    def _group(self, tokens: Iterator[str], *, opener: str, depth: int, in_list: bool) -> Choice:
        if depth > MAX_DEPTH:
            raise ValueError(f"brackets may be nested at most {MAX_DEPTH} deep")
        options: list[list[str | Choice]] = [[]]
        for token in tokens:
            if token == _CLOSERS.get(opener):
                return Choice([*options, []] if opener == "[" else options)
            if token in (")", "]", "{", "}"):
                raise ValueError(f"a {token} has no partner")
            if token == "|":
                options.append([])
            elif token in _CLOSERS:
                options[-1].append(self._group(tokens, opener=token, depth=depth + 1, in_list=in_list))
            elif "{" not in token:
                options[-1].append(token)
            elif in_list:
                raise ValueError("an item of a list may not hold a {slot}")
            else:
                options[-1] += [" ", self._slot(*re.split("[{}]", token)), " "]
        if opener:
            raise ValueError(f"a {opener} has no partner")
        return Choice(options)

    def _slot(self, colon: str, inside: str, ending: str) -> Choice:
        """Parse `{room}`, `{target:room}`, `{level:1..10}` or `{state:on|off}`."""
        name, _, source = (part.strip() for part in inside.partition(":"))
        if not name or ".." in name or "|" in name:
            raise ValueError("a slot needs a name, as in {room}, {state:on|off} or {level:1..10}")
        key = (colon, source or name, ending)
        if key not in self._slots:
            self._slots[key] = self._alternatives(*key)
        return replace(self._slots[key], name=name)

    def _alternatives(self, colon: str, source: str, ending: str) -> Choice:
        options: list[Sequence[str | Choice]] = []
        values: list[str] = []
        for item in self._items(source):
            spoken, _, value = item.partition("=")
            written = "" if _NTH.fullmatch(item) else value.strip()
            if spoken.strip().isdecimal():
                minutes = [[f":{spoken.strip():0>2}"]] if colon and len(spoken.strip()) <= 2 else []
                options.append([Choice([[spoken.strip() + ending], *minutes], written=written)])
                values.append((value or spoken).strip())
                continue
            try:
                choice = self.parse(spoken, in_list=True)
            except ValueError as error:
                raise ValueError(f'in the list "{source}": {error}') from error
            if value or choice.options == [[spoken]]:
                options.append([replace(choice, written=written), f" {ending}"])
                values.append((value or spoken).strip())
            elif len(values) + choice.count() > MAX_SLOT_VALUES:
                raise ValueError(f'the list "{source}" has more than the limit of {MAX_SLOT_VALUES:,} values')
            else:  # With no value named, each way to say the item is its own value.
                texts = [" ".join(text.split()) for text in choice.texts()]
                options += [[f"{text} {ending}"] for text in texts]
                values += texts
        return Choice(options, values=values)

    def _items(self, source: str) -> Sequence[str]:
        if source not in self._lists and ".." not in source and "|" not in source:
            nearest = difflib.get_close_matches(source, list(self._lists), n=1)
            remedy = f'did you mean "{nearest[0]}"?' if nearest else "add it under [lists] in the settings"
            raise ValueError(f'there is no list "{source}"; {remedy}')
        listed = self._lists.get(source, source.split("|") if "|" in source else source)
        if not (items := _numbers(listed) if isinstance(listed, str) else listed):
            raise ValueError(f'the list "{source}" is empty')
        if len(items) > MAX_LIST_ENTRIES:
            raise ValueError(f'the list "{source}" has {len(items):,} entries, and the limit is {MAX_LIST_ENTRIES:,}')
        return items


def _numbers(span: str) -> list[str]:
    match = _RANGE.fullmatch(span)
    numbers = range(int(match[1]), int(match[3]) + 1, int(match[4] or 1)) if match else None
    if not match or not numbers:
        raise ValueError(f'"{span}" is no range; write it like "1..10" or "0..100 step 5", or give a list of words')
    if len(numbers) > MAX_SLOT_VALUES:
        raise ValueError(f'"{span}" makes {len(numbers):,} numbers, and the limit is {MAX_SLOT_VALUES:,}')
    return [f"{number}th={number}" if match[2] else str(number) for number in numbers]
