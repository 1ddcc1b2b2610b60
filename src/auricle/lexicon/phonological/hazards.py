"""Warn of the phrases and words that are unsafe as they were typed."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, islice

import numpy as np

from auricle.lexicon.phonological.lexicon import FEWEST_SAFE_PHONES, Lexicon
from auricle.lexicon.text.graph import Phrase, PhraseGraph
from auricle.lexicon.text.words import Words

MOST_NAMED = 5
_SAME_UNDER_4_KHZ = {"S": "F", "TH": "F", "Z": "V", "DH": "V"}


def hazards(lexicon: Lexicon, *, wake: str = "") -> list[str]:
    """Name what is too short, or too like something else. Behind a `wake` label, only that has to be long."""
    sequences = lexicon.graph.covering()
    brief = (lexicon.graph.phrase(words) for words in sequences if len(lexicon.phones(words)) < FEWEST_SAFE_PHONES)
    short = (f'"{phrase.text}"' for phrase in brief if phrase and (not wake or phrase.label == wake))
    alike = (f'"{first.text}" and "{second.text}"' for first, second in _alike(lexicon, sequences))
    inseparable = (f'"{first}" and "{second}"' for first, second in _inseparable(lexicon))
    remedy = "add a word" if wake else "add a word, or set speech.wake"
    found = {
        f"too short to be safe, as other words may set them off ({remedy})": _some(short),
        "too alike to be safe, as at most one sound tells them apart (reword one)": _some(alike),
        "too alike at 8 kHz, so that one may be taken for the other in any phrase (reword one)": _some(inseparable),
    }
    return [f"{problem}: {names}" for problem, names in found.items() if names]


def _some(names: Iterable[str]) -> str:
    first = list(islice(names, MOST_NAMED + 1))
    return ", ".join(first[:MOST_NAMED]) + (", and more" if len(first) > MOST_NAMED else "")


def _alike(lexicon: Lexicon, sequences: Sequence[Words]) -> Iterator[tuple[Phrase, Phrase]]:
    """Yield the pairs that differ in meaning and by at most one edit. Sorting hashes avoids comparing every pair."""
    blanked = (_blanked(lexicon.phones(words)) for words in sequences)
    marks = np.fromiter(((key, at) for at, keys in enumerate(blanked) for key in keys), [("key", "i8"), ("at", "i4")])
    marks.sort()
    pairs = np.stack([marks["at"][:-1], marks["at"][1:]], axis=1)[marks["key"][:-1] == marks["key"][1:]]
    for one, other in np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0):
        first, second = lexicon.graph.phrase(sequences[one]), lexicon.graph.phrase(sequences[other])
        if first and second and not first.means_the_same(second):
            yield first, second


def _blanked(phones: tuple[str, ...]) -> Iterator[int]:
    """Hash `phones` with a blank in place of each phone, and with one in each gap."""
    for at in range(len(phones) + 1):
        yield hash((phones[:at], phones[at:]))
        yield hash((phones[:at], phones[at + 1 :]))


def _inseparable(lexicon: Lexicon) -> Iterator[tuple[str, str]]:
    """Yield the pairs of words that differ only above 4 kHz, as "sink" and "think" do, and stand in like places."""
    groups: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for word in lexicon.graph.words:
        groups[tuple(_SAME_UNDER_4_KHZ.get(phone, phone) for phone in lexicon.phones((word,)))].append(word)
    for group in groups.values():
        for first, second in combinations(group, 2):
            if lexicon.phones((first,)) != lexicon.phones((second,)) and _may_be_swapped(lexicon.graph, first, second):
                yield first, second


def _may_be_swapped(graph: PhraseGraph, first: str, second: str) -> bool:
    """Tell whether two words follow or precede the same word, or both begin or end a phrase."""
    neighbours: dict[str, set[tuple[str, str]]] = {first: set(), second: set()}
    for word, _ in graph.arcs[graph.root]:
        neighbours.get(word, set()).add(("after", ""))
    for word, target in {arc for arcs in graph.arcs for arc in arcs}:
        for following in [other for other, _ in graph.arcs[target]] + [""] * (graph.owners[target] >= 0):
            neighbours.get(word, set()).add(("before", following))
            neighbours.get(following, set()).add(("after", word))
    return not neighbours[first].isdisjoint(neighbours[second])
