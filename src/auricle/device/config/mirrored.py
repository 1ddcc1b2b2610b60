"""Keep a small JSON file twice, each with a checksum, so that damage to one loses nothing.

The copy counts only while the file itself exists: deleting the file is how a user drops what it holds.
"""

from contextlib import suppress
from pathlib import Path
from typing import Any

from auricle.common.errors import AuricleError, DamagedError
from auricle.common.files import (
    naming_file,
    read_bounded,
    sealed,
    set_aside,
    signature,
    unsealed,
    write_atomically,
)


class MirroredFile:
    """Read, write and mend one file and its copy. Whoever writes or mends holds the lock on their folder."""

    def __init__(self, path: Path, *, version: int, max_bytes: int) -> None:
        self._path, self._copy = path, path.with_name(f"{path.name}.copy")
        self._version, self._max_bytes = version, max_bytes

    def any_exists(self) -> bool:
        return bool(signature(self._path) or signature(self._copy))

    def read(self) -> dict[str, Any] | None:
        """Return the content, or None if there is no file. Raise AuricleError if the copy cannot stand in either."""
        if not signature(self._path):
            return None
        try:
            return self._read(self._path)
        except AuricleError:
            with suppress(AuricleError):
                return self._read(self._copy)
            raise

    def write(self, content: dict[str, Any]) -> None:
        """Replace both. The file goes last, so a power cut in between leaves the old content in force."""
        with naming_file(self._path):
            for path in (self._copy, self._path):
                write_atomically(path, sealed(content))

    def mend(self, last_read: dict[str, Any] | None = None) -> str | None:
        """Make both whole again, from either or else from `last_read`. Return what was wrong with the file itself."""
        if not signature(self._path):
            with suppress(OSError):
                self._copy.unlink()
            return None
        try:
            content = self._read(self._path)
        except DamagedError as damage:
            with suppress(AuricleError):
                last_read = self._read(self._copy)
            if last_read is None:
                raise
            try:
                self.write(last_read)
            except AuricleError as error:
                raise AuricleError(f"{damage}; what it held is still in force, but {error}") from error
            return f"{damage}; it was restored, and nothing is lost"
        with suppress(AuricleError, OSError):  # A card that takes nothing is a fault of the queue's already.
            is_mirrored = signature(self._copy) and self._copy.read_bytes() == self._path.read_bytes()
            if not is_mirrored and content.get("version") == self._version:
                self.write(content)
        return None

    def set_aside(self) -> None:
        """Keep a file that cannot be mended under another name, for whoever wants to look into it."""
        with naming_file(self._path):
            set_aside(self._path)

    def _read(self, path: Path) -> dict[str, Any]:
        try:
            return unsealed(read_bounded(path, self._max_bytes))
        except ValueError as error:
            raise DamagedError(f"{path} is damaged ({error})") from error
