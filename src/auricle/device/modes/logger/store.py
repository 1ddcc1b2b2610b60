"""Storing one clip at a time. Whatever the disk does, nothing is raised: `trouble` says what is wrong."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from auricle.device.config.setup import Setup
from auricle.device.modes.logger import guano, recovery
from auricle.device.modes.logger.card import BLOCK_BYTES, folder_trouble, footprint
from auricle.device.modes.logger.clip_files import HEADER_BYTES, GrowingWav, to_flac
from auricle.device.modes.logger.index import Index, Row, insert
from auricle.device.modes.logger.playback import clip_name
from auricle.device.modes.logger.quota import FullError, Quota
from auricle.lexicon.errors import AuricleError


class ClipStore:
    """A clip is in the index, as `open`, before its file exists. That is how it is found after a power cut."""

    def __init__(self, setup: Setup, index: Index) -> None:
        self._setup, self._settings, self._index = setup, setup.settings.logger, index
        self.folder = self._settings.clips_folder(setup.state_dir)
        self.quota = Quota(self._settings, self.folder, index)
        self.trouble: str | None = None
        self.repaired: list[Row] = []
        """For the logger to take out and report."""
        self._ready = self._unproven = self._full = False
        self._write_bytes = 0
        """A write that failed. A full folder stays full until it would fit, so that the fault does not flicker."""
        self._clip: Row | None = None
        self._wav: GrowingWav | None = None

    def check(self) -> None:
        """See whether clips can be stored, and if they could not before, pick up where that left things."""
        if self._clip:
            return
        with self._guard():
            if trouble := folder_trouble(self._settings, self._setup.state_dir):
                raise AuricleError(trouble)
            if not self._ready or self._index.replaced:
                self._resume()
            self.quota.make_room(footprint(HEADER_BYTES) + BLOCK_BYTES + self._write_bytes)
            self._full = False
            if not self._unproven:
                self.trouble = None

    def begin(self, clip: Row) -> None:
        self.check()
        if not self._ready or self._full:
            return
        with self._guard():
            with self._index.transaction() as database:
                number = database.execute("SELECT coalesce(max(id), 0) + 1 FROM clips").fetchone()[0]
                while self._taken(name := clip_name(clip["wall"], number)):
                    number += 1
                insert(database, "clips", row := clip | {"id": number, "name": name, "state": "open"})
            self._clip = row
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            self._wav = GrowingWav(self.folder / name, clip["rate"], guano.describe(clip, self._setup.settings))

    def append(self, pcm: bytes) -> None:
        """After a failure the clip ends where it is."""
        if wav := self._wav:
            self._wav, self._write_bytes = None, len(pcm)
            with self._guard():
                self.quota.make_room(len(pcm) + BLOCK_BYTES, written=footprint(wav.size))
                wav.append(pcm)
                self._wav, self._write_bytes, self._unproven, self.trouble = wav, 0, False, None
            if self._wav is None:
                wav.close()

    def finish(self, clip: Row, fields: guano.Fields) -> Path | None:
        """Index a clip with all that is now known of it, and return its file if it has one."""
        begun = self._end()
        if begun is None:
            self._index.add("clips", clip | {"state": "unstored"})
            return None
        with self._guard():
            known = {name: clip[name] for name in ("seconds", "peak_db", "marks")}
            return self._seal(begun, known, fields)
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

    def _seal(self, clip: Row, known: Row, fields: guano.Fields) -> Path | None:
        clip |= (columns := known | recovery.seal(self.folder, clip, fields))
        path = self.folder / clip["name"] if clip["state"] == "kept" else None
        if path and path.suffix == ".wav" and self._settings.format == "flac":
            with suppress(FullError):  # With no room for both, it stays as it is.
                self.quota.make_room(footprint(clip["bytes"]) + BLOCK_BYTES, written=footprint(clip["bytes"]))
                columns |= recovery.file_columns(path := to_flac(path, clip["rate"]))
        self._index.change_clip(clip["id"], **columns)
        clip |= columns
        self.quota.used += footprint(clip["bytes"]) if path else 0
        return path

    def _resume(self) -> None:
        self._index.save()
        if self._index.replaced:
            recovery.adopt(self.folder, self._index, self._setup.settings.name)
            self._index.replaced = False
        self.quota.recount()
        for clip in self._index.reader().rows("clips", "state = 'open'"):
            if self._seal(clip, {"repaired": 1}, {"Auricle|Repaired": "yes"}):
                self.repaired.append(clip)
        self._ready = True

    def _taken(self, name: str) -> bool:
        return any((self.folder / name).with_suffix(suffix).exists() for suffix in (".wav", ".flac"))

    @contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except FullError as error:
            self.trouble, self._full = str(error), True
        except AuricleError as error:
            self.trouble, self._ready = str(error), False
        except OSError as error:  # Only a write that works can show that this is over.
            self.trouble, self._ready, self._unproven = f"{self.folder}: {error.strerror or error}", False, True
