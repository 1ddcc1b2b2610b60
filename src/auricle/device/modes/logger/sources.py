"""Find out when, where and by what another recorder's file was made, from its metadata or its name.

A file is known by its stated time, its size and 16 samples of its bytes, so a copy of a card adds nothing.
"""

import hashlib
import os
import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from pathlib import Path
from typing import BinaryIO

from auricle.device.modes.logger.clip_files import Origin, one_line
from auricle.lexicon.errors import AuricleError
from auricle.lexicon.storage import naming_file

MAX_CHUNKS = 256
MAX_METADATA_BYTES = 1 << 16
"""Of a file's chunks no more than the first few are looked at, and of each no more than this is read."""
YEARS = range(1990, 2100)
"""A time outside these comes from a clock that was never set."""
_SAMPLES, _SAMPLE_BYTES = 16, 1 << 14

_OFFSET = r"(?P<offset>Z|[+-]\d\d?(?:: ?\d\d?|\d\d)?)"
_TIMESTAMP = re.compile(rf"(\d{{4}})-(\d\d)-(\d\d)[T ](\d\d):(\d\d):(\d\d)([.,]\d+)? ?{_OFFSET}?", re.ASCII)
_IN_NAME = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)(?:[-_T$ ]| at |-birdnet-)?(\d\d)[-_.:h]?(\d\d)[-_.:m]?(\d\d)"
    r"(\.\d{3,6})?(?:[-_ ]?(?P<utc>Z|UTC)(?![A-Za-z]))?(?:\(?(?P<offset>[+-](?:0\d|1[0-4]):?(?:00|30|45)))?(?!\d)",
    re.ASCII,
)
_PLACE_IN_NAME = re.compile(r"[\[_]([+-]?\d\d?\.\d+)(?: |(?=[+-]))([+-]?\d{1,3}\.\d+)", re.ASCII)
_AUDIOMOTH_NAME = re.compile(r"(?:([0-9A-F]{16})_)?\d{8}_\d{6}", re.ASCII)
_AUDIOMOTH_HEX_NAME = re.compile(r"[5-7][0-9A-F]{7}", re.ASCII)
_AUDIOMOTH_COMMENT = re.compile(
    rf"Recorded at (\d\d):(\d\d):(\d\d)(\.\d+)? (\d\d)/(\d\d)/(\d{{4}})(?: \(UTC{_OFFSET}?\))?", re.ASCII
)
_WAMD_FIELDS = {1: "model", 2: "serial", 4: "prefix", 5: "time", 6: "place"}


@dataclass(frozen=True)
class ImportOptions:
    """What the user says of files that do not say it themselves."""

    local_zone: tzinfo | None = None
    audiomoth_zone: tzinfo = UTC
    start: datetime | None = None
    use_file_times: bool = False
    origin: Origin = field(default_factory=Origin)


