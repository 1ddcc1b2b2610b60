"""Keeping the clips within the quota and above the free-space floor."""

from contextlib import suppress
from itertools import islice
from pathlib import Path

from auricle.device.config.logger import LoggerSettings
from auricle.device.modes.logger.card import footprint, is_as_written, room
from auricle.device.modes.logger.index import Index
from auricle.lexicon.errors import AuricleError

_BATCH = 500
_RECOUNT_S = 60.0
_RECOUNT_S_PER_CLIP = 0.05


class FullError(AuricleError):
    """There is no room, and none may be made."""


class Quota:
    """Counts the clips of the index that are on the disk as written. No other file is counted, or ever deleted."""

    def __init__(self, settings: LoggerSettings, folder: Path, index: Index) -> None:
        self._settings, self._folder, self._index = settings, folder, index
        self.used = 0
        self._recount_in_s = 0.0

    def pass_time(self, seconds: float) -> None:
        self._recount_in_s -= seconds

    def recount(self) -> None:
        """Notice the clips that someone has taken away or put back."""
        used = count = 0
        clips = self._index.reader().rows("clips", "+state IN ('kept', 'missing')")
        while batch := list(islice(clips, _BATCH)):
            states = {clip["id"]: is_as_written(self._folder / clip["name"], clip["bytes"]) for clip in batch}
            used += sum(footprint(clip["bytes"]) for clip in batch if states[clip["id"]])
            count += len(batch)
            changes = [{"state": "kept" if there else "missing", "id": number} for number, there in states.items()]
            with self._index.transaction() as database:
                database.executemany("UPDATE clips SET state = :state WHERE id = :id AND state != :state", changes)
        self.used, self._recount_in_s = used, max(_RECOUNT_S, count * _RECOUNT_S_PER_CLIP)

    def make_room(self, needed: int, *, written: int = 0) -> None:
        """Room for `needed` more bytes beside the `written` of a clip that is not counted yet, or a FullError."""
        if self._short(needed, written) and self._recount_in_s <= 0:
            self.recount()
        while short := self._short(needed, written):
            # If other files have filled the disk, the clips must not all go in vain.
            if self._settings.when_full == "stop" or short > self.used or not self._drop_oldest():
                limit = room(self._settings, self._folder, self.used + written)[1]
                raise FullError(f"{self._folder} has reached {limit}")

    def _short(self, needed: int, written: int) -> float:
        return max(0, needed - room(self._settings, self._folder, self.used + written)[0])

    def _drop_oldest(self) -> bool:
        oldest = self._index.reader().query("SELECT * FROM clips WHERE state = 'kept' ORDER BY id LIMIT 1")
        for clip in oldest:
            ours = is_as_written(path := self._folder / clip["name"], clip["bytes"])
            if ours:
                path.unlink()
                with suppress(OSError):
                    path.parent.rmdir()
            self.used -= footprint(clip["bytes"])
            self._index.change_clip(clip["id"], state="dropped" if ours else "missing")
        return bool(oldest)
