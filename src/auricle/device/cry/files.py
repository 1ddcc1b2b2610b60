"""The files under `cry/` in the state directory, with errors that name them."""

from pathlib import Path

from auricle.lexicon.errors import DamagedError
from auricle.lexicon.storage import naming_file

FOLDER = "cry"
Signature = tuple[int, int, int] | None


def read_bounded(path: Path, max_bytes: int) -> bytes:
    with naming_file(path), path.open("rb") as file:
        content = file.read(min(max_bytes, path.stat().st_size) + 1)
    if len(content) > max_bytes:
        raise DamagedError(f"{path} is larger than the limit of {max_bytes >> 20} MiB")
    return content


def signature(path: Path) -> Signature:
    """Changes whenever the file does. None if there is no such file."""
    with naming_file(path):
        try:
            status = path.stat()
        except (FileNotFoundError, NotADirectoryError):
            return None
    return status.st_ino, status.st_mtime_ns, status.st_size
