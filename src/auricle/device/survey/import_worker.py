"""Put one file through the logger. This runs in any process, on any machine that shares the files.

A worker never touches the index. It leaves its clips and rows in a folder of its own, which the importer then takes
in, so a worker that dies, or a file that is done twice, changes nothing in the log.
"""

import json
import os
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from secrets import token_hex
from typing import TextIO

import numpy as np

from auricle import __version__
from auricle.common.errors import AuricleError, UsageError
from auricle.common.files import sync
from auricle.device.audio.files import open_audio
from auricle.device.config.logger import LoggerSettings
from auricle.device.modes.logger import clip_files
from auricle.device.modes.logger.analysis import describe_analysis
from auricle.device.modes.logger.clip_files import Fields, GrowingWav
from auricle.device.modes.logger.clip_writer import ClipWriter
from auricle.device.modes.logger.disk import DiskFullError, room
from auricle.device.modes.logger.index import IMPORTED, Row
from auricle.device.modes.logger.logbook import MinuteMeter
from auricle.device.modes.logger.schedule import Schedule, Timeline
from auricle.device.modes.logger.selector import ClipSelector
from auricle.device.modes.logger.tagging import ClipMark, TagRules, load_tag_rules
from auricle.device.storage.clock import Stamp
from auricle.device.survey.sources import SourceFile
from auricle.device.survey.triggered import Marker, find_markers, stretches
from auricle.dsp import Floats
from auricle.dsp.condition import Conditioner

ROWS_FILE = "rows.jsonl"


@dataclass(frozen=True)
class ImportJob:
    source: SourceFile
    wall: float
    settings: LoggerSettings
    channel: int | None
    staging: Path
    analysis_key: str
    copy: bool = True
    version: str = __version__


@dataclass(frozen=True)
class ImportResult:
    """The folder that holds a file's clips and rows, how much sound was read, and why no more could be."""

    folder: Path | None
    seconds: float = 0.0
    trouble: str | None = None
    rate: int = 0
    channels: int = 1
    skipped_s: float = 0.0
    out_of_range: int = 0


class StagedChannel:
    """Write the clips of one channel of a file, numbered from 0, and their rows. It is a `ClipDestination`."""

    def __init__(self, job: ImportJob, folder: Path, rows: TextIO, channel: int) -> None:
        self._job, self._folder, self._rows, self._channel = job, folder, rows, channel
        self._count = 0
        self._wav: GrowingWav | None = None
        self.skipped_s = 0.0
        """How much later the present sound was heard than it lies in a file whose quiet was left out."""

    @property
    def _path(self) -> Path:
        return self._folder / f"{self._channel}-{self._count}.wav"

    def add_row(self, table: str, row: Row, marks: Sequence[ClipMark] = ()) -> None:
        print(json.dumps([table, self._channel, row | {"clock": IMPORTED}, marks]), file=self._rows)

    def begin(self, clip: Row) -> None:
        free, limit = room(replace(self._job.settings, quota_mb=None), self._folder, 0)
        if free <= 0:
            raise DiskFullError(f"{self._job.staging.parent} has reached {limit}")
        source = self._job.source
        fields = clip_files.opening_fields(clip | {"clock": IMPORTED}, source.origin)
        fields |= {"Original Filename": source.path.name, "Auricle|Source": str(source.path)}
        fields |= {"Auricle|Offset": fields["Auricle|Monotonic"], "Auricle|Channel": str(self._channel)}
        self._wav = GrowingWav(self._path, clip["rate"], fields, sync=False)

    def append(self, pcm: bytes) -> None:
        if self._wav:
            self._wav.append(pcm)

    def finish(self, clip: Row, marks: list[ClipMark], fields: Fields) -> Path | None:
        clip, path = clip | {"skipped_s": self.skipped_s}, None
        if self._wav:
            self.close()
            clip |= clip_files.seal_clip(self._folder, clip | {"name": self._path.name}, fields, sync=False)
            path = clip_files.to_flac(self._path, clip["rate"]) if self._job.settings.format == "flac" else self._path
            clip |= {"name": path.name, "bytes": path.stat().st_size}
            with path.open("rb") as file:  # This starts the writing, so that the last sync has little to wait for.
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
            self._count += 1
        self.add_row("clips", clip, marks)
        return path

    def discard(self) -> None:
        self.close()
        self._path.unlink(missing_ok=True)

    def close(self) -> None:
        if self._wav:
            self._wav.close()
        self._wav = None


