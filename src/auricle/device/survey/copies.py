"""Recognise a file that the log has: as itself, or as a copy that broke off, whose bytes are the whole file's first."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

from auricle.device.modes.logger.index import IndexConnection, Row
from auricle.device.survey.sources import SourceFile

_READ_BYTES = 1 << 20


def known_as(source: SourceFile, index: IndexConnection) -> Row | None:
    """Return the row of `sources` that stands for a file."""
    query = """SELECT * FROM sources WHERE boot = ?1 OR (boot = ?2 AND analysis IS NULL)
        OR boot IN (SELECT boot FROM copies WHERE key IN (?1, ?2))"""
    return next(iter(index.query(query, source.key, source.sampled_key)), None)


def original(known: Row) -> Path | None:
    """Return an imported file if it is still where it was. Another card may have put one of another size there."""
    path = Path(os.fsdecode(known["location"] or known["path"]))
    with suppress(OSError):
        if path.is_file() and known["bytes"] in (None, path.stat().st_size):
            return path
    return None


def leading_sha256(path: Path, size: int) -> str | None:
    """Hash the first `size` bytes of a file, or return None if it has not so many that can be read."""
    digest = hashlib.sha256()
    with suppress(OSError), path.open("rb") as file:
        while size and (part := file.read(min(size, _READ_BYTES))):
            digest.update(part)
            size -= len(part)
    return None if size else digest.hexdigest()


def shorter_copies(source: SourceFile, index: IndexConnection) -> list[Row]:
    """List the files in the log that are this one, broken off."""
    return [known for known in _alike(source, index) if known["cut_short"] and _begins_with(source, known)]


def longer_copy(source: SourceFile, index: IndexConnection) -> Row | None:
    """Find the file in the log of which this one, which is cut short, is the beginning."""
    for known in _alike(source, index):
        sha256 = (path := original(known)) and leading_sha256(path, source.size)
        if sha256 and sha256 == leading_sha256(source.path, source.size):
            return known
    return None


def doubt(source: SourceFile, index: IndexConnection, *, cut_short: bool, replaced: list[Row]) -> str | None:
    """Warn of a file in the log that begins like this one, when one is cut short and they cannot be compared."""
    for known in _alike(source, index):
        if known in replaced or known["opening"] != source.opening or original(known):
            continue
        if not known["sha256"] if known["cut_short"] else cut_short:
            return f"{source.path} begins like {known['path']}, which is not there to compare; the log has both"
    return None


def _alike(source: SourceFile, index: IndexConnection) -> list[Row]:
    """List what opens alike or has the same name: a copy may have lost the metadata that follow the sound."""
    name = os.fsencode(source.path.name).decode(errors="replace")
    return index.query(
        "SELECT * FROM sources WHERE (opening = ? OR name = ?) AND boot != ?", source.opening, name, source.key
    )


def _begins_with(source: SourceFile, short: Row) -> bool:
    size, sha256 = short["bytes"], short["sha256"]
    if not sha256:  # Index format 1 stored neither, so the file itself must tell.
        if (path := original(short)) is None:
            return False
        if path == source.path:  # It was copied again, over the first try.
            return bool(short["opening"] == source.opening)
        sha256 = leading_sha256(path, size := path.stat().st_size)
    return bool(sha256 and size < source.size and leading_sha256(source.path, size) == sha256)
