"""Answer the review page: search the detections, draw and play them, take verdicts, and sum up. It needs no daemon."""

import heapq
import math
import os
import tempfile
import threading
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

import bottle
import numpy as np

from auricle.device.config.setup import Setup
from auricle.device.modes.logger.clip_files import SAMPLE_BYTES
from auricle.device.modes.logger.index import FILE_NAME, edit_catalog, read_catalog
from auricle.device.survey.activity import count_activity
from auricle.device.survey.catalog import ORDERS, Catalog, Cursor, clips_folder_of, zone_of
from auricle.device.survey.columns import prepare_catalog
from auricle.device.survey.excerpt import WAV_HEADER_BYTES, Excerpt, find_excerpt
from auricle.device.survey.export import USUAL_FORMATS, write_export
from auricle.device.survey.filters import DetectionFilter
from auricle.device.survey.precision import LEAST_VERDICTS, USUAL_PRECISION, precision_curves
from auricle.device.survey.spectrogram import draw_spectrogram
from auricle.device.survey.summary import day_of, hours_listened, tally
from auricle.device.survey.tables import LogExport
from auricle.device.survey.verdicts import VERDICTS, Detection, judge, known_names, read_detections
from auricle.device.web.messages import HttpError, Parts, Request, Response, response
from auricle.lexicon.classifier.labels import names_of, normalised, split_species
from auricle.lexicon.events import Record

PAGE_SIZE = 24
ACTIVITY_DAYS = 1000
LONGEST_S = 300.0
"""The most sound that is drawn or played at once."""
_NAMES_OFFERED = 20
_OTHERS_SHOWN = 4
_CURVE_POINTS = 100
_REACH_S = 4000


