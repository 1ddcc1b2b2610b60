"""Open a versioned SQLite file that may be missing, damaged, newer than this release, or on a read-only card."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from auricle.lexicon.errors import AuricleError, DamagedError
from auricle.lexicon.storage import naming_file, set_aside

_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


class NewerFormatError(AuricleError):
    """A later release wrote the file. It is left alone."""


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn what SQLite and the disk raise into errors that name the file."""
    try:
        with naming_file(path):
            yield
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorcode", 0) & 0xFF in _DAMAGE or "no such" in str(error):
            raise DamagedError(f"{path} is damaged ({error})") from error
        raise AuricleError(f"{path}: {error}") from error


def open_for_writing(path: Path, schema: str, *, version: int, check: bool = True) -> sqlite3.Connection:
    """Connect so that commits survive a power cut. `schema` is run on a new file, and `check` reads all of it."""
    with explained(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists():  # Closing any descriptor of a database drops this process's locks on it.
            os.close(os.open(path, os.O_CREAT | os.O_WRONLY, 0o660))  # SQLite's own mode would shut the group out.
        connection = sqlite3.connect(path, check_same_thread=False)
        try:
            found = _version(connection, path, version)
            if check and (verdict := connection.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                raise DamagedError(f"{path} is damaged ({' '.join(verdict.split())})")
            connection.executescript(
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
                "PRAGMA cache_size = -256; PRAGMA wal_autocheckpoint = 200; PRAGMA journal_size_limit = 1048576"
            )
            if not found:
                connection.executescript(f"BEGIN IMMEDIATE; {schema}; PRAGMA user_version = {version}; COMMIT")
        except BaseException:
            connection.close()
            raise
        return connection


def open_for_reading(path: Path, schema: str, *, version: int) -> sqlite3.Connection:
    """Connect without creating anything. A file that does not exist yet reads as empty."""
    with explained(path):
        if path.exists():
            try:
                connection = _reader(path, "mode=rw", version)
            except sqlite3.OperationalError:
                if os.access(path.parent, os.W_OK):
                    raise
                connection = _reader(path, "immutable=1", version)  # On a read-only card no log can be made.
            if connection is not None:
                return connection
        connection = sqlite3.connect(":memory:", check_same_thread=False)
        connection.executescript(schema)
        return connection


def set_database_aside(path: Path) -> Path:
    """Rename a damaged database together with its log, and return where it went."""
    with explained(path):
        aside = set_aside(path)
        for suffix in ("-wal", "-shm"):
            with suppress(FileNotFoundError):
                Path(f"{path}{suffix}").rename(f"{aside}{suffix}")
        return aside


def _reader(path: Path, option: str, version: int) -> sqlite3.Connection | None:
    connection = sqlite3.connect(f"{path.absolute().as_uri()}?{option}", uri=True, check_same_thread=False)
    found = 0
    try:
        connection.execute("PRAGMA cache_size = -256")
        found = _version(connection, path, version)
    finally:
        if not found:
            connection.close()
    return connection if found else None


def _version(connection: sqlite3.Connection, path: Path, newest: int) -> int:
    found: int = connection.execute("PRAGMA user_version").fetchone()[0]
    if found > newest:
        raise NewerFormatError(f"{path} has format {found}, and this Auricle reads up to {newest}: upgrade Auricle")
    return found
