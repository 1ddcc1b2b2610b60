"""Read what recorders write beside the sound: GUANO, Song Meter's `wamd`, Broadcast Wave and comments."""

import os
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import BinaryIO

MAX_CHUNKS = 256
MAX_METADATA_BYTES = 1 << 16
"""Of a file's chunks no more than the first few are looked at, and of each no more than this is read."""
_WAVE_OPENINGS = (b"RIFF", b"RF64", b"BW64")
_WAMD_FIELDS = {1: "model", 2: "serial", 4: "prefix", 5: "time", 6: "place", 0x14: "last_place"}
_WAMD_TIME_EXPANSION = 0x0F
_BEXT_FIELDS = {"originator": slice(256, 288), "date": slice(320, 330), "time": slice(330, 338)}


@dataclass
class Metadata:
    guano: dict[str, str] = field(default_factory=dict)
    wamd: dict[str, str] = field(default_factory=dict)
    bext: dict[str, str] = field(default_factory=dict)
    info: str = ""
    sound_at: int = 0
    """Where a WAV file's sound begins, in bytes."""
    missing_s: float = 0.0

    @property
    def names_audiomoth(self) -> bool:
        return "AudioMoth" in self.info or self.guano.get("Model") == "AudioMoth"


def read_metadata(file: BinaryIO, size: int) -> Metadata:
    found, head = Metadata(), file.read(MAX_METADATA_BYTES)
    if head[:4] == b"fLaC":  # A converter may have kept the comment, and Auricle's own clips have GUANO there.
        text = head.decode(errors="replace")
        found.info, found.guano = text, _guano_fields(text.partition("GUANO|Version")[2].partition("\0")[0])
    byte_rate = 0
    for kind, at, length in _chunks(file, size) if head[:4] in _WAVE_OPENINGS else ():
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
        elif kind == b"bext":
            texts = {name: body[span].partition(b"\0")[0] for name, span in _BEXT_FIELDS.items()}
            found.bext = {name: text.decode(errors="replace").strip() for name, text in texts.items()}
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
        elif kind == _WAMD_TIME_EXPANSION:
            fields["expansion"] = str(int.from_bytes(body[at + 6 : at + 6 + min(length, 2)], "little") or 1)
        at += 6 + length
    return fields