class ReviewApi:
    """Answer the review page. `setup` gives the settings in force, and `live` says whether there is a daemon."""

    def __init__(self, setup: Callable[[], Setup], *, live: bool) -> None:
        self._setup, self._live = setup, live
        self._preparing, self._exporting = threading.Lock(), threading.Lock()
        self._drawing = threading.Semaphore(2)  # This bounds the memory that pictures take.

    @contextmanager
    def _catalog(self, wanted: DetectionFilter | None = None) -> Iterator[Catalog]:
        setup = self._setup()
        if wanted:
            with self._preparing:
                prepare_catalog(setup.state_dir)
        with read_catalog(setup.state_dir) as index:
            yield Catalog(index, zone_of(setup, index), wanted)

    def choices(self) -> Record:
        setup = self._setup()
        with self._catalog(DetectionFilter()) as catalog:
            options = {"config": setup.layers and setup.layers.path, "state-dir": setup.state_dir}
            return {
                "title": " · ".join(filter(None, (setup.settings.name, setup.settings.room))),
                "live": self._live,
                "zone": catalog.zone_name,
                "options": {name: str(path.absolute()) for name, path in options.items() if path},
                **{
                    name: sorted({station[name] for station in catalog.stations.values()} - {""})
                    for name in ("site", "recorder", "channel")
                },
            }

    def detections(self, request: Request) -> Record:
        if (order := request.query.get("order", ORDERS[0])) not in ORDERS:
            raise HttpError(400, f"order must be one of {', '.join(ORDERS)}")
        with self._catalog(DetectionFilter.parse(request.query)) as catalog:
            page = catalog.page(order, PAGE_SIZE, _cursor(request.query.get("start")))
            folder = clips_folder_of(self._setup(), catalog.index)
            return {
                "count": page.total,
                "position": page.position,
                "previous": page.previous and f"{page.previous.key!r}_{page.previous.id}",
                "next": page.next and f"{page.next.key!r}_{page.next.id}",
                "detections": [_card(catalog, folder, _detection(catalog, number)) for number in page.ids],
            }

    def tags(self, request: Request) -> Record:
        """Count, for each tag, what the list would show if it were chosen, and what it would show as it is."""
        wanted = DetectionFilter.parse(request.query)
        with self._catalog(replace(wanted, tag="")) as catalog:
            counts, tag = catalog.labels(), normalised(wanted.tag)
        return {
            "tags": [_names(label) | {"count": count} for label, count in counts.items()],
            "count": sum(count for label, count in counts.items() if not tag or tag in names_of(label)),
        }

    def names(self, request: Request) -> Record:
        """Offer the classes in which some typed text occurs, those that begin with it first."""
        typed = normalised(request.query.get("typed", ""))
        with self._catalog() as catalog:
            found = [name for name in known_names(catalog.index) if typed in name.casefold()]
        best = heapq.nsmallest(_NAMES_OFFERED, found, lambda name: not any(n.startswith(typed) for n in names_of(name)))
        return {"names": list(map(_names, best))}

    def verdicts(self, request: Request) -> Record:
        """Store each change whose detection is as the browser last saw it, and return them all as they now are."""
        changes, answer = request.value("changes", list), dict[str, list[Any]](detections=[], conflicts=[])
        if not (self._setup().state_dir / FILE_NAME).exists():
            raise HttpError(404, "there is no log yet")
        with edit_catalog(self._setup().state_dir) as index, index.transaction() as database:
            for change in map(_checked, changes):
                if not (found := next(iter(read_detections(index, "id", change["id"])), None)):
                    raise HttpError(404, "that detection is gone: its file may have been analysed again")
                if change.get("was") in (None, [found.verdict, found.label, found.note]):
                    texts = {"verdict": found.verdict, "label": "", "note": found.note} | change
                    label = texts["label"] or ("" if "verdict" in change else found.label)
                    judge(index, database, found, texts["verdict"], label, texts["note"])
                else:
                    answer["conflicts"].append(found.id)
                answer["detections"] += map(_standing, read_detections(index, "id", found.id))
        return answer

    def sound(self, request: Request, number: str) -> Response:
        """Send a WAV file that is made as it goes, or the `Range` of it that is asked for, as Safari needs."""
        sound, start_s, end_s = self._excerpt(request, number)
        gain_db, slowed = _number(request, "gain_db", 0, 60, 0), round(_number(request, "slowed", 1, 40, 1))
        count = round((end_s - start_s) * sound.rate)
        span, headers = range(size := WAV_HEADER_BYTES + count * SAMPLE_BYTES), {"Accept-Ranges": "bytes"}
        if asked := request.headers.get("range"):
            if not (span := range(*next(bottle.parse_range_header(asked, size), (0, 0)))):
                raise HttpError(416, "that range is outside the sound", {"Content-Range": f"bytes */{size}"})
            headers["Content-Range"] = f"bytes {span.start}-{span.stop - 1}/{size}"
        parts = sound.wav(round(start_s * sound.rate), count, span, gain_db=gain_db, slowed=slowed)
        opening = [next(parts), next(parts, b"")]  # So that a file that cannot be read is told as such.
        body = (part for part in chain(opening, parts) if part)
        return response(body, "audio/wav", 206 if asked else 200, headers | {"Content-Length": str(len(span))})

    def spectrogram(self, request: Request, number: str) -> Response:
        sound, start_s, end_s = self._excerpt(request, number)
        top_hz = _number(request, "top_hz", 100, 384000)
        with self._drawing:
            return response(draw_spectrogram(sound, start_s, end_s, top_hz), "image/png")

    def _excerpt(self, request: Request, number: str) -> tuple[Excerpt, float, float]:
        start_s = _number(request, "start", -_REACH_S, _REACH_S)
        end_s = _number(request, "end", start_s, start_s + LONGEST_S + 0.01)
        with self._catalog() as catalog:
            clip = catalog.clip(_detection(catalog, int(number)).clip)
            if sound := find_excerpt(catalog, clips_folder_of(self._setup(), catalog.index), clip):
                return sound, start_s, end_s
        raise HttpError(404, "that detection's sound is not here")

    def summary(self, request: Request) -> Record:
        """Count each species by verdict, and by site or by day."""
        by_day = request.query.get("by") == "day"
        with self._catalog(DetectionFilter.parse(request.query)) as catalog:
            found = tally(catalog, by_site=not by_day, by_day=by_day)
            listened = hours_listened(catalog, by_site=not by_day, by_day=by_day)
        hours = {cell[not by_day]: total for cell, total in listened.items()}
        cells = found.days if by_day else found.sites
        columns, (names, rows) = sorted({*hours, *cells.tolist()}), np.unique(found.names, return_inverse=True)
        table, verdicts = (np.zeros((len(names), width), np.int32) for width in (len(columns), len(VERDICTS)))
        table[rows, np.searchsorted(columns, cells)] = found.counts.sum(axis=1)
        np.add.at(verdicts, rows, found.counts)
        species = [
            _names(catalog.names[name]) | {"counts": counts, "verdicts": dict(zip(VERDICTS, each, strict=True))}
            for name, counts, each in zip(names.tolist(), table.tolist(), verdicts.tolist(), strict=True)
        ]
        return {
            "columns": [day_of(each).isoformat() if by_day else catalog.sites[each] for each in columns],
            "hours": [round(hours.get(each, 0), 4) for each in columns],
            "species": sorted(species, key=lambda row: -sum(row["counts"])),
        }

    def activity(self, request: Request) -> Record:
        with self._catalog(DetectionFilter.parse(request.query)) as catalog:
            hours = count_activity(catalog, self._setup().settings.logger, last_days=ACTIVITY_DAYS)
        tables = {"detections": _table(hours.detections), "leq": _table(hours.leq)}
        return vars(hours) | tables | {"days": [day.isoformat() for day in hours.days]}

    def precision(self, request: Request) -> Record:
        """Give each reviewed species' threshold, and the curve of the one that is chosen."""
        with self._catalog(wanted := DetectionFilter.parse(request.query)) as catalog:
            curves, chosen = precision_curves(catalog.index).values(), [catalog.names[at] for at in catalog.tag_codes]
            models = dict(catalog.index.tuples("SELECT model_sha256, model FROM analyses"))
        share = wanted.precision or USUAL_PRECISION
        species = [
            _names(curve.label)
            | {
                "model": models.get(curve.model_sha256, ""),
                "all": curve.points[-1],
                "threshold": curve.threshold(share),
            }
            | {"points": curve.points[:: -math.ceil(len(curve.points) / _CURVE_POINTS)] if chosen else None}
            for curve in curves
            if not wanted.tag or curve.label in chosen
        ]
        return {"precision": share, "least": LEAST_VERDICTS, "species": sorted(species, key=lambda row: row["common"])}

    def export(self, request: Request) -> Response:
        """Zip the tables. The scratch files go beside the index, since /tmp may count as the daemon's memory."""
        scratch = self._setup().state_dir
        scratch_or_tmp = scratch if os.access(scratch, os.W_OK) else None
        formats = ["summary"] if "summary" in request.query else [each for each in USUAL_FORMATS if each != "audacity"]
        with self._exporting, self._catalog(DetectionFilter.parse(request.query)) as catalog:
            packed = tempfile.TemporaryFile(dir=scratch_or_tmp)  # noqa: SIM115 (`_sent` closes it)
            with tempfile.TemporaryDirectory(prefix=".export-", dir=scratch_or_tmp) as folder:
                list(
                    write_export(
                        LogExport(catalog, clips_folder_of(self._setup(), catalog.index), Path(folder)), formats
                    )
                )
                with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                    for path in sorted(filter(Path.is_file, Path(folder).rglob("*"))):
                        archive.write(path, path.relative_to(folder))
        headers = {"Content-Disposition": 'attachment; filename="field-log.zip"', "Content-Length": str(packed.tell())}
        return response(_sent(packed), "application/zip", headers=headers)


