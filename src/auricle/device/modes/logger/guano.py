"""GUANO metadata: `Key: value` lines, padded to a fixed size so that they can be changed in place."""

import os
from datetime import UTC, datetime
from pathlib import Path

from auricle import __version__
from auricle.device.config.schema import Settings
from auricle.device.modes.logger.index import Row

SIZE = 1996
"""This makes a WAV file's header 2 KiB."""
_OPENING = b"GUANO|Version: 1.0\nAuricle|Format: 1\n"
_VALUE_BYTES = 300
_SEARCHED = 4096
Fields = dict[str, str]


def describe(clip: Row, settings: Settings) -> Fields:
    """What is known of a clip when it begins."""
    latitude, longitude = settings.logger.latitude, settings.logger.longitude
    return time_fields(clip) | {
        "Make": "Auricle",
        "Firmware Version": __version__,
        "Serial": settings.name,
        "Site Name": settings.room,
        "Loc Position": "" if latitude is None else f"{latitude:.6f} {longitude:.6f}",
        "Samplerate": str(clip["rate"]),
        "Auricle|Trigger": clip["trigger"],
    }


def time_fields(clip: Row) -> Fields:
    start = datetime.fromtimestamp(clip["wall"], UTC).isoformat(timespec="milliseconds")
    return {
        "Timestamp": start.replace("+00:00", "Z"),
        "Auricle|Clock": clip["clock"],
        "Auricle|Boot": clip["boot"],
        "Auricle|Monotonic": f"{clip['monotonic']:.3f}",
    }


def encode(fields: Fields) -> bytes:
    """Each value becomes one line of bounded length, so users' text can add no field."""
    lines = (f"{key}: {one_line(value)}\n" for key, value in fields.items() if value.strip())
    return (_OPENING + "".join(lines).encode()).ljust(SIZE - 1) + b"\n"


def read_fields(path: Path) -> Fields | None:
    """The fields of a WAV or FLAC clip, or None if they are not as Auricle wrote them."""
    found = _find(path)
    return found[1] if found else None


def change_fields(path: Path, changes: Fields) -> None:
    if found := _find(path):
        with path.open("r+b", buffering=0) as file:
            os.pwrite(file.fileno(), encode(found[1] | changes), found[0])
            os.fdatasync(file)


def _find(path: Path) -> tuple[int, Fields] | None:
    with path.open("rb") as file:
        head = file.read(_SEARCHED)
    at = head.find(_OPENING)
    lines = head[at + len(_OPENING) : at + SIZE].decode(errors="replace").split("\n")
    fields = {key: value for key, _, value in (line.partition(": ") for line in lines) if value}
    return (at, fields) if at >= 0 and encode(fields) == head[at : at + SIZE] else None


def one_line(value: str) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in value).strip()
    return printable.encode()[:_VALUE_BYTES].decode(errors="ignore").strip()
