"""Turn the automations' triggers and the user's `custom_sentences` into patterns. hassil parses both."""

import re
from collections import ChainMap
from collections.abc import Iterable, Iterator, Mapping
from copy import deepcopy
from itertools import permutations
from pathlib import Path
from typing import Any

import yaml
from hassil import expression as syntax
from hassil.intents import IntentData, Intents, RangeSlotList, SlotList, TextSlotList
from hassil.parse_expression import parse_sentence
from hassil.util import merge_dict
from home_assistant_intents import get_intents

from auricle.common.errors import UsageError
from auricle.device.assist.house.names import plain, spelled
from auricle.device.config.text_files import read_text_file
from auricle.lexicon.text.patterns import MAX_DEPTH, MAX_PATTERN_LETTERS, MAX_SLOT_VALUES, Pattern

MAX_FILES = 200
MAX_PERMUTED = 4
MAX_YAML_VALUES = 200_000
_NAMED_LISTS = {"name": "things", "area": "areas", "floor": "floors"}
"""Home Assistant's own lists, and ours that stand for them."""


def sentence_files(path: Path | None, language: str) -> list[Path]:
    """List the YAML files at `path`: itself, or those in its folder for `language`, or else all below it."""
    if path is None:
        return []
    try:
        folder = path / language if (path / language).is_dir() else path
        if not folder.is_dir():
            path.stat()
            return [path]
        next(folder.iterdir(), None)  # The search below would pass over a folder that may not be read.
        files = sorted(file for file in folder.rglob("*.yaml") if not file.name.startswith("."))
    except OSError as error:
        raise UsageError(f"home_assistant.custom_sentences: {path}: {error.strerror}") from error
    if not 0 < len(files) <= MAX_FILES:
        raise UsageError(f"home_assistant.custom_sentences: {folder} must hold from 1 to {MAX_FILES} .yaml files")
    return files


