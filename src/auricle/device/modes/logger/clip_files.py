"""Name, write and repair clips' files.

A clip grows as a WAV file that is whole after every write, and may then become FLAC. Its GUANO metadata, `Key: value`
lines, are padded to a fixed size so that they can be changed in place. They hold:

- `Timestamp`, `Length`, `Samplerate`, `Make`, `Firmware Version` and `Loc Position`;
- `Serial` and `Site Name`, from the settings `name` and `room`;
- `Species Auto ID`, the first five `Tags`, and in exports `Species Manual ID`;
- under `Auricle|`: `Trigger`, `Clock`, `Boot`, `Monotonic`, `Repaired`, `Format`, and in exports `Verdicts`;
- if the clip was imported: `Original Filename`, `Auricle|Source`, `Auricle|Offset` and `Auricle|Channel`.

The rate is `logger.rate`, or the source's if that is lower.
"""

import os
import re
import stat
import struct
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from auricle import __version__
from auricle.device.config.setup import Setup
from auricle.device.modes.logger.index import Row
from auricle.dsp import Floats
from auricle.lexicon.events import Record

NAME = re.compile(r"\d{4}-\d\d-\d\d/\d{8}T\d{6}Z_\d{6,12}\.(wav|flac)", re.ASCII)
HEADER_BYTES = 2048
SAMPLE_BYTES = 2
SYNC_S = 5
"""A power cut loses at most this much. Syncing more often would mostly wear the card."""
Fields = dict[str, str]
_GUANO_BYTES = HEADER_BYTES - 52
_OPENING = b"GUANO|Version: 1.0\nAuricle|Format: 1\n"
_VALUE_BYTES = (300, 150)
"""The limit of a value, and the one that applies if the fields would not fit otherwise."""
_SEARCHED_BYTES = 4096
_FLAC_BLOCK = 1 << 15


@dataclass(frozen=True)
class Origin:
    """Which recorder made a recording, and where."""

    recorder: str = ""
    site: str = ""
    latitude: float | None = None
    longitude: float | None = None


def clip_name(wall: float, number: int, suffix: str = ".wav") -> str:
    """Name a clip by its day's folder and its start, in UTC. The number counts up whatever the clock does."""
    return f"{datetime.fromtimestamp(wall, UTC):%Y-%m-%d/%Y%m%dT%H%M%SZ}_{number:06d}{suffix}"


def free_number(folder: Path, wall: float, number: int) -> int:
    """Find the first number from `number` on under which no file exists."""
    while any((folder / clip_name(wall, number, suffix)).exists() for suffix in (".wav", ".flac")):
        number += 1
    return number


def find_clip(folder: Path, name: str) -> Path | None:
    """Return a clip's file if it is still there. Never a file outside `folder`, whatever `name` says."""
    try:
        path = folder.resolve() / name
        return path if NAME.fullmatch(name) and path.resolve() == path and path.is_file() else None
    except (OSError, RuntimeError):
        return None


def clip_file(setup: Setup, record: Record) -> Path | None:
    """Return the file of a `sound` event, if it is still there. The clips' folder may have moved since."""
    clip = record.get("clip")
    if record.get("type") != "sound" or not isinstance(clip, str):
        return None
    return find_clip(setup.settings.logger.clips_folder(setup.state_dir), "/".join(clip.split("/")[-2:]))


def is_as_written(path: Path, size: int) -> bool:
    """Tell whether a clip is still there, and still Auricle's: a file of another size is somebody's work."""
    try:
        found = path.lstat()
    except OSError:
        return False
    return stat.S_ISREG(found.st_mode) and found.st_size == size


def file_columns(path: Path) -> Row:
    return {"name": f"{path.parent.name}/{path.name}", "bytes": path.stat().st_size}


