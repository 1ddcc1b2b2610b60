"""Answer the review page: search the logger's clips, draw and send them, and take verdicts. It needs no daemon.

The page shows 24 clips at a time, newest first. A picture has a tag and 2 s on either side, up to a minute in all, and
reaches 12 kHz unless the user chooses otherwise or the clip is ultrasonic.
"""

import math
import os
import tempfile
import threading
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any, BinaryIO

from auricle.device.config.setup import Setup
from auricle.device.modes.logger.activity import count_activity, sun_hours
from auricle.device.modes.logger.catalog import Catalog, ClipFilter, Detection
from auricle.device.modes.logger.clip_files import find_clip
from auricle.device.modes.logger.export import LogExport
from auricle.device.modes.logger.index import Row, edit_catalog, prepare_catalog, read_catalog
from auricle.device.web.messages import HttpError, Parts, Request, Response, file_response, response
from auricle.lexicon.classifier.labels import split_species
from auricle.lexicon.events import Record

PAGE_CLIPS = 24
ACTIVITY_DAYS = 92
_FILTERS = ("from", "to", "tag", "min_score", "verdict", "recorder")


class ReviewApi:
    """Answer the review page. `setup` gives the settings in force, and `live` says whether there is a daemon."""

    def __init__(self, setup: Callable[[], Setup], *, live: bool) -> None:
        self._setup, self._live = setup, live
        self._preparing, self._prepared = threading.Lock(), False
        self._exporting = threading.Lock()
        self._drawing = threading.Semaphore(2)  # This bounds the memory that pictures take.

    @contextmanager
    def _catalog(self, wanted: ClipFilter | None = None) -> Iterator[Catalog]:
        setup = self._setup()
        with self._preparing:
            if not self._prepared:
                self._prepared = prepare_catalog(setup.state_dir)
        with read_catalog(setup.state_dir) as index:
            yield Catalog(index, setup.settings.logger.zone(), wanted)

    @property
    def _folder(self) -> Path:
        return self._setup().settings.logger.clips_folder(self._setup().state_dir)

    def choices(self) -> Record:
        settings = self._setup().settings
        with self._catalog() as catalog:
            labels = [_names(label) | {"count": count} for label, count in catalog.labels().items()]
            return {
                "title": " · ".join(filter(None, (settings.name, settings.room))),
                "live": self._live,
                "labels": sorted(labels, key=lambda each: each["common"].casefold()),
                "recorders": catalog.recorders(),
            }

    def clips(self, request: Request) -> Record:
        before = int(_number(request, "before", 0, 1e18)) if "before" in request.query else None
        with self._catalog(_filter(request)) as catalog:
            clips = catalog.newest(PAGE_CLIPS + 1, before=before)
            records = [self._clip_record(catalog, clip) for clip in clips[:PAGE_CLIPS]]
            more = len(clips) > PAGE_CLIPS
            return {"count": catalog.count() if more or before else len(clips), "more": more, "clips": records}

    def _clip_record(self, catalog: Catalog, clip: Row) -> Record:
        detections, source = catalog.detections(clip), catalog.source(clip)
        doubt = " (clock not set)" if clip["clock"] == "unsynced" else ""
        return {
            **{name: clip[name] for name in ("id", "seconds", "rate", "low_hz", "high_hz")},
            "time": f"{datetime.fromtimestamp(clip['wall'], catalog.zone):%Y-%m-%d %H:%M:%S}{doubt}",
            "present": find_clip(self._folder, clip["name"]) is not None,
            "shown": next(filter(catalog.passes, detections), detections[0]).rank,
            "detections": list(map(_detection_record, detections)),
            "recorder": source.get("recorder"),
            "site": source.get("site"),
            "source": Path(source["path"]).name if source else None,
            "offset_s": clip["monotonic"] if source else None,
        }

    def _file(self, number: str) -> Path:
        with self._catalog() as catalog:
            if path := find_clip(self._folder, _clip(catalog, number)["name"]):
                return path
        raise HttpError(404, "that clip's file is not here")

    def sound(self, number: str) -> Response:
        return file_response(self._file(number))

    def spectrogram(self, request: Request, number: str) -> Response:
        from auricle.device.modes.logger.spectrogram import draw_spectrogram

        start_s = _number(request, "start", 0, 3600)
        end_s, top_hz = _number(request, "end", start_s, 3660), _number(request, "top_hz", 100, 384000)
        path = self._file(number)
        with self._drawing:
            return response(draw_spectrogram(path, start_s, end_s, top_hz), "image/png")

    def verdict(self, request: Request, number: str) -> Record:
        rank, verdict = request.value("rank", int, required=False) or 0, request.value("verdict", str)
        label = request.value("label", str, required=False) or ""
        with edit_catalog(self._setup().state_dir) as index:
            catalog = Catalog(index, None)
            catalog.judge(clip := _clip(catalog, number), rank, verdict, label)
            return {"detections": list(map(_detection_record, catalog.detections(clip)))}

    def activity(self, request: Request) -> Record:
        settings = self._setup().settings.logger
        with self._catalog(_filter(request).without_rejected()) as catalog:
            hours = count_activity(catalog, last_days=ACTIVITY_DAYS)
        return {
            "days": [day.isoformat() for day in hours.days],
            "clips": _table(hours.clips),
            "leq": _table(hours.leq_dbfs + (settings.calibration_db or 0)),
            "unit": "dBFS" if settings.calibration_db is None else "dB SPL",
            "sun": [sun_hours(day, settings) for day in hours.days],
            "zone": settings.timezone or "the device’s local time",
            "unsynced": hours.unsynced,
        }

    def export(self, request: Request) -> Response:
        """Zip the tables. The scratch files go beside the index, since /tmp may count as the daemon's memory."""
        scratch = self._setup().state_dir
        scratch_or_tmp = scratch if os.access(scratch, os.W_OK) else None
        with self._exporting, self._catalog(_filter(request)) as catalog:
            packed = tempfile.TemporaryFile(dir=scratch_or_tmp)  # noqa: SIM115 (`_sent` closes it)
            with tempfile.TemporaryDirectory(prefix=".export-", dir=scratch_or_tmp) as folder:
                export = LogExport(catalog, self._folder, Path(folder))
                for write in (export.csv, export.species, export.raven):
                    write()
                with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                    for path in sorted(Path(folder).iterdir()):
                        archive.write(path, path.name)
        headers = {"Content-Disposition": 'attachment; filename="field-log.zip"', "Content-Length": str(packed.tell())}
        return response(_sent(packed), "application/zip", headers=headers)


def _filter(request: Request) -> ClipFilter:
    return ClipFilter.parse(*(request.query.get(name, "") for name in _FILTERS))


def _number(request: Request, name: str, low: float, high: float) -> float:
    with suppress(KeyError, ValueError):
        if low <= (value := float(request.query[name])) <= high:
            return value
    raise HttpError(400, f"{name} must be a number from {low:g} to {high:g}")


def _clip(catalog: Catalog, number: str) -> Row:
    if clip := catalog.clip(int(number)):
        return clip
    raise HttpError(404, "there is no such clip, or no longer is")


def _names(label: str) -> Record:
    common, scientific = split_species(label)
    return {"label": label, "common": common, "scientific": scientific}


def _detection_record(detection: Detection) -> Record:
    return asdict(detection) | _names(detection.label) | {"tagged": split_species(detection.tagged)[0]}


def _table(values: Any) -> list[list[float | None]]:
    return [[None if math.isnan(value) else round(value, 1) for value in row] for row in values.tolist()]


def _sent(file: BinaryIO) -> Parts:
    with file:
        file.seek(0)
        while part := file.read(1 << 16):
            yield part
