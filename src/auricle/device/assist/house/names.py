"""Sort a house's names into the lists that sentences use, leaving out those that cannot be said or are too many."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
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
_MOST_SHOWN = 5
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

    There is a list for each ability, and `things`, `areas` and `floors`. `unplaced` has the things that are switched
    and whose names hold no area's, which may be said after an area.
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
    lists: dict[str, dict[str, None]] = defaultdict(dict, areas=areas, floors=floors)
    places = [area.casefold() for area in areas]
    for thing in house.things:
        abilities = thing.abilities()
        for name in filter(things.__contains__, thing.names):
            is_unplaced = "switched" in abilities and not any(place in name.casefold() for place in places)
            for key in ("things", *abilities, *["unplaced"] * is_unplaced):
                lists[key][name] = None
    items = {key: [spelled(name) for name in names if name in sayable] for key, names in lists.items()}
    return {key: own for key, own in items.items() if own}, problems


def _within(names: Iterable[str], limit: int, kind: str, problems: list[str]) -> dict[str, None]:
    distinct = list(dict.fromkeys(names))
    if len(distinct) > limit:
        remedy = "expose fewer to Assist" if kind == "things" else "remove some aliases"
        problems.append(
            f"the {kind} have {len(distinct):,} names and aliases, and the limit is {limit:,}, so these are not heard: "
            f"{_some(distinct[limit:])}; {remedy}"
        )
    return dict.fromkeys(distinct[:limit])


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
