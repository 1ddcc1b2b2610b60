"""Sort a house's names into the lists that sentences use, leaving out those that cannot be said or are too many."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from itertools import product
from typing import TypeVar

from auricle.device.assist.house.things import House
from auricle.lexicon.text.graph import PhraseGraph
from auricle.lexicon.text.patterns import Pattern
from auricle.lexicon.text.pronounce import Pronouncer
from auricle.lexicon.text.words import words_of

T = TypeVar("T")
MAX_NAMES, MAX_PLACE_NAMES = 1000, 100
"""With aliases: of things, and of areas and of floors."""
MAX_NAME_WORDS, MAX_NAME_LETTERS = 10, 100
MAX_DIFFERENT_WORDS = 1200
"""In the names of each kind. Memory follows this more than it follows their number."""
_MOST_SHOWN = 5
_MOST_PLACINGS = 3
_SENSORS = ("sensor", "binary_sensor")
_PATTERN_SIGNS = re.compile(r"[()\[\]{}|=]")


def plain(text: str) -> str:
    """Blank out the signs that would make `text` a pattern."""
    return _PATTERN_SIGNS.sub(" ", text)


def spelled(text: str) -> str:
    """Make an item of a list that is said as `text` reads, and is written as it is, whatever signs it holds."""
    return f"{plain(text)}={text}"


def name_lists(house: House, pronouncer: Pronouncer) -> tuple[dict[str, list[str]], list[str]]:
    """Return the lists that are not empty, and what was left out.

    There is a list for each ability, and `things`, `areas` and `floors`. `placed` has each thing that is switched
    after the name of its area, unless its own name holds that.
    """
    problems: list[str] = []
    # Past the limit, aliases go first, and then sensors.
    ranked = sorted(
        (at > 0, thing.domain in _SENSORS, name) for thing in house.things for at, name in enumerate(thing.names)
    )
    things = _within((name for *_, name in ranked), MAX_NAMES, "things", problems)
    areas = _within(house.areas, MAX_PLACE_NAMES, "areas", problems)
    floors = _within(house.floors, MAX_PLACE_NAMES, "floors", problems)
    sayable = _sayable(list(dict.fromkeys([*things, *areas, *floors])), pronouncer, problems)
    things, areas, floors = ({name: None for name in kept if name in sayable} for kept in (things, areas, floors))
    lists = defaultdict(list, areas=list(areas), floors=list(floors))
    for thing in house.things:
        names, abilities = [name for name in thing.names if name in things], thing.abilities()
        for key in ("things", *abilities):
            lists[key] += names
        if "switched" in abilities:
            pairs = product(filter(areas.__contains__, thing.area_names[:_MOST_PLACINGS]), names)
            lists["placed"] += (f"{area} {name}" for area, name in pairs if area.casefold() not in name.casefold())
    return {key: list(map(spelled, dict.fromkeys(names))) for key, names in lists.items() if names}, problems


def _within(names: Iterable[str], limit: int, kind: str, problems: list[str]) -> dict[str, None]:
    distinct, words = list(dict.fromkeys(names)), set[str]()
    kept: dict[str, None] = {}
    for name in distinct[:limit]:
        words.update(name[:MAX_NAME_LETTERS].casefold().split())
        if len(words) > MAX_DIFFERENT_WORDS:
            break
        kept[name] = None
    if len(kept) < len(distinct):
        remedy = "expose fewer to Assist" if kind == "things" else "remove some aliases"
        problems.append(
            f"the {kind} have {len(distinct):,} names and aliases, and the limits are {limit:,} names and "
            f"{MAX_DIFFERENT_WORDS:,} different words, so these are not heard: {_some(distinct[len(kept) :])}; {remedy}"
        )
    return kept


def _sayable(names: list[str], pronouncer: Pronouncer, problems: list[str]) -> set[str]:
    language = pronouncer.language
    lengths = {name: len(words_of(name[:MAX_NAME_LETTERS], language)) for name in names}
    long = [name for name in names if len(name) > MAX_NAME_LETTERS or lengths[name] > MAX_NAME_WORDS]
    graphs = {
        name: PhraseGraph([Pattern(plain(name), name)], {}, language=language)
        for name in names
        if lengths[name] and name not in long
    }
    sayable = set(pronounceable(graphs, pronouncer))
    if long:
        problems.append(
            f"these names take over {MAX_NAME_WORDS} words or {MAX_NAME_LETTERS} letters, and are not heard: "
            f"{_some(long)}; give each a short alias in Home Assistant"
        )
    if mute := [name for name in names if name not in sayable and name not in long]:
        problems.append(
            f"these names cannot be said, and are not heard: {_some(mute)}; give each an alias in Home Assistant, or "
            "write its words out under [phonological.pronunciations]"
        )
    return sayable


def pronounceable(graphs: dict[T, PhraseGraph], pronouncer: Pronouncer) -> list[T]:
    """Return the keys of the graphs of which every word has a pronunciation. The dictionary is scanned once."""
    words = list(dict.fromkeys(word for graph in graphs.values() for word in graph.words))
    initialisms = {word: typed for graph in graphs.values() for word, typed in graph.initialisms.items()}
    known = pronouncer.known(words, initialisms=initialisms)
    return [key for key, graph in graphs.items() if all(word in known for word in graph.words)]


def _some(names: Collection[str]) -> str:
    shown = ", ".join(f'"{name[:60]}"' for name in list(names)[:_MOST_SHOWN])
    return shown + (f" and {len(names) - _MOST_SHOWN:,} more" if len(names) > _MOST_SHOWN else "")