@dataclass(frozen=True)
class SourceFile:
    """A file to import. `key` is the same for every copy of it, and `opening` even for one that was cut short."""

    path: Path
    key: str
    opening: str
    origin: Origin
    stated: datetime | None
    """The start as the file gives it, with no offset if it gives none."""
    time_from: str
    missing_s: float
    """How much sound its header promises that is not there."""

    def start(self, options: ImportOptions) -> tuple[float, str]:
        """Return its Unix time and how that is known, or raise AuricleError with the option that would tell."""
        stated, basis = (options.start, "--start") if options.start else (self.stated, self.time_from)
        if stated is None:
            cause = "its recorder's clock was not set" if basis else "neither its metadata nor its name gives its time"
            raise AuricleError(f"{self.path}: {cause}; give --start TIME for one file, or --file-times")
        if stated.tzinfo:
            return stated.timestamp(), basis
        zone = options.audiomoth_zone if basis == "AudioMoth's name" else options.local_zone
        if zone is None:
            raise AuricleError(
                f"{self.path}: its time, {stated}, is local, and it does not say where; "
                "give the recorder's --timezone, such as Europe/Oslo or UTC+2, or set logger.timezone"
            )
        first, second = (stated.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
        if first != second:
            raise AuricleError(
                f"{self.path}: in {zone} the clocks changed at {stated}; give the recorder's own offset, such as UTC+1"
            )
        return first, f"{basis}, taken as {zone}"


@dataclass
class _Metadata:
    guano: dict[str, str] = field(default_factory=dict)
    wamd: dict[str, str] = field(default_factory=dict)
    info: str = ""
    sound_at: int = 0
    missing_s: float = 0.0


def inspect_source(path: Path, defaults: Origin) -> SourceFile:
    """Read what a file says of itself, or raise AuricleError if it cannot be imported as it is."""
    if not path.is_file():
        raise AuricleError(f"{path}: {'not a regular file' if path.exists() else 'there is no such file'}")
    if path.suffix.lower() in (".wac", ".w4v"):
        raise AuricleError(f"{path}: Wildlife Acoustics' own compression; convert it to WAV with Kaleidoscope")
    if re.search(r"\d{6}T$", path.stem):
        raise AuricleError(f"{path}: AudioMoth left its silences out; expand it with AudioMoth's configuration app")
    with naming_file(path), path.open("rb") as file:
        if not (size := os.fstat(file.fileno()).st_size):
            raise AuricleError(f"{path}: the file is empty")
        found = _read_metadata(file, size)
        if found.guano.get("TE", "1") not in ("1", "1.0"):
            raise AuricleError(f"{path}: it is time-expanded, so its sound is not at its own pace")
        stated, time_from = _stated_time(found, path.stem)
        # Another card may hold the same sound, such as silence, so the time is part of what a file is.
        digest = hashlib.sha256(os.fsencode(stated.isoformat() if stated else path.name))
        digest.update(os.pread(file.fileno(), _SAMPLE_BYTES, found.sound_at))
        opening = digest.hexdigest()[:20]
        digest.update(b"%d" % size)
        for step in range(_SAMPLES):
            digest.update(os.pread(file.fileno(), _SAMPLE_BYTES, max(0, size - _SAMPLE_BYTES) * step // (_SAMPLES - 1)))
    origin = _origin(found, path.stem, defaults)
    return SourceFile(path, digest.hexdigest()[:20], opening, origin, stated, time_from, found.missing_s)


def parse_offset(text: str) -> timezone:
    """Read `Z`, `+2`, `-0330` or `+05:45`, or raise ValueError."""
    if text == "Z":
        return UTC
    if not (match := re.fullmatch(r"([+-])(\d\d?)(?:: ?(\d\d?)|(\d\d))?", text, re.ASCII)):
        raise ValueError(text)
    offset = timedelta(hours=int(match[2]), minutes=int(match[3] or match[4] or 0))
    return timezone(-offset if match[1] == "-" else offset)


def _read_metadata(file: BinaryIO, size: int) -> _Metadata:
    found, head = _Metadata(), file.read(MAX_METADATA_BYTES)
    if head[:4] == b"fLaC":  # A converter may have kept the comment, and Auricle's own clips have GUANO there.
        text = head.decode(errors="replace")
        found.info, found.guano = text, _guano_fields(text.partition("GUANO|Version")[2].partition("\0")[0])
    byte_rate = 0
    for kind, at, length in _chunks(file, size) if head[:4] == b"RIFF" else ():
        body = b"" if kind == b"data" else os.pread(file.fileno(), min(length, MAX_METADATA_BYTES), at)
        if kind == b"fmt ":
            byte_rate = int.from_bytes(body[8:12], "little")
        elif kind == b"data":
            streamed = length >= 0xFFFFFFF0 or 0x7FFFF000 <= length <= 0x80000000  # The writer did not know.
            found.sound_at = at
            found.missing_s = max(0, at + length - size) / byte_rate if byte_rate and not streamed else 0.0
        elif kind == b"guan":
            found.guano = _guano_fields(body.decode(errors="replace"))
        elif kind == b"wamd":
            found.wamd = _wamd_fields(body)
        elif kind == b"LIST" and body.startswith(b"INFO"):
            found.info = body.decode(errors="replace")
    return found


def _chunks(file: BinaryIO, size: int) -> Iterator[tuple[bytes, int, int]]:
    """Yield the kind, position and length of a WAV file's chunks, those after the sound too."""
    at = 12
    for _ in range(MAX_CHUNKS):
        if at + 8 > size:
            return
        kind, length = struct.unpack("<4sI", os.pread(file.fileno(), 8, at).ljust(8, b"\0"))
        yield kind, at + 8, length
        at += 8 + length
        at += length % 2 if os.pread(file.fileno(), 1, at) in (b"\0", b" ") else 0  # Some writers do not pad.


def _guano_fields(text: str) -> dict[str, str]:
    lines = (line.partition(":") for line in text.split("\n"))
    return {key.strip(): value.strip(" \t\r\0") for key, _, value in lines if value.strip(" \t\r\0")}


def _wamd_fields(body: bytes) -> dict[str, str]:
    """Read Wildlife Acoustics' chunk: entries of a 16-bit kind, a 32-bit length and the value."""
    fields, at = {}, 0
    while at + 6 <= len(body):
        kind, length = struct.unpack_from("<HI", body, at)
        if kind in _WAMD_FIELDS:
            fields[_WAMD_FIELDS[kind]] = body[at + 6 : at + 6 + length].decode(errors="replace").strip(" \0")
        at += 6 + length
    return fields


def _stated_time(found: _Metadata, stem: str) -> tuple[datetime | None, str]:
    """Return the best time that a file states, and its basis. One with an offset goes before one without."""
    times: list[tuple[datetime | None, str]] = []
    for basis, text in (("GUANO", found.guano.get("Timestamp")), ("Song Meter's metadata", found.wamd.get("time"))):
        if match := _TIMESTAMP.fullmatch(text or ""):
            times.append((_moment(match.groups()[:7], match["offset"]), basis))
    if match := _AUDIOMOTH_COMMENT.search(found.info):  # The first firmware named no zone, and knew only UTC.
        times.append((_moment(match.group(7, 6, 5, 1, 2, 3, 4), match["offset"] or "Z"), "AudioMoth's comment"))
    if _AUDIOMOTH_HEX_NAME.fullmatch(stem):
        times.append((datetime.fromtimestamp(int(stem, 16), UTC), "AudioMoth's name"))
    elif match := _IN_NAME.search(stem):
        basis = "AudioMoth's name" if _AUDIOMOTH_NAME.fullmatch(stem) else "the name"
        times.append((_moment(match.groups()[:7], match["offset"] or (match["utc"] and "Z")), basis))
    if valid := [(moment, basis) for moment, basis in times if moment and moment.year in YEARS]:
        return next((each for each in valid if each[0].tzinfo), valid[0])
    return None, next((basis for moment, basis in times if moment), "")


def _moment(parts: tuple[str, ...], offset: str | None) -> datetime | None:
    """Make a time of a year, month, day, hour, minute, second and fraction, or None if there is no such time."""
    with suppress(ValueError, OverflowError):
        year, month, day, hour, minute, second = map(int, parts[:6])
        fraction = timedelta(seconds=float(f"0.{(parts[6] or '.')[1:7]}0"))
        return (
            datetime(year, month, day, hour, minute, second, tzinfo=parse_offset(offset) if offset else None) + fraction
        )
    return None


def _origin(found: _Metadata, stem: str, defaults: Origin) -> Origin:
    guano, wamd = found.guano, found.wamd
    audiomoth = re.search(r"AudioMoth [0-9A-F]{16}", found.info)
    model = guano.get("Model", "")
    stated = (
        guano.get("Serial") and f"{model} {guano['Serial']}",
        audiomoth and audiomoth[0],
        wamd.get("serial") and f"{wamd.get('model', '')} {wamd['serial']}",
    )
    named, dated = _AUDIOMOTH_NAME.fullmatch(stem), _IN_NAME.search(stem)
    if named or _AUDIOMOTH_HEX_NAME.fullmatch(stem):
        by_name = f"AudioMoth {(named and named[1]) or ''}"
    else:  # A Song Meter or a Swift begins the name with its own, and may add the channels.
        by_name = re.sub(r"_(0\+1|_[01]_)$", "", stem[: dated.start()].removesuffix("_")).strip("_- ") if dated else ""
    recorder = next(filter(None, (*stated, defaults.recorder, by_name, model)), "")
    in_name = _PLACE_IN_NAME.search(stem)
    places = (
        guano.get("Loc Position", ""),
        wamd.get("place", "").partition(",")[2],
        " ".join(in_name.groups()) if in_name else "",
    )
    place = next(filter(None, map(_place, places)), (defaults.latitude, defaults.longitude))
    return Origin(one_line(recorder), one_line(guano.get("Site Name") or defaults.site), *place)


def _place(text: str) -> tuple[float, float] | None:
    """Read `51.5 -1.3` or `51.5,N,1.3,W`. A recorder that has no position writes zeros."""
    words = text[:100].replace(",", " ").split()
    with suppress(ValueError, IndexError):
        if words[1] in ("N", "S"):
            latitude = float(words[0]) * (-1 if words[1] == "S" else 1)
            longitude = float(words[2]) * (-1 if words[3] == "W" else 1)
        else:
            latitude, longitude = float(words[0]), float(words[1])
        if abs(latitude) <= 90 and abs(longitude) <= 180 and (latitude or longitude):
            return latitude, longitude
    return None