class ChannelListener:
    """Put one channel of a file through the logger. `further` is whether another channel counts the time heard."""

    def __init__(
        self, job: ImportJob, rules: TagRules | None, staged: StagedChannel, rate: int, *, further: bool
    ) -> None:
        self._rules, self._staged, self._rate, self._copy = rules, staged, rate, job.copy
        self._settings, self._schedule = job.settings, Schedule(job.settings)
        self._timeline = Timeline(Stamp(job.wall, job.source.key, 0.0, True), 0.0, live=False)
        self._meter = MinuteMeter(
            self._timeline,
            self._schedule,
            job.settings.calibration_db,
            lambda row: staged.add_row("levels", row | {"further_channel": further}),
        )
        self._conditioner = Conditioner(rate, 1)
        self._selector: ClipSelector | None = None
        self.count = 0

    def feed(self, recorded: Floats) -> None:
        if self._selector is None:
            new_writer = partial(ClipWriter, self._settings, self._rules, self._staged, self._rate, copy=self._copy)
            timing = (self._settings, self._schedule, self._timeline, new_writer)
            self._selector = ClipSelector(*timing, rules=self._rules, rate=self._rate, origin_s=self.count / self._rate)
        recorded = np.ascontiguousarray(recorded)
        samples = self._conditioner.feed(recorded[:, None])
        if not np.isfinite(np.dot(recorded, recorded)):
            recorded = samples
        self._meter.feed(samples, self._rate, self.count / self._rate)
        self._selector.feed(samples, recorded)
        self.count += len(samples)

    def skip(self, count: int, stored: int) -> None:
        """Pass over quiet that the recorder left out. So many samples of the file lie before what follows."""
        self._end_stretch()
        self._meter.skip(count, self._rate, self.count / self._rate)
        self.count += count
        self._staged.skipped_s = (self.count - stored) / self._rate

    def flush(self) -> None:
        self._end_stretch()
        self._meter.flush()

    def _end_stretch(self) -> None:
        if self._selector:
            self._selector.flush()
        self._selector = None


def import_file(job: ImportJob) -> ImportResult:
    """Stage a file. What is wrong with the file is in the result; what is wrong with the set-up is raised."""
    if job.version != __version__:
        raise UsageError(f"a worker has Auricle {__version__}, and this machine {job.version}; install the same")
    if not job.staging.is_dir():
        raise UsageError(f"a worker cannot see {job.staging.parent}; it must have the same path on every machine")
    if describe_analysis(job.settings, job.channel).key != job.analysis_key:
        raise UsageError("a model or its labels changed during the import, or differ on a worker; run it again")
    origin = job.source.origin
    job = replace(job, settings=replace(job.settings, latitude=origin.latitude, longitude=origin.longitude))
    rules = load_tag_rules(job.settings, keep=True)
    (folder := job.staging / f"{job.source.key}.{token_hex(4)}").mkdir()
    with (folder / ROWS_FILE).open("w") as rows:
        result = _listen(job, rules, folder, rows)
    with os.scandir(folder) as entries:
        for clip in (entry for entry in entries if entry.name != ROWS_FILE):
            sync(Path(clip.path))
    sync(folder)
    return replace(result, out_of_range=rules.out_of_range if rules else 0)


def _listen(job: ImportJob, rules: TagRules | None, folder: Path, rows: TextIO) -> ImportResult:
    """Hear each channel of a file. A card that fails in mid-file ends that file, and no other."""
    path, phase = job.source.path, job.source.marker_phase
    with ExitStack() as stack:
        try:
            markers = [] if phase is None else find_markers(path, phase)
            stream = stack.enter_context(open_audio(path))
        except AuricleError as error:
            return ImportResult(folder, trouble=str(error))
        if job.channel and job.channel > stream.channels:
            return ImportResult(folder, trouble=f"{path}: audio.channel is {job.channel}, and it has {stream.channels}")
        if markers and job.settings.trigger == "sound":  # Each stretch opens on its sound, with no background before.
            job = replace(job, settings=replace(job.settings, trigger="continuous"))
        listeners: dict[int, ChannelListener] = {}
        for channel in [job.channel] if job.channel else range(1, stream.channels + 1):
            staged = stack.enter_context(closing(StagedChannel(job, folder, rows, channel)))
            listeners[channel] = ChannelListener(job, rules, staged, stream.rate, further=bool(listeners))
        parts, trouble = stretches(stream.frames, markers), None
        while True:
            try:
                part = next(parts, None)
            except (AuricleError, OSError) as error:
                part, trouble = None, f"{path}: {error.strerror}" if isinstance(error, OSError) else str(error)
            if part is None:
                break
            for channel, listener in listeners.items():
                if isinstance(part, Marker):
                    listener.skip(part.left_out, part.end)
                else:
                    listener.feed(part[:, channel - 1])
        for listener in listeners.values():
            listener.flush()
    if not (seconds := listener.count / stream.rate):
        trouble = trouble or f"{path}: there is no sound in it"
    return ImportResult(folder, seconds, trouble, stream.rate, len(listeners), staged.skipped_s)