class CustomSentences:
    """Collect `patterns` and their `lists`. What cannot be used is left out, and said in `problems`.

    `names` has the house's lists: its `things`, `areas` and `floors`, and the things of each domain.
    """

    def __init__(
        self, language: str, names: Mapping[str, list[str]], files: list[Path], triggers: Iterable[str]
    ) -> None:
        self._language, self._names = language, names
        self.patterns: list[Pattern] = []
        self.lists: dict[str, list[str]] = {}
        self.problems: list[str] = []
        self._list_names: dict[tuple[str, ...], str] = {}
        self._shared, by_file = self._read_all(files)
        for text in triggers:  # A wildcard in one is heard only if a file has a list of that name.
            self._add(Pattern(text, text, "an automation's trigger"), IntentData([text]))
        for path, intents in by_file.items():
            for name, intent in intents.intents.items():
                for block in intent.data:
                    for text in block.sentence_texts:
                        self._add(Pattern(str(text), str(name), str(path)), block)

    def _read_all(self, files: list[Path]) -> tuple[Intents, dict[Path, Intents]]:
        """Return the rules and lists that the files share with each other and Home Assistant, and their intents."""
        built_in = (get_intents(self._language) or {}) if files else {}
        shared = {key: built_in.get(key, {}) for key in ("lists", "expansion_rules")}
        intents: dict[Path, Intents] = {}
        for path in files:
            try:
                shared, intents[path] = self._read(path, shared)
            except UsageError as error:
                self.problems.append(f"{error}; its sentences are left out")
        return Intents.from_dict({"language": self._language, "intents": {}, **shared}), intents

    def _read(self, path: Path, shared: dict[str, Any]) -> tuple[dict[str, Any], Intents]:
        """Return the shared rules and lists with those of one more file, and that file's intents."""
        try:
            table = yaml.safe_load(read_text_file(path)) or {}
            if not str(table.get("language") or self._language).lower().startswith(self._language):
                raise UsageError(f'{path}: its language is not "{self._language}"')
            _refuse_aliases_past_limit(table)
            merge_dict(shared := deepcopy(shared), {key: table.get(key) or {} for key in shared})
            Intents.from_dict({"language": self._language, "intents": {}, **shared})
            own = Intents.from_dict({"language": self._language, "intents": table.get("intents") or {}})
            if not all(isinstance(block.sentence_texts, list) for one in own.intents.values() for block in one.data):
                raise TypeError("sentences must be a list")
            return shared, own
        except UsageError:
            raise
        except yaml.MarkedYAMLError as error:
            line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
            raise UsageError(f"{path}{line}: not valid YAML: {error.problem}") from error
        except Exception as error:  # hassil checks nothing, so a wrong shape may raise anything.
            cause = f"the key {error} is missing" if isinstance(error, KeyError) else str(error)[:200]
            hint = "; put on, off, yes, no and numbers in quotes" if "subscriptable" in cause else ""
            raise UsageError(f"{path}: not in the form of Home Assistant's custom sentences ({cause}){hint}") from error

    def _add(self, typed: Pattern, block: IntentData) -> None:
        try:
            text = self._pattern(_parsed(typed.text), block, 0)
            self.patterns.append(Pattern(text, typed.label, typed.origin, defers=True))
        except ValueError as error:
            self.problems.append(f"{typed.error(str(error))}; it is left out")

    def _pattern(self, part: syntax.Expression, block: IntentData, depth: int) -> str:
        if depth > 4 * MAX_DEPTH:
            raise ValueError("its rules refer to each other, or are nested too deeply")
        if isinstance(part, syntax.TextChunk):
            return plain(part.original_text)
        if isinstance(part, syntax.ListReference):
            return f"{{{part.slot_name}:{self._list(part, block, depth)}}}"
        if isinstance(part, syntax.RuleReference):
            rule = ChainMap(block.expansion_rules, self._shared.expansion_rules).get(part.rule_name)
            if rule is None:
                raise ValueError(f"there is no rule <{part.rule_name}>")
            return self._pattern(rule.expression, block, depth + 1)
        assert isinstance(part, syntax.Group)
        text = _grouped(part, [self._pattern(item, block, depth + 1) for item in part.items])
        if len(text) > MAX_PATTERN_LETTERS:
            raise ValueError(f"with its rules it is longer than the limit of {MAX_PATTERN_LETTERS} characters")
        return text

    def _list(self, slot: syntax.ListReference, block: IntentData, depth: int) -> str:
        """Return the name of the list that fills a slot."""
        found = ChainMap(block.slot_lists, self._shared.slot_lists).get(slot.list_name)
        if span := slot.get_inline_range():
            return "{}..{} step {}".format(*span)
        if found is None and slot.list_name in _NAMED_LISTS:
            items = self._items_of_house(slot.list_name, block)
        else:
            items = tuple(self._items(found, slot.list_name, block, depth))
        name = self._list_names.setdefault(items, f"custom list {len(self._list_names) + 1}")
        self.lists[name] = list(items)
        return name

    def _items_of_house(self, kind: str, block: IntentData) -> tuple[str, ...]:
        domains = block.requires_context.get("domain") if kind == "name" else None
        wanted = [domains] if isinstance(domains, str) else domains if isinstance(domains, list) else None
        items = tuple(item for key in wanted or [_NAMED_LISTS[kind]] for item in self._names.get(str(key), ()))
        if not items:
            raise ValueError(f"nothing in the house can fill {{{kind}}}")
        return items

    def _items(self, values: SlotList | None, name: str, block: IntentData, depth: int) -> Iterator[str]:
        """Yield what is said for each value. Home Assistant matches that, and finds its `out` for itself."""
        if isinstance(values, RangeSlotList):
            if (values.stop - values.start) // values.step > MAX_SLOT_VALUES:
                raise ValueError(f"{{{name}}} has more than the limit of {MAX_SLOT_VALUES:,} numbers")
            yield from (f"{number:.10g}" for number in values.get_numbers())
        elif isinstance(values, TextSlotList):
            for said in (value.text_in for value in values.values):
                if isinstance(said, syntax.TextChunk):
                    yield spelled(said.original_text)
                else:
                    yield self._pattern(said, block, depth + 1)
        else:
            raise ValueError(f'{{{name}}} may be any words; give custom_sentences a list "{name}" of those to hear')


def _parsed(text: str) -> syntax.Expression:
    try:
        return parse_sentence(text).expression
    except Exception as error:  # Its errors have no common base.
        raise ValueError("hassil cannot parse it; check its brackets") from error


def _grouped(group: syntax.Group, parts: list[str]) -> str:
    if isinstance(group, syntax.Alternative):
        return f"({'|'.join(parts)})"
    if not isinstance(group, syntax.Permutation):
        if re.search(r"\}['’\w]", text := "".join(parts)):
            raise ValueError("a slot cannot be part of a word")
        return text
    if len(parts) > MAX_PERMUTED:
        raise ValueError(f"at most {MAX_PERMUTED} parts may be joined by ;")
    return f" ({'|'.join(map(' '.join, permutations(parts)))}) "


def _refuse_aliases_past_limit(table: object) -> None:
    """Count a file's values. With YAML's aliases, a small file can stand for any number of them."""
    waiting = [table]
    for _ in range(MAX_YAML_VALUES):
        if not waiting:
            return
        value = waiting.pop()
        waiting += value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    raise ValueError(f"it holds more than the limit of {MAX_YAML_VALUES:,} values")
