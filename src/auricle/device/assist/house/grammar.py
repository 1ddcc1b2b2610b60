"""Make the patterns that can be said to a house, and say what had to be left out."""

import re
from dataclasses import dataclass
from pathlib import Path

from auricle.common.errors import UsageError
from auricle.device.assist.house.custom import CustomSentences
from auricle.device.assist.house.names import name_lists, pronounceable
from auricle.device.assist.house.sentences import LISTS, SENTENCES
from auricle.device.assist.house.things import House
from auricle.lexicon.text.graph import PhraseGraph, parse_all
from auricle.lexicon.text.patterns import Pattern
from auricle.lexicon.text.pronounce import Pronouncer
from auricle.lexicon.text.words import is_english, main_language

MAX_CUSTOM_WORDS = 20_000
"""Of the triggers and the custom sentences together, with a list's words counted wherever it is used."""
_OURS = "the house's "
"""Begins the name of each built-in list, so that none is taken for one of the user's."""
_LIST_NAME = re.compile(r"(?<=:)\w+(?=\})")


@dataclass(frozen=True)
class HouseGrammar:
    """Hold the patterns of a house, their lists, and in `problems` what was left out and why."""

    patterns: list[Pattern]
    lists: dict[str, list[str]]
    problems: list[str]


def grammar_of(house: House, files: list[Path], pronouncer: Pronouncer) -> HouseGrammar:
    """Put the triggers first, then the sentences of `files` and then the built-in ones, as Home Assistant does."""
    names, problems = name_lists(house, pronouncer)
    custom = CustomSentences(main_language(pronouncer.language), names, files, house.triggers)
    problems += custom.problems
    patterns = _usable(custom, pronouncer, problems)
    if is_english(pronouncer.language):
        patterns += _built_in(house, {*LISTS, *names})
    else:
        problems.append(f'the built-in sentences are English, so none is heard in "{pronouncer.language}"')
    lists = {_OURS + name: items for name, items in (names | LISTS).items()}
    return HouseGrammar(patterns, lists | custom.lists, problems)


def _built_in(house: House, lists: set[str]) -> list[Pattern]:
    abilities = {"", *(ability for thing in house.things for ability in thing.abilities())}
    return [
        Pattern(_LIST_NAME.sub(rf"{_OURS}\g<0>", sentence.pattern), sentence.label, "a built-in sentence", defers=True)
        for sentence in SENTENCES
        if sentence.needs in abilities and lists.issuperset(_LIST_NAME.findall(sentence.pattern))
    ]


def _usable(custom: CustomSentences, pronouncer: Pronouncer, problems: list[str]) -> list[Pattern]:
    """Compile each of the user's patterns by itself, so that one which is wrong or too large costs no other."""
    graphs: dict[Pattern, PhraseGraph] = {}
    room, too_large = MAX_CUSTOM_WORDS, []
    for pattern in custom.patterns:
        try:
            if (size := parse_all([pattern], custom.lists)[0].size) > room:
                too_large.append(pattern)
                continue
            room -= size
            graphs[pattern] = PhraseGraph([pattern], custom.lists, language=pronouncer.language)
        except UsageError as error:
            problems.append(f"{error}; it is left out")
    if too_large:
        others = f", with {len(too_large) - 1:,} more" if len(too_large) > 1 else ""
        limit = f"triggers and custom sentences may hold {MAX_CUSTOM_WORDS:,} words in all"
        problems.append(str(too_large[0].error(f"{limit}; it is left out{others}")))
    usable = pronounceable(graphs, pronouncer)
    mute = "a word in it cannot be said; it is left out until that is under [phonological.pronunciations]"
    problems += [str(pattern.error(mute)) for pattern in graphs if pattern not in usable]
    return usable
