"""Put one file through the logger. This runs in any process, on any machine that shares the files.

A worker never touches the index. It leaves its clips and rows in a folder of its own, which the importer then takes
in, so a worker that dies, or a file that is done twice, changes nothing in the log.
"""

import json
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from secrets import token_hex
from typing import TextIO

from auricle import __version__
from auricle.device.audio.files import open_audio
from auricle.device.config.logger import LoggerSettings
from auricle.device.modes.logger import clip_files
from auricle.device.modes.logger.clip_files import Fields, GrowingWav
from auricle.device.modes.logger.clip_writer import ClipWriter, TagRules, load_tag_rules
from auricle.device.modes.logger.disk import DiskFullError, room
from auricle.device.modes.logger.index import IMPORTED, Row
from auricle.device.modes.logger.logbook import MinuteMeter
from auricle.device.modes.logger.schedule import Schedule, Timeline
from auricle.device.modes.logger.selector import STEP, ClipSelector
from auricle.device.modes.logger.sources import SourceFile
from auricle.device.storage.clock import Stamp
from auricle.dsp import Floats
from auricle.dsp.condition import Conditioner
from auricle.lexicon.errors import AuricleError, UsageError
from auricle.lexicon.storage import sync

ROWS_FILE = "rows.jsonl"


@dataclass(frozen=True)
class ImportJob:
    source: SourceFile
    wall: float
    settings: LoggerSettings
    channel: int | None
    staging: Path
    version: str = __version__


@dataclass(frozen=True)
class ImportResult:
    """The folder that holds a file's clips and rows, how much sound was read, and why no more could be."""

    folder: Path | None
    seconds: float = 0.0
    trouble: str | None = None


class StagedRecording:
    """Write one file's clips, numbered from 0, and their rows. It is a `ClipDestination`."""

    def __init__(self, job: ImportJob, folder: Path, rows: TextIO) -> None:
        self._job, self._folder, self._rows = job, folder, rows
        self._count = 0
        self._wav: GrowingWav | None = None

    @property
    def _path(self) -> Path:
        return self._folder / f"{self._count}.wav"

    def add_row(self, table: str, row: Row) -> None:
        print(json.dumps([table, row | {"clock": IMPORTED}]), file=self._rows)

    def begin(self, clip: Row) -> None:
        free, limit = room(replace(self._job.settings, quota_mb=None), self._folder, 0)
        if free <= 0:
            raise DiskFullError(f"{self._job.staging.parent} has reached {limit}")
        source = self._job.source
        fields = clip_files.opening_fields(clip | {"clock": IMPORTED}, source.origin)
        fields |= {"Original Filename": source.path.name, "Auricle|Source": str(source.path)}
        fields["Auricle|Offset"] = fields["Auricle|Monotonic"]
        self._wav = GrowingWav(self._path, clip["rate"], fields, sync=False)

    def append(self, pcm: bytes) -> None:
        if self._wav:
            self._wav.append(pcm)

    def finish(self, clip: Row, fields: Fields) -> Path | None:
        self.close()
        clip = clip | clip_files.seal_clip(self._folder, clip | {"name": self._path.name}, fields, sync=False)
        if clip["state"] != "kept":
            return None
        path = clip_files.to_flac(self._path, clip["rate"]) if self._job.settings.format == "flac" else self._path
        self.add_row("clips", clip | {"name": path.name, "bytes": path.stat().st_size})
        with path.open("rb") as file:  # This starts the writing, so that the sync at the end has little to wait for.
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        self._count += 1
        return path

    def discard(self) -> None:
        self.close()
        self._path.unlink(missing_ok=True)

    def close(self) -> None:
        if self._wav:
            self._wav.close()
        self._wav = None


def import_file(job: ImportJob) -> ImportResult:
    """Stage a file. What is wrong with the file is in the result; what is wrong with the set-up is raised."""
    if job.version != __version__:
        raise UsageError(f"a worker has Auricle {__version__}, and this machine {job.version}; install the same")
    if not job.staging.is_dir():
        raise UsageError(f"a worker cannot see {job.staging.parent}; it must have the same path on every machine")
    rules = load_tag_rules(job.settings, keep=True)
    (folder := job.staging / f"{job.source.key}.{token_hex(4)}").mkdir()
    with (folder / ROWS_FILE).open("w") as rows:
        staged = StagedRecording(job, folder, rows)
        try:
            seconds, trouble = _listen(job, rules, staged)
        finally:
            staged.close()
    with os.scandir(folder) as entries:
        for clip in (entry for entry in entries if entry.name != ROWS_FILE):
            sync(Path(clip.path))
    sync(folder)
    return ImportResult(folder, seconds, trouble)


def _listen(job: ImportJob, rules: TagRules | None, staged: StagedRecording) -> tuple[float, str | None]:
    origin = job.source.origin
    settings = replace(job.settings, latitude=origin.latitude, longitude=origin.longitude)
    timeline = Timeline(Stamp(job.wall, job.source.key, 0.0, True), 0.0, live=False)
    meter = MinuteMeter(timeline, settings.calibration_db, partial(staged.add_row, "levels"))
    selector, count, trouble = None, 0, None
    sound = _read_sound(job)
    while True:
        try:
            rate, samples = next(sound)
        except StopIteration:
            break
        except AuricleError as error:
            trouble = str(error)
            break
        if selector is None:
            new_writer = partial(ClipWriter, settings, rules, staged, rate)
            selector = ClipSelector(settings, Schedule(settings), timeline, new_writer, rate=rate, origin_s=0.0)
        meter.feed(samples, rate, count / rate)
        selector.feed(samples)
        count += len(samples)
    if selector is None:
        return 0.0, trouble or f"{job.source.path}: there is no sound in it"
    meter.flush()
    selector.flush()
    return count / selector.rate, trouble


def _read_sound(job: ImportJob) -> Iterator[tuple[int, Floats]]:
    """Yield a file's one channel at its own rate. A card that fails in mid-file ends that file, and no other."""
    path = job.source.path
    try:
        with open_audio(path, block_s=1.0) as stream:
            if job.channel and job.channel > stream.channels:
                raise AuricleError(f"{path}: audio.channel is {job.channel}, and it has {stream.channels}")
            conditioner = Conditioner(stream.rate, stream.channels, channel=job.channel and job.channel - 1)
            for samples in map(conditioner.feed, stream.frames):
                yield from ((stream.rate, samples[start : start + STEP]) for start in range(0, len(samples), STEP))
    except OSError as error:
        raise AuricleError(f"{path}: {error.strerror}") from error