def opening_fields(clip: Row, origin: Origin) -> Fields:
    """Describe a clip as far as is known when it begins."""
    return time_fields(clip) | {
        "Make": "Auricle",
        "Firmware Version": __version__,
        "Serial": origin.recorder,
        "Site Name": origin.site,
        "Loc Position": "" if origin.latitude is None else f"{origin.latitude:.6f} {origin.longitude:.6f}",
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


def one_line(value: str, limit: int = _VALUE_BYTES[0]) -> str:
    """Make text one printable line of at most `limit` bytes, so that it can add no field."""
    printable = value if value.isprintable() else "".join(each if each.isprintable() else " " for each in value)
    return printable.strip().encode()[:limit].decode(errors="ignore").strip()


def read_fields(path: Path) -> Fields | None:
    """Read the fields of a WAV or FLAC clip. Return None if they are not as Auricle wrote them."""
    found = _find_fields(path)
    return found[1] if found else None


def change_fields(path: Path, changes: Fields, *, sync: bool = True) -> None:
    if found := _find_fields(path):
        with path.open("r+b", buffering=0) as file:
            os.pwrite(file.fileno(), _encode(found[1] | changes), found[0])
            if sync:
                os.fdatasync(file)


def _encode(fields: Fields) -> bytes:
    for limit in _VALUE_BYTES:
        lines = "".join(f"{key}: {line}\n" for key, value in fields.items() if (line := one_line(value, limit)))
        if len(encoded := _OPENING + lines.encode()) < _GUANO_BYTES:
            break
    return encoded[: _GUANO_BYTES - 1].ljust(_GUANO_BYTES - 1) + b"\n"


def _find_fields(path: Path) -> tuple[int, Fields] | None:
    with path.open("rb") as file:
        head = file.read(_SEARCHED_BYTES)
    at = head.find(_OPENING)
    lines = head[at + len(_OPENING) : at + _GUANO_BYTES].decode(errors="replace").split("\n")
    fields = {key: value for key, _, value in (line.partition(": ") for line in lines) if value}
    return (at, fields) if at >= 0 and _encode(fields) == head[at : at + _GUANO_BYTES] else None


def to_pcm(samples: Floats) -> bytes:
    scaled = samples * 32768
    return np.rint(scaled, out=scaled).clip(-32768, 32767, out=scaled).astype("<i2").tobytes()


class GrowingWav:
    """Write a new WAV file, and never overwrite one. The metadata come first, so they outlive a power cut."""

    def __init__(self, path: Path, rate: int, fields: Fields, *, sync: bool = True) -> None:
        self.size = self._synced = HEADER_BYTES
        self._sync_bytes = SYNC_S * rate * SAMPLE_BYTES if sync else None
        layout = struct.pack("<4sIHHIIHH", b"fmt ", 16, 1, 1, rate, rate * SAMPLE_BYTES, SAMPLE_BYTES, 16)
        metadata = struct.pack("<4sI", b"guan", _GUANO_BYTES) + _encode(fields)
        self._file = path.open("xb")
        try:
            self._file.write(b"RIFF\0\0\0\0WAVE" + layout + metadata + b"data\0\0\0\0")
            self._file.flush()
            _set_sizes(self._file.fileno(), self.size)
            if sync:
                os.fsync(self._file)
        except OSError:
            path.unlink(missing_ok=True)
            self.close()
            raise

    def append(self, pcm: bytes) -> None:
        self._file.write(pcm)
        self._file.flush()
        self.size += len(pcm)
        _set_sizes(self._file.fileno(), self.size)
        if self._sync_bytes and self.size - self._synced >= self._sync_bytes:
            os.fdatasync(self._file)
            self._synced = self.size

    def close(self) -> None:
        self._file.raw.close()  # What a failed write left in the buffer is given up.


def seal_clip(folder: Path, clip: Row, fields: Fields, *, sync: bool = True) -> Row:
    """Close a clip's file, however its writing ended, and return the columns that follow from it."""
    wav = folder / clip["name"]
    wav.with_name(f".{wav.stem}.partial").unlink(missing_ok=True)
    if wav.is_file() and wav.stat().st_size < HEADER_BYTES + SAMPLE_BYTES:
        wav.unlink()
    for path in (wav, wav.with_suffix(".flac")):
        if path.is_file() and (found := read_fields(path)):
            seconds = _seal_wav(path) / clip["rate"] if path is wav else float(found["Length"])
            change_fields(path, fields | {"Length": f"{seconds:.3f}"}, sync=sync)
            return {"state": "kept", "seconds": seconds, **file_columns(path)}
    return {"state": "missing"}


def to_flac(path: Path, rate: int) -> Path:
    """Replace a sealed WAV clip with FLAC, with its metadata as the comment. If that fails, the WAV file stays."""
    import soundfile

    flac, partial = path.with_suffix(".flac"), path.with_name(f".{path.stem}.partial")
    try:
        with path.open("rb") as wav, soundfile.SoundFile(os.fsencode(partial), "w", rate, 1, format="FLAC") as out:
            out.comment = _encode(read_fields(path) or {}).decode()
            wav.seek(HEADER_BYTES)
            while pcm := wav.read(_FLAC_BLOCK * SAMPLE_BYTES):
                out.write(np.frombuffer(pcm, "<i2"))
        # libsndfile does not report a write that fails as it closes.
        count = sum(map(len, soundfile.blocks(os.fsencode(partial), _FLAC_BLOCK, dtype="int16")))
        if HEADER_BYTES + count * SAMPLE_BYTES != path.stat().st_size:
            return path
        with partial.open("rb") as file:
            os.fsync(file)
        partial.replace(flac)
    except (soundfile.SoundFileError, OSError):
        return path
    finally:
        partial.unlink(missing_ok=True)
    path.unlink()
    return flac


def _seal_wav(path: Path) -> int:
    """Make the header agree with the sound that reached the disk, and return the number of samples."""
    with path.open("r+b", buffering=0) as file:
        count = (os.fstat(file.fileno()).st_size - HEADER_BYTES) // SAMPLE_BYTES
        _set_sizes(file.fileno(), file.truncate(HEADER_BYTES + count * SAMPLE_BYTES))
    return count


def _set_sizes(descriptor: int, size: int) -> None:
    os.pwrite(descriptor, struct.pack("<I", size - 8), 4)
    os.pwrite(descriptor, struct.pack("<I", size - HEADER_BYTES), HEADER_BYTES - 4)
