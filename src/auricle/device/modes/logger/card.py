"""What the clips' disk can take."""

import os
import shutil
import stat
from contextlib import suppress
from pathlib import Path

from auricle.device.config.logger import LoggerSettings

MB = 1_000_000
BLOCK_BYTES = 4096
FSTAB = Path("/etc/fstab")


def footprint(size: int) -> int:
    """What a file counts against the quota: whole blocks, and one more as its share of the folders."""
    return (-(-size // BLOCK_BYTES) + 1) * BLOCK_BYTES


def is_as_written(path: Path, size: int) -> bool:
    """Whether a clip is still there, and still Auricle's: a file of another size is somebody's work."""
    try:
        found = path.lstat()
    except (FileNotFoundError, NotADirectoryError):
        return False
    return stat.S_ISREG(found.st_mode) and found.st_size == size


def folder_trouble(settings: LoggerSettings, state_dir: Path) -> str | None:
    """Why clips cannot be written. A folder on a disk that is not there must not be made on the card instead."""
    folder = settings.clips_folder(state_dir)
    for mount in _mount_points():
        if folder.is_relative_to(mount) and not os.path.ismount(mount):
            return f"{folder}: no disk is mounted at {mount}"
    nearest = _nearest(folder)
    if settings.folder and nearest not in (folder, folder.parent):
        return f"{folder}: {folder.parent} is missing; is its disk plugged in?"
    if not os.path.isdir(nearest):  # noqa: PTH112 (this one never raises)
        return f"{nearest} is not a folder"
    return None if os.access(nearest, os.W_OK | os.X_OK) else f"{nearest} is read-only"


def room(settings: LoggerSettings, folder: Path, used: int) -> tuple[float, str]:
    """How many more bytes clips may take, and the limit that decides it."""
    free = shutil.disk_usage(_nearest(folder)).free - settings.min_free_mb * MB
    if settings.quota_mb is not None and (left := settings.quota_mb * MB - BLOCK_BYTES - used) < free:
        return left, f"the quota of {settings.quota_mb:g} MB (logger.quota_mb)"
    return free, f"the floor of {settings.min_free_mb:g} MB free (logger.min_free_mb)"


def _nearest(folder: Path) -> Path:
    return next(path for path in (folder, *folder.parents) if os.path.lexists(path))


def _mount_points() -> list[str]:
    with suppress(OSError):
        entries = (line.partition("#")[0].split() for line in FSTAB.read_text(errors="replace").splitlines())
        return [entry[1].replace("\\040", " ") for entry in entries if len(entry) > 1 and entry[1].startswith("/")]
    return []
