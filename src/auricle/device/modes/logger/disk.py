"""Tell whether the clips' disk can be written and how much it can take, and keep the clips within that.

With `drop_oldest`, no clip takes more than a quarter of the quota. If other files fill the disk so that dropping every
clip would not help, none is dropped. The folder is made only if its parent exists.
"""

import os
import pwd
import shutil
import stat
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from auricle.common.errors import AuricleError
from auricle.device.config.logger import LoggerSettings
from auricle.device.modes.logger.clip_files import is_as_written
from auricle.device.modes.logger.index import IMPORTED, IndexWriter

MB = 1_000_000
BLOCK_BYTES = 4096
FSTAB, MOUNTS = Path("/etc/fstab"), Path("/proc/self/mounts")
MAX_TABLE_BYTES = 1 << 20
"""No more than this is read of either."""
FOOTPRINT_SQL = f"coalesce(sum((bytes + {2 * BLOCK_BYTES - 1}) / {BLOCK_BYTES}), 0) * {BLOCK_BYTES}"
"""The sum of `footprint` over rows of `clips`."""
_WITHOUT_OWNERS = {"vfat": "FAT", "msdos": "FAT", "exfat": "exFAT", "fuseblk": "exFAT or NTFS", "ntfs3": "NTFS"}
_RECOUNT_BATCH = 250
_RECOUNT_S = 60.0
_RECOUNT_S_PER_CLIP = 0.05


class DiskFullError(AuricleError):
    """There is no room, and none may be made."""


class MountEntry(NamedTuple):
    point: str
    kind: str
    options: list[str]


