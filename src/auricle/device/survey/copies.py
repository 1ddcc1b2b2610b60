"""Recognise a file that the log has: as itself, or as a copy that broke off, whose bytes are the whole file's first."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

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
    path = _path_of(known)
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


class Copies(NamedTuple):
    """Rows of `sources` that are a file's beginning, one that begins with it, and one that may be either."""

    shorter: list[Row]
    longer: Row | None
    doubtful: Row | None


def find_copies(source: SourceFile, index: IndexConnection, *, cut_short: bool, seconds: float) -> Copies:
    """Compare a file with those that open alike, or have its name: a broken copy may have lost metadata at its end.

    Bytes decide where the other file, or its hash, is at hand. Otherwise the opening does, unless that is silence.
    """
    shorter, longer, doubtful, name = [], None, None, os.fsencode(source.path.name).decode(errors="replace")
    query = "SELECT * FROM sources WHERE (opening = ? OR name = ?) AND boot != ?"
    for known in index.query(query, source.opening, name, source.key):
        known_is_shorter = (known["seconds"] or 0) < seconds
        broken = known["cut_short"] if known_is_shorter else cut_short
        opens_alike = known["opening"] == source.opening
        # Not every format shows that it was cut, so a sound that opens alike is reason enough to compare.
        if known["seconds"] == seconds or not (broken or (opens_alike and not source.opens_in_silence)):
            continue
        same = _share_bytes(source, known, known_is_shorter)
        if same is None and opens_alike and (broken or _path_of(known) == source.path):
            same, doubtful = (False, known) if source.opens_in_silence else (True, doubtful)
        if same and known_is_shorter:
            shorter.append(known)
        elif same:
            longer = known
    return Copies(shorter, longer, doubtful)


def _share_bytes(source: SourceFile, known: Row, known_is_shorter: bool) -> bool | None:
    """Tell whether the shorter file is the other's beginning, or return None if the known one cannot be read."""
    size, sha256 = known["bytes"], known["sha256"]
    if not (known_is_shorter and sha256):
        if (path := original(known)) is None or path == source.path:
            return None
        sha256 = leading_sha256(path, size := min(source.size, path.stat().st_size))
    return leading_sha256(source.path, size) == sha256 if sha256 else None


def _path_of(known: Row) -> Path:
    return Path(os.fsdecode(known["location"] or known["path"]))
