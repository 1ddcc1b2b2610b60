"""From the takes of enrolled words to the references of their syllables."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean

import numpy as np

from auricle.dsp import RATE, Samples
from auricle.dsp.segments import energy_db
from auricle.dsp.vowel_centres import centred_levels, humps, nuclei, strength_db, troughs, voiced_peaks
from auricle.lexicon.errors import UsageError
from auricle.lexicon.syllable.syllables import Syllable, key_of, parts_of

MAX_TOTAL_S = 600
FAINT_DB = 30
"""The ends of a word that are this far under its peak are lost when words run together."""
_SHORTEST = 3


@dataclass(frozen=True)
class Reference:
    """Frames `start:stop` of take number `take`."""

    take: int
    start: int
    stop: int


@dataclass(frozen=True, eq=False)
class Enrolled:
    """Every take, and what each recorded syllable or whole word sounds like in them."""

    labels: list[str]
    takes: list[Samples]
    references: dict[Syllable, list[Reference]]


def check_total(takes: Sequence[Samples]) -> None:
    if sum(map(len, takes)) > MAX_TOTAL_S * RATE:
        remedy = "remove some with `auricle references`"
        raise UsageError(f"the syllable mode's takes may last {MAX_TOTAL_S // 60} minutes in all: {remedy}")


def syllable_cuts(take: Samples, count: int) -> list[int] | None:
    """The frames at which a take parts into `count` syllables, or None if it has fewer vowel centres than that.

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


def cut_takes(bank: Mapping[str, Sequence[Samples]]) -> Enrolled:
    """Each take is a reference of its whole word. If hyphens mark syllables, it is one of each of those too."""
    check_total([take for own in bank.values() for take in own])
    takes: list[Samples] = []
    found: dict[str, list[Reference]] = defaultdict(list)
    counts: dict[str, list[int]] = defaultdict(list)
    for label, own in bank.items():
        parts = parts_of(label)
        for take in own:
            first, last = _loud_span(take)
            found[key_of(label)].append(Reference(len(takes), first, last))
            counts[key_of(label)].append(len(nuclei(strength_db(centred_levels(take)))))
            if len(parts) > 1 and last - first >= _SHORTEST * len(parts):
                even = [first + (last - first) * at // len(parts) for at in range(1, len(parts))]
                cuts = syllable_cuts(take, len(parts)) or even
                for part, (start, stop) in zip(parts, pairwise((first, *cuts, last)), strict=True):
                    if stop > start:
                        found[part].append(Reference(len(takes), start, stop))
                        counts[part].append(1)
            takes.append(take)
    references = {
        Syllable(key, True, tuple(key), fmean(one.stop - one.start for one in own), fmean(counts[key])): own
        for key, own in found.items()
    }
    return Enrolled(list(bank), takes, references)
