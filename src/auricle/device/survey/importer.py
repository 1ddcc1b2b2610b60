"""Import other recorders' files into the log, each in one transaction and in a fixed order.

Only this process writes the index. A file is in the log whole or not at all, so an import can be killed and run again,
and the log does not depend on how many workers there were.
"""

import fcntl
import json
import math
import os
import shutil
import sqlite3
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import TextIO

from auricle.common.errors import AuricleError, UsageError
from auricle.common.files import naming_file
from auricle.device.audio.files import SUFFIXES, open_audio
from auricle.device.config.setup import Setup
from auricle.device.modes.classifier import read_labels
from auricle.device.modes.logger import index as log_index
from auricle.device.modes.logger.analysis import describe_analysis
from auricle.device.modes.logger.clip_files import NAME, clip_name, free_number, is_as_written
from auricle.device.modes.logger.disk import BLOCK_BYTES, FOOTPRINT_SQL, MB, DiskFullError, folder_trouble, footprint
from auricle.device.modes.logger.index import IMPORTED, IndexConnection, Row, edit_catalog, insert, set_fact
from auricle.device.survey import copies
from auricle.device.survey.columns import fill_blocks
from auricle.device.survey.import_pools import JobRunner
from auricle.device.survey.import_worker import ROWS_FILE, ImportJob, ImportResult
from auricle.device.survey.sources import FILE_DATE, GIVEN_START, ImportOptions, SourceFile, inspect_source
from auricle.device.survey.verdicts import carry_verdicts

STAGING = ".import"
"""In the clips' folder, so that a finished clip is only renamed."""
_MOVES = "moves.txt"
"""Each line has a staged clip and its name to be, or the size and the name of a clip that was replaced."""
_RECORDINGS = SUFFIXES | {".wac", ".w4v"}
_MAX_DIFFERENCES = 12
_NOTE_COPY = "INSERT OR REPLACE INTO copies (key, boot) VALUES (?, ?)"
_SYSTEM_FOLDERS = ("System Volume Information", "$RECYCLE.BIN", "lost+found")


@dataclass
class ImportSummary:
    imported: int = 0
    already: int = 0
    failed: int = 0
    cut_short: int = 0
    """Imported as far as they could be read."""
    clips: int = 0
    detections: int = 0
    out_of_range: int = 0
    """Detections that the range model ruled out."""
    again: int = 0
    """Of the files imported, those that were analysed anew or took the place of a copy that broke off."""
    verdicts_unmatched: int = 0
    """Verdicts on those that no detection now has. They are kept."""
    differ: int = 0
    """Of the files already in the log, those that were analysed with other settings."""
    differences: list[str] = field(default_factory=list)
    several_channels: int = 0
    triggered: int = 0
    placed_by_settings: int = 0
    sites: Counter[str] = field(default_factory=Counter)
    seconds: float = 0.0
    times_from: Counter[str] = field(default_factory=Counter)
    """How many files were timed in each way."""

    @property
    def files(self) -> int:
        return self.imported + self.already + self.failed


def find_recordings(paths: Sequence[Path], clips_folder: Path, pass_over: Callable[[str], None]) -> Iterator[Path]:
    """Yield the files that were named and the recordings in the folders, in order, holding one folder at a time."""
    for given in (path.absolute() for path in paths):
        if not given.is_dir():
            yield given
            continue
        for parent, folders, names in os.walk(given, onerror=lambda e: pass_over(f"{e.filename}: {e.strerror}")):
            if Path(parent).resolve().is_relative_to(clips_folder.resolve()):
                pass_over(f"{parent}: these are this log's own clips")
                folders.clear()
                continue
            folders[:] = sorted(name for name in folders if not name.startswith(".") and name not in _SYSTEM_FOLDERS)
            for path in (Path(parent, name) for name in sorted(names) if not name.startswith(".")):
                if path.suffix.lower() in _RECORDINGS:
                    yield path
                else:
                    pass_over(f"{path}: not a recording")


