"""Import other recorders' files into the log, each in one transaction and in a fixed order.

Only this process writes the index. A file is in the log whole or not at all, so an import can be killed and run again,
and the log does not depend on how many workers there were.
"""

import fcntl
import json
import math
import os
import shutil
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from auricle.device.audio.files import SUFFIXES, open_audio
from auricle.device.config.setup import Setup
from auricle.device.modes.logger.clip_files import clip_name, free_number
from auricle.device.modes.logger.disk import BLOCK_BYTES, FOOTPRINT_SQL, MB, DiskFullError, folder_trouble, footprint
from auricle.device.modes.logger.import_pools import JobRunner
from auricle.device.modes.logger.import_worker import ROWS_FILE, ImportJob, ImportResult
from auricle.device.modes.logger.index import IndexConnection, Row, edit_catalog, insert
from auricle.device.modes.logger.sources import ImportOptions, SourceFile, inspect_source
from auricle.lexicon.errors import AuricleError, UsageError
from auricle.lexicon.storage import naming_file

STAGING = ".import"
"""In the clips' folder, so that a finished clip is only renamed."""
_MOVES = "moves.txt"
_RECORDINGS = SUFFIXES | {".wac", ".w4v"}
_SYSTEM_FOLDERS = ("System Volume Information", "$RECYCLE.BIN", "lost+found")


@dataclass
class ImportSummary:
    imported: int = 0
    already: int = 0
    failed: int = 0
    cut_short: int = 0
    """Imported as far as they could be read."""
    clips: int = 0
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
        self._used = self._counted_to = 0
        self.summary = ImportSummary()

    def run(self, files: Iterable[Path], run_jobs: JobRunner) -> None:
        if self._settings.trigger == "event":
            raise UsageError('logger.trigger is "event", but an import runs no other mode; choose another trigger')
        if trouble := folder_trouble(self._settings, self._setup.state_dir):
            raise AuricleError(trouble)
        with self._alone(), edit_catalog(self._setup.state_dir) as index:
            self._clear_staging(index)
            self._staging.mkdir(parents=True, exist_ok=True)
            try:
                with closing(run_jobs(self._jobs(files, index))) as results:
                    for job, result in results:
                        self._take_in(job, result, index)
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

    def _jobs(self, files: Iterable[Path], index: IndexConnection) -> Iterator[ImportJob]:
        for path in files:
            try:
                source = inspect_source(path, self._options.origin)
            except AuricleError as error:
                self._fail(str(error))
                continue
            if source.key in self._times_from or index.query("SELECT 1 FROM sources WHERE boot = ?", source.key):
                self.summary.already += 1
                self._report(None)
                continue
            try:
                wall, self._times_from[source.key] = self._start_of(source)
            except AuricleError as error:
                self._fail(str(error))
                continue
            yield ImportJob(source, wall, self._settings, self._setup.settings.audio.channel, self._staging)

    def _start_of(self, source: SourceFile) -> tuple[float, str]:
        if source.stated is None and not self._options.start:
            # If it is no sound at all, that is the thing to say.
            with naming_file(source.path), open_audio(source.path) as stream:
                if self._options.use_file_times:
                    seconds = sum(map(len, stream.frames)) / stream.rate
                    return source.path.stat().st_mtime - seconds, "the file's date, taken as its end"
        return source.start(self._options)

    def _fail(self, message: str) -> None:
        self.summary.failed += 1
        self._report(message)

    def _take_in(self, job: ImportJob, result: ImportResult, index: IndexConnection) -> None:
        source, trouble, time_from = job.source, result.trouble, self._times_from.pop(job.source.key)
        if result.folder is None or not result.seconds:
            if result.folder:
                shutil.rmtree(result.folder)
            self._fail(trouble or "")
            return
        if source.missing_s and not trouble:
            trouble = f"{source.path}: cut short, {source.missing_s:.1f} s before its end"
        row = {"boot": source.key, "path": os.fsencode(source.path).decode(errors="replace"), **asdict(source.origin)}
        row |= {"wall": job.wall, "time_from": time_from, "seconds": result.seconds, "opening": source.opening}
        # What an earlier copy that was cut short has given is not added again.
        query = "SELECT coalesce(max(seconds), 0) AS s FROM sources WHERE opening = ? AND (cut_short OR ?)"
        known_s = index.query(query, source.opening, bool(trouble))[0]["s"]
        folder = result.folder.rename(self._staging / source.key)
        count = self._commit(folder, row | {"cut_short": bool(trouble)}, known_s, index)
        self._move_clips(folder)
        summary = self.summary
        summary.imported, summary.clips = summary.imported + 1, summary.clips + count
        summary.seconds += result.seconds
        summary.times_from[time_from] += 1
        if trouble:
            summary.cut_short += 1
        self._report(trouble and f"{trouble}; its first {result.seconds:.1f} s were imported")

    def _commit(self, folder: Path, source: Row, known_s: float, index: IndexConnection) -> int:
        """Index a staged file, and note beside its clips what each is to be called. Return how many there are."""
        count = size = 0
        with index.transaction() as database, (folder / ROWS_FILE).open() as rows, (folder / _MOVES).open("w") as moves:
            number = database.execute("SELECT coalesce(max(id), 0) FROM clips").fetchone()[0]
            left = self._quota_left(index)
            for table, row in map(json.loads, rows):
                if row["monotonic"] < known_s:
                    continue
                if table == "clips":
                    number = free_number(self._folder, row["wall"], number + 1)
                    staged, row["id"] = row["name"], number
                    row["name"] = clip_name(row["wall"], number, Path(staged).suffix)
                    print(staged, row["name"], file=moves)
                    count, size = count + 1, size + footprint(row["bytes"])
                insert(database, table, row)
            if count and size > left:
                raise DiskFullError(f"{self._folder} has reached the quota of {self._settings.quota_mb:g} MB")
            insert(database, "sources", source)
            moves.flush()
            os.fsync(moves)
        return count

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
            for staged, name in map(str.split, moves):
                if (folder / staged).exists():
                    (self._folder / name).parent.mkdir(exist_ok=True)
                    (folder / staged).rename(self._folder / name)
        shutil.rmtree(folder)

    def _clear_staging(self, index: IndexConnection) -> None:
        """Finish the file that was indexed when an import stopped, and delete the work that was not."""
        for folder in self._staging.glob("*"):
            if index.query("SELECT 1 FROM sources WHERE boot = ?", folder.name):
                self._move_clips(folder)
        shutil.rmtree(self._staging, ignore_errors=True)