def footprint(size: int, block_bytes: int = BLOCK_BYTES) -> int:
    """Return what a file counts against the quota: whole blocks, and 4 KiB as its share of the folders."""
    return -(-size // block_bytes) * block_bytes + BLOCK_BYTES


def nearest_existing(folder: Path) -> Path:
    return next(path for path in (folder, *folder.parents) if os.path.lexists(path))


def room(settings: LoggerSettings, folder: Path, used: int) -> tuple[float, str]:
    """Return how many more bytes clips may take, and the limit that decides it."""
    free = shutil.disk_usage(nearest_existing(folder)).free - settings.min_free_mb * MB
    if settings.quota_mb is not None and (left := settings.quota_mb * MB - BLOCK_BYTES - used) < free:
        return left, f"the quota of {settings.quota_mb:g} MB (logger.quota_mb)"
    return free, f"the floor of {settings.min_free_mb:g} MB free (logger.min_free_mb)"


def folder_trouble(settings: LoggerSettings, state_dir: Path) -> str | None:
    """Say why clips cannot be written. A folder on a disk that is not there must not be made on the card instead."""
    folder = settings.clips_folder(state_dir)
    for mount in _read_mounts(FSTAB):
        if folder.is_relative_to(mount.point) and not os.path.ismount(mount.point):
            return f"{folder}: no disk is mounted at {mount.point}"
    nearest = nearest_existing(folder)
    if settings.folder and nearest not in (folder, folder.parent):
        return f"{folder}: {folder.parent} is missing; is its disk plugged in?"
    if not os.path.isdir(nearest):  # noqa: PTH112 (this one never raises)
        return f"{nearest} is not a folder"
    if os.access(nearest, os.W_OK | os.X_OK):
        return None
    return fat_trouble(folder, os.geteuid()) or f"{nearest} is read-only"


def fat_trouble(folder: Path, user_id: int) -> str | None:
    """Say why a user cannot write to a FAT, exFAT or NTFS disk, where mount options stand in for owners."""
    with suppress(OSError, KeyError):
        real = nearest_existing(folder).resolve()
        mounts = [mount for mount in _read_mounts(MOUNTS) if real.is_relative_to(mount.point)]
        mount = max(reversed(mounts), key=lambda each: len(each.point), default=None)
        if mount is None or mount.kind not in _WITHOUT_OWNERS:
            return None
        disk = f"{mount.point} is {_WITHOUT_OWNERS[mount.kind]}"
        if "ro" in mount.options:
            return f"{disk} and is mounted read-only, as happens after errors: unmount it and repair it with fsck"
        user, found = pwd.getpwuid(user_id), real.stat()
        in_group = found.st_gid in os.getgrouplist(user.pw_name, user.pw_gid)
        needed = stat.S_IWUSR if found.st_uid == user_id else stat.S_IWGRP if in_group else stat.S_IWOTH
        if user_id and not found.st_mode & needed:
            options = f"nofail,uid={user_id},gid={user.pw_gid},umask=007"
            return (
                f"{disk}, which stores no owners, so chown cannot let {user.pw_name} write there. "
                f"Give it the options {options} in /etc/fstab, and mount it again"
            )
    return None


def _read_mounts(table: Path) -> list[MountEntry]:
    with suppress(OSError), table.open(errors="replace") as file:
        lines = file.read(MAX_TABLE_BYTES).splitlines()
        entries = ([*line.split(), "", "", ""] for line in lines if not line.lstrip().startswith("#"))
        return [
            MountEntry(point.replace("\\040", " "), kind, options.split(","))
            for _, point, kind, options, *_ in (entry for entry in entries if entry[1].startswith("/"))
        ]
    return []


class Quota:
    """Count the clips of the index that are on the disk as written. No other file is counted, or ever deleted.

    The count starts from the index's word. The files are then looked at a few at a time, so recording never waits.
    """

    def __init__(self, settings: LoggerSettings, folder: Path, index: IndexWriter) -> None:
        self._settings, self._folder, self._index = settings, folder, index
        self.used = 0
        self._newest = self._looked_at = 0
        self._recount_after: int | None = None
        self._recount_in_s = 0.0
        self._replaced: object = None

    def start(self) -> None:
        self._replaced = self._replacements()
        query = (
            f"SELECT {FOOTPRINT_SQL} AS used, (SELECT max(id) FROM clips) AS newest FROM clips WHERE +state = 'kept'"
        )
        (found,) = self._index.query(query)
        self.used, self._newest, self._recount_after, self._looked_at = found["used"], found["newest"] or 0, 0, 0
        self.recount_some()

    def pass_time(self, seconds: float) -> None:
        self._recount_in_s -= seconds

    def count_imports(self) -> None:
        """Add the clips that an import has stored meanwhile, or count afresh if it has replaced some."""
        if self._replacements() != self._replaced:
            self.start()
        imported = f"id > ? AND clock = '{IMPORTED}' AND +state = 'kept'"
        query = f"SELECT {FOOTPRINT_SQL} AS used, max(id) AS newest FROM clips WHERE {imported}"
        (found,) = self._index.query(query, self._newest)
        self.used, self._newest = self.used + found["used"], found["newest"] or self._newest

    def recount_some(self) -> bool:
        """Look for the next few clips, which someone may have taken away or put back. Tell whether there were any."""
        if self._recount_after is None:
            return False
        query = "SELECT id, name, bytes, state FROM clips WHERE id > ? AND +state IN ('kept', 'missing') ORDER BY id"
        clips = self._index.query(f"{query} LIMIT {_RECOUNT_BATCH}", self._recount_after)
        changed = [c for c in clips if is_as_written(self._folder / c["name"], c["bytes"]) != (c["state"] == "kept")]
        if changed:
            with self._index.transaction() as database:
                flip = "UPDATE clips SET state = CASE state WHEN 'kept' THEN 'missing' ELSE 'kept' END WHERE id = :id"
                database.executemany(flip, changed)
            self.used += sum(footprint(clip["bytes"]) * (-1 if clip["state"] == "kept" else 1) for clip in changed)
        self._looked_at += len(clips)
        self._recount_after = clips[-1]["id"] if len(clips) == _RECOUNT_BATCH else None
        self._recount_in_s = max(_RECOUNT_S, self._looked_at * _RECOUNT_S_PER_CLIP)
        return True

    def make_room(self, needed: int, *, written: int = 0) -> None:
        """Find room for `needed` bytes beside the `written` of a clip that is not counted yet, or raise."""
        if self._short(needed, written):
            if self._recount_after is None and self._recount_in_s <= 0:
                self._recount_after = self._looked_at = 0
            self.recount_some()
        while short := self._short(needed, written):
            # If other files have filled the disk, the clips must not all go in vain.
            if self._settings.when_full == "stop" or short > self.used or not self._drop_oldest():
                limit = room(self._settings, self._folder, self.used + written)[1]
                raise DiskFullError(f"{self._folder} has reached {limit}")

    def _replacements(self) -> object:
        return self._index.query("SELECT value FROM facts WHERE name = 'replaced'")

    def _short(self, needed: int, written: int) -> float:
        return max(0, needed - room(self._settings, self._folder, self.used + written)[0])

    def _drop_oldest(self) -> bool:
        oldest = self._index.query("SELECT * FROM clips WHERE state = 'kept' ORDER BY id LIMIT 1")
        for clip in oldest:
            state = "missing"
            if is_as_written(path := self._folder / clip["name"], clip["bytes"]):
                with suppress(PermissionError):  # One that someone has locked must not stop all recording.
                    path.unlink()
                    state = "dropped"
                with suppress(OSError):
                    path.parent.rmdir()
            self._index.change_clip(clip["id"], state=state)
            self.used -= footprint(clip["bytes"])
        return bool(oldest)