def _number(request: Request, name: str, low: float, high: float, default: float | None = None) -> float:
    with suppress(ValueError):
        if low <= (value := float(request.query.get(name, "nan" if default is None else default))) <= high:
            return value
    raise HttpError(400, f"{name} must be a number from {low:g} to {high:g}")


def _cursor(text: str | None) -> Cursor | None:
    if not text:
        return None
    key, _, number = text.partition("_")
    with suppress(ValueError):
        if math.isfinite(float(key)) and 0 <= int(number) < 1 << 62:
            return Cursor(float(key), int(number))
    raise HttpError(400, "start must be a place that this page gave")


def _checked(change: Any) -> Record:
    texts = isinstance(change, dict) and all(type(change.get(name, "")) is str for name in ("verdict", "label", "note"))
    if not texts or type(change.get("id")) is not int or not 0 <= change["id"] < 1 << 62:
        raise HttpError(400, "each change needs a detection's id, and its verdict, label or note as text")
    return dict(change)


def _detection(catalog: Catalog, number: int) -> Detection:
    if found := catalog.detection(number):
        return found
    raise HttpError(404, "there is no such detection, or no longer is")


def _names(label: str) -> Record:
    common, scientific = split_species(label)
    return {"label": label, "common": common, "scientific": scientific}


def _standing(found: Detection) -> Record:
    """Give what a verdict can change."""
    was = {"tagged": split_species(found.tagged)[0], "tagged_score": found.tagged_score, "renamed": bool(found.renamed)}
    return (
        {"id": found.id, "score": found.score, "verdict": found.verdict, "note": found.note} | _names(found.label) | was
    )


def _card(catalog: Catalog, folder: Path, found: Detection) -> Record:
    clip = catalog.clip(found.clip)
    source, sound, station = (
        catalog.source(clip),
        find_excerpt(catalog, folder, clip),
        catalog.stations[clip["station"]],
    )
    query = "SELECT id FROM detections WHERE clip = ? AND start = ? AND id != ? ORDER BY score DESC"
    others = [number for (number,) in catalog.index.tuples(query, found.clip, found.start, found.id)]
    moment = catalog.local(found.wall)
    return _standing(found) | {
        "start": found.start,
        "end": found.end,
        "time": f"{moment:%Y-%m-%d %H:%M:%S} {moment.tzname()}" + (" (clock not set)" * (clip["clock"] == "unsynced")),
        **{name: station[name] for name in ("site", "recorder", "channel")},
        "source": Path(source["path"]).name if source else None,
        "offset_s": clip["monotonic"] + found.start if source else None,
        "clip": {name: clip[name] for name in ("seconds", "state", "low_hz", "high_hz")},
        "sound": sound and {"rate": sound.rate, "extent": sound.extent_s},
        "others": [_standing(_detection(catalog, number)) for number in others[:_OTHERS_SHOWN]],
        "more_others": len(others[_OTHERS_SHOWN:]),
    }


def _table(values: Any) -> list[list[float | None]]:
    return [[None if math.isnan(value) else round(value, 1) for value in row] for row in values.tolist()]


def _sent(file: BinaryIO) -> Parts:
    with file:
        file.seek(0)
        while part := file.read(1 << 16):
            yield part
