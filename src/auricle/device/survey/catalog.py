"""Select the detections that a filter passes. Every list, count and table comes from `Catalog.passing`."""

import math
import os
from collections.abc import Iterator
from datetime import UTC, datetime, time, timedelta, tzinfo
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from auricle.device.config.setup import Setup
from auricle.device.modes.logger.index import IMPORTED, IndexConnection, Row
from auricle.device.survey.columns import DTYPES, SCORE_STEPS, Block, Numbers, read_blocks
from auricle.device.survey.filters import DetectionFilter
from auricle.device.survey.precision import precision_curves
from auricle.device.survey.sources import parse_offset
from auricle.device.survey.verdicts import CONFIRMED, REJECTED, RENAMED, VERDICTS, Detection, read_detections
from auricle.lexicon.classifier.labels import names_of, normalised, split_species

Mask = NDArray[np.bool_]
ORDERS = ("newest", "oldest", "highest", "lowest", "species")
_PRUNED_AT = 1 << 15
_MIXERS = (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
"""The constants of SplitMix64 (Steele, Lea and Flood 2014)."""


class Cursor(NamedTuple):
    """A place in the list. It stays one when the detection that was there no longer passes."""

    key: float
    id: int


class Page(NamedTuple):
    """Some ids of the list, how many lie before them and in all, and where the pages on either side begin."""

    ids: list[int]
    position: int
    total: int
    previous: Cursor | None
    next: Cursor | None


def parse_zone(text: str) -> tzinfo:
    """Read `Europe/Oslo`, `UTC` or `UTC+2`, or raise ValueError."""
    offset = text.strip().upper().replace("−", "-").removeprefix("UTC").removeprefix("GMT").strip()
    try:
        return parse_offset(offset or "Z") if offset[:1] in ("", "+", "-") else ZoneInfo(text.strip())
    except (KeyError, OSError) as error:
        raise ValueError(text) from error


def zone_of(setup: Setup, index: IndexConnection) -> tzinfo | None:
    """Return the zone of the log's days: the settings', or else the one that it was written with, or the system's."""
    if (zone := setup.settings.logger.zone()) or not (stored := index.fact("timezone")):
        return zone
    try:
        return parse_zone(stored) if stored.startswith("UTC") else ZoneInfo(stored)
    except (KeyError, ValueError, OSError):  # This computer does not know it. The page says which it uses.
        return None


def clips_folder_of(setup: Setup, index: IndexConnection) -> Path:
    """Return the clips' folder: the settings', or else the one that the log was written with, if that is here."""
    settings, stored = setup.settings.logger, index.fact("folder")
    if not settings.folder and stored and os.path.isdir(stored):  # noqa: PTH112 (this one never raises)
        return Path(stored)
    return settings.clips_folder(setup.state_dir)


class Catalog:
    """Read the part of the log that a filter selects. `zone` decides where days begin."""

    def __init__(self, index: IndexConnection, zone: tzinfo | None, wanted: DetectionFilter | None = None) -> None:
        self.index, self.zone, self.wanted = index, zone, wanted or DetectionFilter()
        self.stations = {row["id"]: row for row in index.stream("SELECT * FROM stations")}
        labels = dict(index.tuples("SELECT id, name FROM labels"))
        self.names: list[str] = sorted(set(labels.values()), key=lambda name: (split_species(name)[0].casefold(), name))
        self.sites: list[str] = sorted({station["site"] for station in self.stations.values()})
        self.name_codes = _codes(labels, self.names)
        """By a label's id, the position of its name in `names`."""
        self.site_codes = _codes({number: row["site"] for number, row in self.stations.items()}, self.sites)

    @property
    def zone_name(self) -> str:
        return str(self.zone) if self.zone else f"this computer’s time zone, now {datetime.now().astimezone():UTC%z}"

    @cached_property
    def tag_codes(self) -> list[int]:
        """List the positions in `names` that the filter's tag stands for, by any of a species' names."""
        tag = normalised(self.wanted.tag)
        return [code for code, name in enumerate(self.names) if tag and tag in names_of(name)]

    def local(self, wall: float) -> datetime:
        return datetime.fromtimestamp(round(wall, 3), UTC).astimezone(self.zone)

    def source(self, row: Row) -> Row:
        """Return the file that a clip or a level was imported from, or nothing."""
        if row["clock"] != IMPORTED:
            return {}
        return next(iter(self.index.query("SELECT * FROM sources WHERE boot = ?", row["boot"])), {})

    def clip(self, number: int) -> Row:
        return self.index.query("SELECT * FROM clips WHERE id = ?", number)[0]

    def detection(self, number: int) -> Detection | None:
        return next(iter(read_detections(self.index, "id", number)), None)

    def detections(self, clip: int) -> list[Detection]:
        """List all of a clip's detections, whether they pass or not."""
        return read_detections(self.index, "clip", clip)

    def passing(self) -> Iterator[Block]:
        """Yield the detections that pass, in blocks of which none is empty."""
        if not (self.wanted.best or self.wanted.sample):
            return self._filtered()
        return iter([self._chosen] if len(self._chosen) else [])

    def minutes(self) -> Iterator[Block]:
        """Yield the levels of the chosen days and stations."""
        for block in read_blocks(self.index, "levels"):
            if len(block := _where(block, self._when_and_where(block))):
                yield block

    def count(self) -> int:
        return sum(map(len, self.passing()))

    def labels(self) -> dict[str, int]:
        """Count the detections of each label."""
        counts = np.zeros(len(self.name_codes), np.int64)
        for block in self.passing():
            counts += np.bincount(block["label"], minlength=len(counts))
        by_name = np.bincount(self.name_codes, counts, len(self.names)).astype(int).tolist()
        return {name: count for name, count in zip(self.names, by_name, strict=False) if count}

    def page(self, order: str, size: int, start: Cursor | None = None) -> Page:
        """List `size` detections in one of the `ORDERS`, from `start` on."""
        ahead, behind, position, total = _Lowest(size + 1), _Lowest(size), 0, 0
        for block in self.passing():
            keys, ids = self._sort_keys(block, order), block["id"].astype(np.int64)
            total += len(block)
            if start and (earlier := (keys < start.key) | ((keys == start.key) & (ids < start.id))).any():
                position += int(earlier.sum())
                behind.offer(-keys[earlier], -ids[earlier])
                keys, ids = keys[~earlier], ids[~earlier]
            ahead.offer(keys, ids)
        following, before = ahead.result(), behind.result()
        previous = Cursor(-before[-1].key, -before[-1].id) if before else None
        return Page(
            [each.id for each in following[:size]], position, total, previous, next(iter(following[size:]), None)
        )

    def passes(self, detection: Detection) -> bool:
        return bool(self._marked[0][detection.id])

    def has_passing(self, clip: int) -> bool:
        return bool(self._marked[1][clip])

    def admits(self, row: Row) -> bool:
        """Tell whether a row of any table is of the chosen days and stations."""
        return self.span[0] <= row["wall"] < self.span[1] and self.admits_station(row["station"])

    def admits_station(self, station: int) -> bool:
        return self._stations_wanted is None or bool(self._stations_wanted[station])

    @cached_property
    def span(self) -> tuple[float, float]:
        """Return the Unix times between which the chosen days lie."""
        first, last = self.wanted.first_day, self.wanted.last_day
        return (
            datetime.combine(first, time(), self.zone).timestamp() if first else -math.inf,
            datetime.combine(last + timedelta(1), time(), self.zone).timestamp() if last else math.inf,
        )

    @cached_property
    def _marked(self) -> tuple[Mask, Mask]:
        """Mark, by id, the detections that pass and the clips that have one."""
        newest = self.index.tuples("SELECT (SELECT max(id) FROM detections), (SELECT max(id) FROM clips)")[0]
        detections, clips = (np.zeros((number or 0) + 1, np.bool_) for number in newest)
        for block in self.passing():
            detections[block["id"]] = clips[block["clip"]] = True
        return detections, clips

    @cached_property
    def _stations_wanted(self) -> Mask | None:
        asked = {name: value for name in ("site", "recorder", "channel") if (value := getattr(self.wanted, name))}
        if not asked:
            return None
        wanted = np.zeros(len(self.site_codes), np.bool_)
        wanted[[number for number, row in self.stations.items() if asked.items() <= row.items()]] = True
        return wanted

    def _when_and_where(self, block: Block) -> list[Mask]:
        (start, end), masks = self.span, []
        if (start, end) != (-math.inf, math.inf):
            masks.append((block["wall"] >= start) & (block["wall"] < end))
        if self._stations_wanted is not None:
            masks.append(self._stations_wanted.take(block["station"]))
        return masks

    def _filtered(self) -> Iterator[Block]:
        wanted, labels = self.wanted, np.isin(self.name_codes, self.tag_codes)
        verdicts, accepted = np.isin(VERDICTS, wanted.verdicts), np.isin(VERDICTS, (CONFIRMED, RENAMED))
        thresholds = self._thresholds() if wanted.precision else None
        for block in read_blocks(self.index, "detections"):
            masks = self._when_and_where(block)
            if wanted.tag:
                masks.append(labels.take(block["label"]))
            if wanted.verdicts:
                masks.append(verdicts.take(block["verdict"]))
            if wanted.min_score:
                masks.append(block["score"] >= math.ceil(wanted.min_score * SCORE_STEPS - 1e-6))
            if thresholds is not None:
                masks.append(block["verdict"] != VERDICTS.index(REJECTED))
                masks.append(accepted.take(block["verdict"]) | (block["score"] >= thresholds.take(block["label"])))
            if len(block := _where(block, masks)):
                yield block

    def _thresholds(self) -> Numbers:
        """Return each label's threshold. One with too few verdicts, or too poor, has one that nothing reaches."""
        thresholds = np.full(len(self.name_codes), SCORE_STEPS + 1, np.int64)
        for label, curve in precision_curves(self.index).items():
            if point := curve.threshold(self.wanted.precision):
                thresholds[label] = round(point.score * SCORE_STEPS)
        return thresholds

    @cached_property
    def _chosen(self) -> Block:
        """Choose the best, or a sample, of each species. What cannot beat the last so far is let go at once."""
        count, last = self.wanted.best or self.wanted.sample, np.full(len(self.names), np.inf)

        def pruned(blocks: list[Block]) -> Block:
            rows = np.concatenate(blocks)
            names, keys = self.name_codes[rows["label"]], self._choice_keys(rows)
            order = np.lexsort((rows["id"], keys, names))
            rank = np.arange(len(order)) - np.searchsorted(names[order], names[order])
            last[names[order[rank == count - 1]]] = keys[order[rank == count - 1]]
            return np.asarray(rows[order[rank < count]])

        held, waiting = [np.empty(0, DTYPES["detections"])], 0
        for block in self._filtered():
            held.append(block[self._choice_keys(block) < last.take(self.name_codes.take(block["label"]))])
            if (waiting := waiting + len(held[-1])) > max(_PRUNED_AT, len(held[0])):
                held, waiting = [pruned(held)], 0
        return pruned(held)

    def _choice_keys(self, block: Block) -> NDArray[Any]:
        """Rank for `best` by score. For `sample`, hash when and where it was, so that a sample outlives an analysis."""
        if self.wanted.best:
            return np.asarray(-block["score"])
        mixed = np.rint(block["wall"] * 1000).astype(np.int64).view(np.uint64)
        mixed += (block["station"].astype(np.uint64) << np.uint64(44)) + (
            block["label"].astype(np.uint64) << np.uint64(28)
        )
        mixed ^= np.uint64(self.wanted.seed * _MIXERS[0] % (1 << 64))
        for multiplier in _MIXERS:
            mixed *= np.uint64(multiplier)
            mixed ^= mixed >> np.uint64(32)
        return np.asarray(mixed >> np.uint64(12), np.float64)

    def _sort_keys(self, block: Block, order: str) -> NDArray[np.float64]:
        if order in ("newest", "oldest"):
            return np.asarray(block["wall"] * (-1.0 if order == "newest" else 1.0), np.float64)
        keys = np.asarray(block["score"] * (1.0 if order == "lowest" else -1.0), np.float64)
        if order == "species":
            keys += self.name_codes.take(block["label"]) * 2.0 * SCORE_STEPS
        return keys


class _Lowest:
    """Keep the lowest few of the keys that are offered, and among equals the lowest ids."""

    def __init__(self, count: int) -> None:
        self._count, self._keys, self._ids = count, np.empty(0), np.empty(0, np.int64)

    def offer(self, keys: NDArray[np.float64], ids: Numbers) -> None:
        if len(self._keys) == self._count:
            keys, ids = keys[near := keys <= self._keys[-1]], ids[near]
        if len(keys) > self._count:
            keys, ids = keys[near := keys <= np.partition(keys, self._count)[self._count]], ids[near]
        if len(keys):
            keys, ids = np.concatenate((self._keys, keys)), np.concatenate((self._ids, ids))
            order = np.lexsort((ids, keys))[: self._count]
            self._keys, self._ids = keys[order], ids[order]

    def result(self) -> list[Cursor]:
        return list(map(Cursor, self._keys.tolist(), self._ids.tolist()))


def _where(block: Block, masks: list[Mask]) -> Block:
    return np.asarray(block.compress(np.logical_and.reduce(masks))) if masks else block


def _codes(texts: dict[int, str], ordered: list[str]) -> Numbers:
    positions, codes = {text: at for at, text in enumerate(ordered)}, np.zeros(max(texts, default=0) + 1, np.int64)
    codes[list(texts)] = [positions[text] for text in texts.values()]
    return codes
