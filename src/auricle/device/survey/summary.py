"""Sum the detections up by species, site and day, beside the hours that were listened to."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from auricle.device.config.logger import HOUR_S
from auricle.device.survey.catalog import Catalog
from auricle.device.survey.columns import Block, Numbers, local_hours
from auricle.device.survey.verdicts import VERDICTS

_MERGED_AT = 1 << 16
_DENSE_KEYS = 1 << 15
_Groups = tuple[Numbers, Numbers, Numbers]
"""Distinct keys in order, with each one's count and highest score."""


@dataclass(frozen=True)
class Tally:
    """A row for each day, site and name that has detections. Sites and names are positions in the catalog's lists."""

    days: Numbers
    sites: Numbers
    names: Numbers
    counts: Numbers
    """(rows, verdicts), in the order of `VERDICTS`."""
    best: Numbers
    """The same shape: the highest score, as in a block."""


def day_of(number: int) -> date:
    return date(1970, 1, 1) + timedelta(number)


def tally(catalog: Catalog, *, by_site: bool = True, by_day: bool = True) -> Tally:
    """Count what passes the catalog's filter. A site or a day that is not counted by is 0."""
    nothing = np.empty(0, np.int64)
    held, waiting, names = [(nothing, nothing, nothing)], 0, max(1, len(catalog.names))
    for block in catalog.passing():
        cells = _cells(catalog, block, by_site=by_site, by_day=by_day)
        keys = (cells * names + catalog.name_codes.take(block["label"])) * len(VERDICTS) + block["verdict"]
        held.append(_grouped(keys, block["score"]))
        if (waiting := waiting + len(held[-1][0])) > max(_MERGED_AT, len(held[0][0])):
            held, waiting = [_merged(held)], 0
    keys, counts, best = _merged(held)
    rows, places = np.unique(keys // len(VERDICTS), return_inverse=True)
    count_table, best_table = (np.full((len(rows), len(VERDICTS)), blank, np.int64) for blank in (0, -1))
    count_table[places, keys % len(VERDICTS)], best_table[places, keys % len(VERDICTS)] = counts, best
    days, sites = np.divmod(rows // names, len(catalog.sites) if by_site else 1)
    return Tally(days, sites, rows % names, count_table, best_table)


def hours_listened(catalog: Catalog, *, by_site: bool = True, by_day: bool = True) -> dict[tuple[int, int], float]:
    """Sum, by day and site, the hours in which a recorder's sound was searched. Its channels count as one."""
    hours: dict[tuple[int, int], float] = defaultdict(float)
    for block in catalog.minutes():
        cells, places = np.unique(_cells(catalog, block, by_site=by_site, by_day=by_day), return_inverse=True)
        seconds = block["listened_s"] if catalog.wanted.channel else block["listened_s"] * ~block["further_channel"]
        for cell, total in zip(cells.tolist(), np.bincount(places, seconds).tolist(), strict=True):
            hours[divmod(cell, len(catalog.sites) if by_site else 1)] += total / HOUR_S
    return {cell: total for cell, total in hours.items() if total}


def _cells(catalog: Catalog, block: Block, *, by_site: bool, by_day: bool) -> Numbers:
    cells = catalog.site_codes.take(block["station"]) if by_site else np.zeros(len(block), np.int64)
    if by_day:
        cells += local_hours(block["wall"], catalog.zone) // 24 * (len(catalog.sites) if by_site else 1)
    return cells


def _grouped(keys: Numbers, scores: Numbers) -> _Groups:
    """Group a block. Its keys mostly lie close together, and can then be counted without being sorted."""
    low, high = int(keys.min()), int(keys.max())
    distinct, places = (np.arange(low, high + 1), keys - low) if high - low < _DENSE_KEYS else np.unique_inverse(keys)
    counts, best = np.bincount(places), np.full(len(distinct), -1, scores.dtype)
    np.maximum.at(best, places, np.ascontiguousarray(scores))
    present = counts.nonzero()[0]
    return distinct[present], counts[present], best[present]


def _merged(parts: list[_Groups]) -> _Groups:
    keys, counts, best = map(np.concatenate, zip(*parts, strict=True))
    if not len(keys):
        return keys, counts, best
    order = np.argsort(keys, kind="stable")  # It makes use of the runs that are in order already.
    firsts = np.flatnonzero(np.diff(keys := keys[order], prepend=keys[0] - 1))
    return keys[firsts], np.add.reduceat(counts[order], firsts), np.maximum.reduceat(best[order], firsts)
