"""Open a versioned SQLite file that may be missing, damaged, newer than this release, or on a read-only card."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache
from pathlib import Path

from auricle.common.errors import AuricleError, DamagedError
from auricle.common.files import naming_file, set_aside

_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
_DAMAGE_IN_WORDS = ("no such", "cannot join", "columns but", "unsupported file format", "Could not decode")


class NewerFormatError(AuricleError):
    """A later release wrote the file. It is left alone."""


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn what SQLite and the disk raise into errors that name the file."""
    try:
        with naming_file(path):
            yield
    except sqlite3.Error as error:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code in _DAMAGE or any(words in str(error) for words in _DAMAGE_IN_WORDS):
            raise DamagedError(f"{path} is damaged ({error})") from error
        raise AuricleError(f"{path}: {error}") from error
    except UnicodeDecodeError as error:  # SQLite's own message quotes the damaged schema.
        raise DamagedError(f"{path} is damaged (its schema cannot be read)") from error


def open_for_writing(
    path: Path, schema: str, *, version: int, check: bool = True, exact: bool = False
) -> sqlite3.Connection:
    """Connect so that commits survive a power cut. `schema` is run on a new file, and `check` reads all of it.

    With `exact`, a file of this version must hold the tables of `schema` to the letter.
    """
    with explained(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists():  # Closing any descriptor of a database drops this process's locks on it.
            os.close(os.open(path, os.O_CREAT | os.O_WRONLY, 0o660))  # SQLite's own mode would shut the group out.
        connection = sqlite3.connect(path, check_same_thread=False)
        try:
            found = _version(connection, path, version, schema if exact else None)
            if check:
                check_pages(connection, path)
            connection.executescript(
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
                "PRAGMA cache_size = -256; PRAGMA wal_autocheckpoint = 200; PRAGMA journal_size_limit = 1048576"
            )
            if not found:
                connection.executescript(f"BEGIN IMMEDIATE; {schema}; PRAGMA user_version = {version}; COMMIT")
            elif exact:
                _check_writable(connection, path)
        except BaseException:
            connection.close()
            raise
        return connection


def open_for_reading(path: Path, schema: str, *, version: int, exact: bool = False) -> sqlite3.Connection:
    """Connect without creating anything. A file that does not exist yet reads as empty."""
    with explained(path):
        if path.exists():
            expected = schema if exact else None
            try:
                connection = _reader(path, "mode=rw", version, expected)
            except sqlite3.OperationalError:
                if os.access(path.parent, os.W_OK):
                    raise
                connection = _reader(path, "immutable=1", version, expected)  # A read-only card takes no log.
            if connection is not None:
                return connection
        connection = sqlite3.connect(":memory:", check_same_thread=False)
        connection.executescript(schema)
        return connection


def check_pages(connection: sqlite3.Connection, path: Path) -> None:
    """Read the whole file for damage. A query alone may take a damaged page for one with fewer rows."""
    if (verdict := connection.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
        raise DamagedError(f"{path} is damaged ({' '.join(verdict.split())})")


def set_database_aside(path: Path) -> Path:
    """Rename a damaged database together with its log, and return where it went."""
    with explained(path):
        aside = set_aside(path)
        for suffix in ("-wal", "-shm"):
            with suppress(FileNotFoundError):
                Path(f"{path}{suffix}").rename(f"{aside}{suffix}")
        return aside


def _reader(path: Path, option: str, version: int, schema: str | None) -> sqlite3.Connection | None:
    connection = sqlite3.connect(f"{path.absolute().as_uri()}?{option}", uri=True, check_same_thread=False)
    found = 0
    try:
        connection.execute("PRAGMA cache_size = -256")
        found = _version(connection, path, version, schema)
    finally:
        if not found:
            connection.close()
    return connection if found else None


def _version(connection: sqlite3.Connection, path: Path, newest: int, schema: str | None) -> int:
    """Return the file's version. Given the newest `schema`, also notice a flipped bit in either."""
    is_ours = schema and _tables_of(schema) <= _tables(connection)
    found: int = connection.execute("PRAGMA user_version").fetchone()[0]
    if schema:
        if found == newest and not (is_ours or _tables_of(schema) <= _tables(connection)):  # It may be new this moment.
            raise DamagedError(f"{path} is damaged (its tables are not as they were made)")
        if is_ours and ((found ^ newest) & 0xFFFFFFFF).bit_count() == 1:
            raise DamagedError(f"{path} is damaged (its format reads {found})")
    if found > newest:
        raise NewerFormatError(f"{path} has format {found}, and this Auricle reads up to {newest}: upgrade Auricle")
    return found


def _tables(connection: sqlite3.Connection) -> frozenset[str]:
    return frozenset("".join(str(sql).split()) for (sql,) in connection.execute("SELECT sql FROM sqlite_master"))


@cache
def _tables_of(schema: str) -> frozenset[str]:
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.executescript(schema)
        return _tables(connection)


def _check_writable(connection: sqlite3.Connection, path: Path) -> None:
    """Notice a flipped bit in the header that makes SQLite take the file for a later SQLite's, and only read it."""
    try:
        connection.executescript("BEGIN IMMEDIATE; PRAGMA user_version = 0; ROLLBACK")
    except sqlite3.OperationalError as error:
        allowed = all(os.access(each, os.W_OK) for each in (path.parent, *path.parent.glob(f"{path.name}*")))
        if allowed and getattr(error, "sqlite_errorcode", 0) == sqlite3.SQLITE_READONLY:
            raise DamagedError(f"{path} is damaged ({error})") from error
        raise
