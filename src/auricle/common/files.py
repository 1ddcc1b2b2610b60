"""Read and write stored files. A power cut leaves the old file or the new one, and never a mixture."""

import fcntl
import json
import os
import re
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from auricle.common.errors import AuricleError, DamagedError

Signature = tuple[int, int, int] | None
_PARTIAL = re.compile(r"\.[a-z0-9_]{8}\.partial")
"""The name of a file while `write_atomically` writes it."""


@contextmanager
def naming_file(path: Path) -> Iterator[None]:
    """Turn what the disk raises into an error that names the file."""
    try:
        yield
    except OSError as error:
        raise AuricleError(f"{path}: {error.strerror}") from error


def read_bounded(path: Path, max_bytes: int) -> bytes:
    """Return a file's content, or refuse it unread if it is too large."""
    with naming_file(path), path.open("rb") as file:
        content = file.read(min(max_bytes, path.stat().st_size) + 1)
    if len(content) > max_bytes:
        raise DamagedError(f"{path} is larger than the limit of {max_bytes:,} bytes")
    return content


def signature(path: Path) -> Signature:
    """Return a value that changes whenever the file does, or None if there is no such file."""
    with naming_file(path):
        try:
            status = path.stat()
        except (FileNotFoundError, NotADirectoryError):
            return None
    return status.st_ino, status.st_mtime_ns, status.st_size


def write_atomically(path: Path, content: bytes, *, mode: int = 0o660) -> None:
    """Replace a file in one step, and wait until that is on the disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor, name = tempfile.mkstemp(dir=path.parent, prefix=".", suffix=".partial")
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(content)
            file.flush()
            os.fchmod(descriptor, mode)
            os.fsync(descriptor)
        Path(name).replace(path)
    finally:
        Path(name).unlink(missing_ok=True)
    sync(path.parent)


def partial_files(folder: Path) -> Iterator[Path]:
    """Yield the files under `folder` that `write_atomically` is writing, or was when the power went.

    No link is followed. A folder may hold a great many recordings, so its names are never all held at once.
    """
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            if entry.is_dir(follow_symlinks=False):
                yield from partial_files(Path(entry))
            elif _PARTIAL.fullmatch(entry.name):
                yield Path(entry)


def sealed(table: dict[str, Any]) -> bytes:
    """Return a table as JSON with a checksum, since JSON with a flipped bit is often still JSON."""
    return json.dumps(table | {"crc32": _checksum(table)}, indent=1).encode()


def unsealed(raw: bytes) -> dict[str, Any]:
    """Return the table that `sealed` was given, or raise ValueError. An earlier release's file has no checksum."""
    try:
        table = json.loads(raw)
        if not isinstance(table, dict):
            raise ValueError("it holds no table")
        if "crc32" in table and table.pop("crc32") != _checksum(table):
            raise ValueError("its checksum is wrong")
    except RecursionError as error:
        raise ValueError("it is nested too deeply") from error
    return table


def _checksum(table: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(table).encode())


def sync(path: Path) -> None:
    """Wait until a file, or the names in a folder, are on the disk."""
    with _opened(path) as descriptor:
        os.fsync(descriptor)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other processes and threads from changing what is in `folder` between a read and a write."""
    folder.mkdir(parents=True, exist_ok=True)
    with _opened(folder) as descriptor:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield


def set_aside(path: Path) -> Path:
    """Rename a damaged file, overwriting nothing, and return where it went."""
    names = (path.with_name(f"{path.name}.damaged-{number}") for number in count(1))
    return path.rename(next(name for name in names if not name.exists()))


@contextmanager
def _opened(path: Path) -> Iterator[int]:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        yield descriptor
    finally:
        os.close(descriptor)
