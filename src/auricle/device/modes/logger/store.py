"""Store the daemon's clips, and put them right when they were cut short, lost from the index or wrongly timed."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

from auricle.common.errors import AuricleError
from auricle.device.config.setup import Setup
from auricle.device.modes.logger import clip_files
from auricle.device.modes.logger.clip_files import HEADER_BYTES, Fields, GrowingWav, Origin
from auricle.device.modes.logger.disk import BLOCK_BYTES, DiskFullError, Quota, folder_trouble, footprint
from auricle.device.modes.logger.index import IMPORTED, IndexWriter, Row, add_detections, insert, station_id
from auricle.device.modes.logger.schema import UNTAGGED
from auricle.device.modes.logger.tagging import ClipMark

_RESTAMPED_AT_ONCE = 5


class ClipStore:
    """Store one clip at a time. Whatever the disk does, nothing is raised: `trouble` says what is wrong.

    A clip is in the index, as `open`, before its file exists. That is how it is found after a power cut.
    """

    def __init__(self, setup: Setup, index: IndexWriter) -> None:
        self._state_dir, self._settings, self._index = setup.state_dir, setup.settings.logger, index
        place = (self._settings.latitude, self._settings.longitude)
        self._origin = Origin(setup.settings.name, setup.settings.room, *place)
        self.folder = self._settings.clips_folder(setup.state_dir)
        self._quota = Quota(self._settings, self.folder, index)
        self.trouble: str | None = None
        self.repaired: list[Row] = []
        """For the logger to take out and report."""
        self._ready = self._failed = self._full = False
        self._write_bytes = 0
        """A write that failed. A full folder stays full until it would fit, so that the fault does not flicker."""
        self._restamp_after: int | None = None
        self._clip: Row | None = None
        self._wav: GrowingWav | None = None

    def check(self) -> None:
        """See whether clips can be stored, and if they could not before, pick up where that left things."""
        if self._clip:
            return
        with self._guard():
            if trouble := folder_trouble(self._settings, self._state_dir):
                raise AuricleError(trouble)
            if self._failed:
                self._try_writing()
            if not self._ready or self._index.replaced:
                self._resume()
            self._quota.count_imports()
            self._quota.make_room(footprint(HEADER_BYTES) + BLOCK_BYTES + self._write_bytes)
            self.trouble, self._full, self._failed = None, False, False

    def tend(self, passed_s: float) -> None:
        """Do a little of the slow work: looking for each clip's file, and writing corrected times into them."""
        self._quota.pass_time(passed_s)
        if self._ready and not self._index.trouble:
            with self._guard():
                self._quota.recount_some()
                self._restamp_some()

    def begin(self, clip: Row) -> None:
        self.check()
        if not self._ready or self._full:
            return
        with self._guard():
            with self._index.transaction() as database:
                number = database.execute("SELECT coalesce(max(id), 0) + 1 FROM clips").fetchone()[0]
                number = clip_files.free_number(self.folder, clip["wall"], number)
                name = clip_files.clip_name(clip["wall"], number)
                insert(database, "clips", row := clip | self._index.own | {"id": number, "name": name, "state": "open"})
            self._clip = row
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            self._wav = GrowingWav(self.folder / name, clip["rate"], clip_files.opening_fields(clip, self._origin))

    def append(self, pcm: bytes) -> None:
        """Add sound to the clip. After a failure it ends where it is."""
        if wav := self._wav:
            self._wav, self._write_bytes = None, len(pcm)
            with self._guard():
                self._quota.make_room(len(pcm) + BLOCK_BYTES, written=footprint(wav.size))
                wav.append(pcm)
                self._wav, self._write_bytes = wav, 0
            if self._wav is None:
                wav.close()

    def finish(self, clip: Row, marks: list[ClipMark], fields: Fields) -> Path | None:
        """Index a clip with all that is now known of it, and return its file if it has one."""
        begun = self._end()
        if begun is None:
            self._index.add("clips", clip, marks)
            return None
        known = {name: clip[name] for name in ("seconds", "peak_db")}
        with self._guard():
            return self._seal(begun, known, marks, fields)
        with suppress(AuricleError):  # The file is repaired later, and what was heard in it must not go with the disk.
            self._index.change_clip(begun["id"], marks, **known)
        return None

    def discard(self) -> None:
        if begun := self._end():
            with self._guard():
                (path := self.folder / begun["name"]).unlink(missing_ok=True)
                with suppress(OSError):
                    path.parent.rmdir()
                with self._index.transaction() as database:
                    database.execute("DELETE FROM clips WHERE id = ?", (begun["id"],))

    def _end(self) -> Row | None:
        if self._wav:
            self._wav.close()
        begun, self._clip, self._wav = self._clip, None, None
        return begun

    def _seal(self, clip: Row, known: Row, marks: list[ClipMark] | None, fields: Fields) -> Path | None:
        """Close a clip. One that was cut short has no `marks`, and becomes one untagged detection."""
        clip |= (columns := known | clip_files.seal_clip(self.folder, clip, fields))
        path = self.folder / clip["name"] if clip["state"] == "kept" else None
        if path and path.suffix == ".wav" and self._settings.format == "flac":
            with suppress(DiskFullError):  # With no room for both, it stays as it is.
                self._quota.make_room(footprint(clip["bytes"]) + BLOCK_BYTES, written=footprint(clip["bytes"]))
                columns |= clip_files.file_columns(path := clip_files.to_flac(path, clip["rate"]))
        if marks is None and not self._index.query("SELECT 1 FROM detections WHERE clip = ?", clip["id"]):
            marks = [ClipMark(UNTAGGED, 0.0, clip["seconds"], None)] if path else []
        self._index.change_clip(clip["id"], marks or (), **columns)
        clip |= columns
        if path:
            self._quota.used += footprint(clip["bytes"])
        return path

    def _try_writing(self) -> None:
        """Write a file as large as the write that failed, so that the fault can end with no sound to record."""
        self.folder.mkdir(parents=True, exist_ok=True)
        (path := self.folder / ".trial").unlink(missing_ok=True)
        wav = GrowingWav(path, 1, {})
        try:
            wav.append(bytes(max(self._write_bytes, BLOCK_BYTES)))
        finally:
            wav.close()
            path.unlink()

    def _resume(self) -> None:
        self._index.save()
        if self._index.replaced:
            with self._index.transaction() as database:
                _adopt_clips(self.folder, database, self._origin.recorder)
            self._index.replaced = False
        self._quota.start()
        for clip in self._index.query("SELECT * FROM clips WHERE state = 'open' ORDER BY id"):
            try:
                if self._seal(clip, {"repaired": 1}, None, {"Auricle|Repaired": "yes"}):
                    self.repaired.append(clip)
            except OSError:
                self._try_writing()  # If the disk is well, one bad file must not stop all recording.
                self._index.change_clip(clip["id"], state="missing")
        self._ready = True

    def _restamp_some(self) -> None:
        """Write corrected times into the next few clips' metadata. There may be a month of them."""
        if self._restamp_after is None and self._index.has_stale:
            self._index.has_stale, self._restamp_after = False, 0
        if self._restamp_after is None:
            return
        query = f"SELECT * FROM clips WHERE id > ? AND stale AND +state = 'kept' ORDER BY id LIMIT {_RESTAMPED_AT_ONCE}"
        clips, done = self._index.query(query, self._restamp_after), []
        for clip in clips:
            with suppress(OSError):  # It stays stale, and is tried again at the next start.
                if clip_files.is_as_written(path := self.folder / clip["name"], clip["bytes"]):
                    clip_files.change_fields(path, clip_files.time_fields(clip))
                done.append(clip)
        if done:
            with self._index.transaction() as database:
                database.executemany("UPDATE clips SET stale = 0 WHERE id = :id", done)
        self._restamp_after = clips[-1]["id"] if len(clips) == _RESTAMPED_AT_ONCE else None

    @contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except DiskFullError as error:
            self.trouble, self._full = str(error), True
        except AuricleError as error:
            self.trouble, self._ready = str(error), False
        except OSError as error:
            self.trouble, self._ready, self._failed = f"{self.folder}: {error.strerror or error}", False, True