class Importer:
    """Import files and keep the `summary`. `report` is called after each file, with what was wrong with it."""

    def __init__(self, setup: Setup, options: ImportOptions, report: Callable[[str | None], None]) -> None:
        self._setup, self._settings, self._options, self._report = setup, setup.settings.logger, options, report
        self._folder = self._settings.clips_folder(setup.state_dir).absolute()
        self._staging = self._folder / STAGING
        self._times_from: dict[str, str] = {}
        """Of the files that are with the workers, by key."""
        self._used = self._counted_to = self._round = 0
        labels = self._settings.classifier.labels
        self._channel = setup.settings.audio.channel
        self._analysis = describe_analysis(self._settings, self._channel, read_labels(labels) if labels else ())
        self.summary = ImportSummary()

    def run(self, files: Iterable[Path], run_jobs: JobRunner) -> None:
        if self._settings.trigger == "event":
            raise UsageError('logger.trigger is "event", but an import runs no other mode; choose another trigger')
        if trouble := folder_trouble(self._settings, self._setup.state_dir):
            raise AuricleError(trouble)
        with self._alone(), edit_catalog(self._setup.state_dir) as index:
            self._clear_staging(index)
            self._staging.mkdir(parents=True, exist_ok=True)
            self._begin(index)
            try:
                with closing(run_jobs(self._jobs(files, index))) as results:
                    for job, result in results:
                        self._take_in(job, result, index)
                if self._round:
                    with index.transaction() as database:
                        set_fact(database, "unfinished", None)
                fill_blocks(index)
            finally:
                with suppress(OSError, AuricleError):  # Otherwise the next import does it.
                    self._clear_staging(index)

    @contextmanager
    def _alone(self) -> Iterator[None]:
        path = self._setup.state_dir / "import.lock"
        with naming_file(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            lock = path.open("a")
        with lock:
            try:
                fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)  # Unlike flock, forked workers do not inherit this.
            except OSError:
                raise AuricleError(f"another import into {path.parent} is running; wait for it to end") from None
            yield

    def _begin(self, index: IndexConnection) -> None:
        """Note the settings. Under `again`, open a round, or go on with one that was stopped."""
        with index.transaction() as database:
            if self._options.local_zone and not index.fact("timezone"):
                set_fact(database, "timezone", str(self._options.local_zone))
            log_index.remember_settings(database, self._settings)
            if self._options.again:
                self._check_settings_given(index)
                purpose = f"{self._analysis.key} {replace(self._options, restated=frozenset())!r}"
                unfinished, newest = index.fact("unfinished"), index.fact("round") or 0
                self._round = newest + (unfinished != purpose)
                set_fact(database, "round", self._round)
                set_fact(database, "unfinished", purpose)

    def _check_settings_given(self, index: IndexConnection) -> None:
        """Keep a forgotten --config from replacing days of a classifier's work with nothing."""
        classified = "SELECT 1 FROM sources JOIN analyses ON analyses.id = analysis WHERE model != '' LIMIT 1"
        if self._setup.layers and self._setup.layers.path is None and index.query(classified):
            raise UsageError("--again has no settings, and would replace a classifier's detections; give --config")

    def _jobs(self, files: Iterable[Path], index: IndexConnection) -> Iterator[ImportJob]:
        for path in files:
            try:
                job = self._job(inspect_source(path, self._options), index)
            except AuricleError as error:
                self._fail(str(error))
                continue
            if job:
                yield job
            else:
                self.summary.already += 1
                self._report(None)

    def _job(self, source: SourceFile, index: IndexConnection) -> ImportJob | None:
        """Say what is to be done with a file, or nothing if the log has it."""
        known = copies.known_as(source, index)
        if source.key in self._times_from or (known and known["boot"] in self._times_from):
            return None
        if known:
            if known["boot"] not in (source.key, source.sampled_key):  # It is a copy of that one, which broke off.
                return None
            unread = known["cut_short"] and known["bytes"] and not known["sha256"]  # Its card failed in mid-file.
            if not unread and (not self._options.again or known["round"] == self._round):
                self._meet_again(source, known, index)
                return None
            if known["boot"] != source.key:  # Index format 1 gave it another key, which it keeps.
                with index.transaction() as database:
                    database.execute(_NOTE_COPY, (source.key, known["boot"]))
            source = self._as_before(source, known)
        if self._settings.range.model and source.origin.latitude is None:
            cause = "it does not say where it was made, which logger.range needs"
            raise AuricleError(f"{source.path}: {cause}; set logger.latitude and logger.longitude")
        wall, self._times_from[source.key] = self._start_of(source, known)
        return ImportJob(
            source, wall, self._settings, self._channel, self._staging, self._analysis.key, self._options.copy
        )

    def _meet_again(self, source: SourceFile, known: Row, index: IndexConnection) -> None:
        """Note where a known file now is, if it has moved, and how this import's settings differ from its own."""
        if copies.original(known) is None:
            with index.transaction() as database:
                query = "UPDATE sources SET path = :path, location = :location WHERE boot = :boot"
                database.execute(query, known | _whereabouts(source.path))
        earlier = index.query("SELECT settings FROM analyses WHERE id = ?", known["analysis"])
        differences = self._analysis.differences(earlier[0]["settings"]) if earlier else []
        if not earlier and self._analysis.model:
            differences.append("their settings were not recorded, and each clip kept at most five tags")
        for name in sorted(self._options.restated - {"time"}):
            if (now := getattr(source.origin, name)) != known[name]:
                differences.append(f'the {name} was "{known[name]}" and is "{now}"')
        with suppress(AuricleError):
            if "time" in self._options.restated and (shift_s := source.start(self._options)[0] - known["wall"]):
                differences.append(f"the time is {shift_s / 3600:+g} h from what it was")
        self.summary.differ += bool(differences)
        self.summary.differences = list(dict.fromkeys(self.summary.differences + differences))[:_MAX_DIFFERENCES]

    def _as_before(self, source: SourceFile, known: Row) -> SourceFile:
        """Give a known file its key, and what was said of it at its first import unless that is said anew."""
        kept = {name: known[name] for name in {"site", "recorder"} - self._options.restated if known[name]}
        if source.origin.latitude is None:
            kept |= {"latitude": known["latitude"], "longitude": known["longitude"]}
        return replace(source, key=known["boot"], origin=replace(source.origin, **kept))

    def _start_of(self, source: SourceFile, known: Row | None) -> tuple[float, str]:
        if known and "time" not in self._options.restated:
            basis = known["time_from"] or ""
            if basis in (GIVEN_START, FILE_DATE) or basis.startswith(f"{source.time_from}, "):
                return known["wall"], basis
        if source.stated is None and not self._options.start:
            # If it is no sound at all, that is the thing to say.
            with naming_file(source.path), open_audio(source.path) as stream:
                if self._options.use_file_times:
                    seconds = sum(map(len, stream.frames)) / stream.rate
                    return source.path.stat().st_mtime - seconds, FILE_DATE
        return source.start(self._options)

    def _fail(self, message: str) -> None:
        self.summary.failed += 1
        self._report(message)

    def _take_in(self, job: ImportJob, result: ImportResult, index: IndexConnection) -> None:
        source, trouble, time_from = job.source, result.trouble, self._times_from.pop(job.source.key)
        if source.missing_s and not trouble:
            trouble = f"{source.path}: cut short, {source.missing_s:.1f} s before its end"
        earlier = index.query("SELECT * FROM sources WHERE boot = ?", source.key)
        read_less = trouble and earlier and result.seconds < (earlier[0]["seconds"] or 0)
        if result.folder is None or not result.seconds or read_less:
            if result.folder:
                shutil.rmtree(result.folder)
            self._fail(trouble or "")
            return
        alike = copies.find_copies(source, index, cut_short=bool(trouble), seconds=result.seconds)
        if alike.longer and not earlier:
            shutil.rmtree(result.folder)
            with index.transaction() as database:
                database.execute(_NOTE_COPY, (source.key, alike.longer["boot"]))
            self.summary.already += 1
            self._report(None)
            return
        row = {"boot": source.key, **_whereabouts(source.path), **asdict(source.origin), "round": self._round}
        row |= {"wall": job.wall, "time_from": time_from, "seconds": result.seconds, "rate": result.rate}
        row |= {"opening": source.opening, "name": row["path"].rpartition("/")[2], "bytes": source.size}
        row |= {"skipped_s": result.skipped_s, "cut_short": bool(trouble)}
        row["sha256"] = copies.leading_sha256(source.path, source.size) if trouble else None
        self._commit(result.folder, row, earlier + alike.shorter, index)
        self._move_clips(result.folder)
        self._count(source, result, time_from, cut_short=bool(trouble), again=bool(earlier or alike.shorter))
        said = [f"{trouble}; its first {result.seconds:.1f} s were imported"] if trouble else []
        if other := alike.doubtful:
            said.append(f"{source.path} may be a copy of {other['path']}, which is gone; the log now has both")
        self._report(". ".join(said) or None)

    def _count(self, source: SourceFile, result: ImportResult, time_from: str, *, cut_short: bool, again: bool) -> None:
        summary = self.summary
        summary.imported += 1
        summary.seconds += result.seconds
        summary.cut_short += cut_short
        summary.again += again
        summary.out_of_range += result.out_of_range
        summary.several_channels += result.channels > 1
        summary.triggered += result.skipped_s > 0
        summary.placed_by_settings += not source.own_place and source.origin.latitude is not None
        summary.times_from[time_from] += 1
        summary.sites[source.origin.site] += 1

    def _commit(self, folder: Path, source: Row, replaced: list[Row], index: IndexConnection) -> None:
        """Index a staged file in place of those it replaces, and note beside its clips what is to become of each."""
        clips = detections = size = 0
        with index.transaction() as database, (folder / ROWS_FILE).open() as rows, (folder / _MOVES).open("w") as moves:
            number = database.execute("SELECT coalesce(max(id), 0) FROM clips").fetchone()[0]
            left, analysis = self._quota_left(index), self._analysis.stored_in(database)
            freed = sum(_remove(database, old["boot"], source["boot"], moves) for old in replaced)
            named, place = (source["site"], source["recorder"]), (source["latitude"], source["longitude"])
            station = cache(lambda channel: log_index.station_id(database, *named, channel, *place))
            for table, channel, row, marks in map(json.loads, rows):
                if table == "clips":
                    number = free_number(self._folder, row["wall"], number + 1)
                    row |= {"id": number, "analysis": analysis}
                    if staged := row.get("name"):
                        row["name"] = clip_name(row["wall"], number, Path(staged).suffix)
                        print(staged, row["name"], file=moves)
                        size += footprint(row["bytes"])
                    clips, detections = clips + 1, detections + len(marks)
                added = insert(database, table, row | {"station": station(channel)})
                if marks:
                    log_index.add_detections(database, added, marks, self._analysis.model_sha256)
            if size and size > left + freed:
                raise DiskFullError(f"{self._folder} has reached the quota of {self._settings.quota_mb:g} MB")
            insert(database, "sources", source | {"analysis": analysis})
            unmatched = carry_verdicts(database, source["boot"])
            set_fact(database, "moving", folder.name)
            if freed:  # Whoever counts the quota must do so afresh.
                set_fact(database, "replaced", folder.name)
                self._used = self._counted_to = 0
            moves.flush()
            os.fsync(moves)
        self.summary.clips += clips
        self.summary.detections += detections
        self.summary.verdicts_unmatched += unmatched

    def _quota_left(self, index: IndexConnection) -> float:
        if self._settings.quota_mb is None:
            return math.inf
        query = f"SELECT {FOOTPRINT_SQL} AS used, max(id) AS newest FROM clips WHERE id > ? AND +state = 'kept'"
        (found,) = index.query(query, self._counted_to)
        self._used, self._counted_to = self._used + found["used"], found["newest"] or self._counted_to
        return float(self._settings.quota_mb * MB - BLOCK_BYTES - self._used)

    def _move_clips(self, folder: Path) -> None:
        """Give an indexed file's clips their names. This can be done again if it is interrupted."""
        (folder / _MOVES).touch()  # It has gone if the last run stopped while it removed this folder.
        with (folder / _MOVES).open() as moves:
            for first, name in map(str.split, moves):
                path = self._folder / name
                if first.isdecimal():
                    if is_as_written(path, int(first)):
                        path.unlink()
                elif (folder / first).exists():
                    path.parent.mkdir(exist_ok=True)
                    (folder / first).rename(path)
        shutil.rmtree(folder)

    def _clear_staging(self, index: IndexConnection) -> None:
        """Finish the file that was indexed when an import stopped, and delete the work that was not."""
        for folder in self._staging.glob("*"):
            # Under index format 1, such a folder was named by its file's key.
            if folder.name == index.fact("moving") or index.query("SELECT 1 FROM sources WHERE boot = ?", folder.name):
                self._move_clips(folder)
        shutil.rmtree(self._staging, ignore_errors=True)


def _whereabouts(path: Path) -> Row:
    """Give a path as text for people, and as the bytes by which the file can be opened."""
    return {"path": os.fsencode(path).decode(errors="replace"), "location": os.fsencode(path)}


def _remove(database: sqlite3.Connection, boot: str, successor: str, moves: TextIO) -> int:
    """Take a file out of the index, and hand its verdicts on. Return the room that its clips will free."""
    freed = 0
    for name, size in database.execute("SELECT name, bytes FROM clips WHERE boot = ? AND +state = 'kept'", (boot,)):
        if NAME.fullmatch(name):
            print(size, name, file=moves)
            freed += footprint(size)
    for table in ("clips", "levels"):
        database.execute(f"DELETE FROM {table} WHERE boot = ? AND clock = '{IMPORTED}'", (boot,))
    database.execute("DELETE FROM sources WHERE boot = ?", (boot,))
    if successor != boot:
        for table in ("reviews", "copies"):
            database.execute(f"UPDATE {table} SET boot = ? WHERE boot = ?", (successor, boot))
        database.execute(_NOTE_COPY, (boot, successor))
    return freed
