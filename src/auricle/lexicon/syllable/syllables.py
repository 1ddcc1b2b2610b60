"""Cut pronunciations and enrolled takes into the syllables that the interpreter looks for."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import fmean

import numpy as np

from auricle.common.errors import UsageError
from auricle.dsp import RATE, Samples
from auricle.dsp.segments import energy_db
from auricle.dsp.vowel_centres import centred_levels, humps, nuclei, strength_db, troughs, voiced_peaks
from auricle.lexicon.speech.phones import VOWELS
from auricle.lexicon.text.pronounce import Pronunciation, bare
from auricle.lexicon.text.words import words_of

_HYPHEN = "[-\u2010\u2011\u2013\u05be]"
_CLUSTERS = {
    *(f"{first} R" for first in ("P", "B", "T", "D", "K", "G", "F", "TH", "SH", "S P", "S T", "S K")),
    *(f"{first} L" for first in ("P", "B", "K", "G", "F", "S", "S P")),
    *(f"{first} W" for first in ("T", "D", "K", "G", "S", "S K")),
    *(f"{first} Y" for first in ("P", "B", "K", "G", "F", "V", "M", "HH")),
    *(f"S {second}" for second in ("P", "T", "K", "M", "N")),
}
# In frames, for words said one by one.
_CONSONANT, _WEAK_VOWEL, _STRESSED_VOWEL = 4.0, 4.0, 8.0

MAX_TOTAL_S = 600
FAINT_DB = 30
"""The ends of a word that are this far under its peak are lost when words run together."""
_SHORTEST = 3


@dataclass(frozen=True, slots=True)
class Syllable:
    """`sounds` are phones if it is typed, and letters if it is `recorded`. `length` is its usual one, in frames."""

    name: str
    recorded: bool
    sounds: tuple[str, ...] = field(compare=False)
    length: float = field(compare=False)
    nuclei: float = field(default=1, compare=False)


Spelling = tuple[Syllable, ...]


def spelling_of(pronunciation: Pronunciation) -> Spelling:
    """Cut a pronunciation into syllables, each beginning with as many consonants as an English word could."""
    phones = bare(pronunciation)
    vowels = [at for at, phone in enumerate(phones) if phone in VOWELS]
    cuts = [
        next(at for at in range(left + 1, right + 1) if _may_begin(phones[at:right]))
        for left, right in pairwise(vowels)
    ]
    return tuple(_typed(pronunciation[start:stop]) for start, stop in pairwise((0, *cuts, len(phones))))


def key_of(text: str) -> str:
    """Reduce text to the letters by which words are compared: "Ma-re" is "mare", and "21" is "twentyone"."""
    return "".join(words_of(re.sub(_HYPHEN, " ", text))).casefold() or text


def parts_of(label: str) -> list[str]:
    """List the keys of the syllables that hyphens mark in a label. With no hyphen, it is all one part."""
    if not re.search(rf"\S{_HYPHEN}\S", label):
        return [key_of(label)]
    return [key_of(part) for part in re.split(rf"{_HYPHEN}|\s", label) if part] or [label]


def _may_begin(consonants: tuple[str, ...]) -> bool:
    return consonants != ("NG",) and (len(consonants) < 2 or " ".join(consonants) in _CLUSTERS)


def _typed(pronunciation: Pronunciation) -> Syllable:
    marked = [phone.replace("2", "1") for phone in pronunciation]
    length = sum({"0": _WEAK_VOWEL, "1": _STRESSED_VOWEL}.get(phone[-1], _CONSONANT) for phone in marked)
    return Syllable(" ".join(marked), False, bare(pronunciation), length)


@dataclass(frozen=True)
class TakeSpan:
    """Frames `start:stop` of take number `take`."""

    take: int
    start: int
    stop: int


@dataclass(frozen=True, eq=False)
class SyllableTakes:
    """Every take, and what each recorded syllable or whole word sounds like in them."""

    labels: list[str]
    takes: list[Samples]
    references: dict[Syllable, list[TakeSpan]]


def check_total(takes: Sequence[Samples]) -> None:
    if sum(map(len, takes)) > MAX_TOTAL_S * RATE:
        remedy = "remove some with `auricle references`"
        raise UsageError(f"the syllable mode's takes may last {MAX_TOTAL_S // 60} minutes in all: {remedy}")


def syllable_cuts(take: Samples, count: int) -> list[int] | None:
    """Find the frames at which a take parts into `count` syllables, or None if it has fewer vowel centres.

    The centres that the deepest dips set apart are the nuclei. A syllable begins where the vowel before it fades.
    """
    strength = strength_db(centred_levels(take))
    peaks = voiced_peaks(take, strength)
    for dip_db in (12, 9, 6, 4, 3, 2, 1, 0):
        if len(centres := humps(strength, peaks, dip_db=dip_db)) >= count:
            centres = sorted(sorted(centres, key=lambda at: -strength[at])[:count])
            falls = (
                strength[centre : low + 1] for centre, low in zip(centres, troughs(strength, centres), strict=False)
            )
            return [
                centre + max(1, int((fall <= (fall[0] + fall[-1]) / 2).argmax()) + 1)
                for centre, fall in zip(centres, falls, strict=False)
            ]
    return None


def _loud_span(take: Samples) -> tuple[int, int]:
    level = energy_db(take)
    loud = np.flatnonzero(level > level.max(initial=-np.inf) - FAINT_DB).tolist() or [0]
    return loud[0], loud[-1] + 1


def cut_takes(bank: Mapping[str, Sequence[Samples]]) -> SyllableTakes:
    """Make each take a reference of its whole word, and of each syllable that hyphens mark in it."""
    check_total([take for own in bank.values() for take in own])
    takes: list[Samples] = []
    found: dict[str, list[TakeSpan]] = defaultdict(list)
    counts: dict[str, list[int]] = defaultdict(list)
    for label, own in bank.items():
        parts = parts_of(label)
        for take in own:
            first, last = _loud_span(take)
            found[key_of(label)].append(TakeSpan(len(takes), first, last))
            counts[key_of(label)].append(len(nuclei(strength_db(centred_levels(take)))))
            if len(parts) > 1 and last - first >= _SHORTEST * len(parts):
                even = [first + (last - first) * at // len(parts) for at in range(1, len(parts))]
                cuts = syllable_cuts(take, len(parts)) or even
                for part, (start, stop) in zip(parts, pairwise((first, *cuts, last)), strict=True):
                    if stop > start:
                        found[part].append(TakeSpan(len(takes), start, stop))
                        counts[part].append(1)
            takes.append(take)
    references = {
        Syllable(key, True, tuple(key), fmean(one.stop - one.start for one in own), fmean(counts[key])): own
        for key, own in found.items()
    }
    return SyllableTakes(list(bank), takes, references)