def _adopt_clips(folder: Path, database: sqlite3.Connection, device: str) -> None:
    """Fill a new index from the metadata of the clips that this device wrote or imported."""
    for day in sorted(folder.glob("????-??-??")):
        for path in sorted(day.glob("*")):
            with suppress(OSError, KeyError, ValueError):  # It cannot be read, or is not a whole clip of ours.
                fields = clip_files.NAME.fullmatch(f"{day.name}/{path.name}") and clip_files.read_fields(path)
                if not fields:
                    continue
                row = _row_from(fields) | clip_files.file_columns(path)
                if row["clock"] != IMPORTED and fields.get("Serial", "") != clip_files.one_line(device):
                    continue
                site, recorder = fields.get("Site Name", ""), fields.get("Serial", "")
                place = [*map(float, fields.get("Loc Position", "").split()), None, None][:2]
                if row["clock"] == IMPORTED:
                    source = (fields["Auricle|Source"], recorder, site, *place, row["wall"] - row["monotonic"])
                    columns = "boot, path, recorder, site, latitude, longitude, wall"
                    query = f"INSERT OR IGNORE INTO sources ({columns}) VALUES (?, ?, ?, ?, ?, ?, ?)"
                    database.execute(query, (row["boot"], *source))
                row["station"] = station_id(database, site, recorder, int(fields.get("Auricle|Channel", 1)), *place)
                number = int(path.stem.rpartition("_")[2])
                taken = database.execute("SELECT 1 FROM clips WHERE id = ?", (number,)).fetchone()
                number = insert(database, "clips", row | {"id": None if taken else number})
                if row["state"] == "kept":
                    add_detections(database, number, [(UNTAGGED, 0.0, row["seconds"], None)])


def _row_from(fields: Fields) -> Row:
    return {
        "wall": datetime.fromisoformat(fields["Timestamp"]).timestamp(),
        "boot": fields["Auricle|Boot"],
        "monotonic": float(fields["Auricle|Monotonic"]),
        "clock": fields["Auricle|Clock"],
        "rate": int(fields["Samplerate"]),
        "trigger": fields["Auricle|Trigger"],
        "seconds": float(fields.get("Length", 0)),
        "state": "kept" if "Length" in fields else "open",
    }
