"""Read WAV strictly forwards, from a pipe or from a file that may be unfinished.

libsndfile believes a WAV header, and a recorder that lost its power, or writes to a pipe, leaves a wrong length there.
"""

import io
import re
import struct

from auricle.common.errors import AuricleError
from auricle.device.audio.stream import ENCODINGS, Layout, RawStream, Read

_EXTENSIBLE = 0xFFFE
_MAX_HEADER_BYTES = 1 << 24
_CHUNK = re.compile(rb"\0?(?:[A-Za-z_][A-Za-z0-9 ]{3}...\0|ID3[\2-\4]\0|TAG[\0 -~]{5})", re.DOTALL)
_OTHER_FORMATS = (b"fLaC", b"OggS", b"FORM", b"RIFX", b"RF64", b"ID3\3", b"ID3\4")


class NotPcmError(AuricleError):
    """The stream is not uncompressed WAV."""


def open_wav(name: str, read: Read, block_s: float, *, size: int | None = None, or_raw: bool = False) -> RawStream:
    """Read a WAV header, and return the sound after it. With `or_raw`, no header means 16-bit mono at 8 kHz."""
    opening = _exactly(read, 12)
    if opening[:4] != b"RIFF" or opening[8:] != b"WAVE":
        if or_raw and not opening.startswith(_OTHER_FORMATS) and opening[4:8] != b"ftyp":
            return Layout().stream(name, _after(opening, read), block_s)
        raise NotPcmError(f"{name}: neither WAV nor raw 16-bit mono at 8 kHz")
    layout, skipped = None, 0
    while len(header := _exactly(read, 8)) == 8:
        kind, length = struct.unpack("<4sI", header)
        if kind == b"data" and layout:
            return layout.stream(name, _sound_only(read, length), block_s, size)
        if (skipped := skipped + length + 8) > _MAX_HEADER_BYTES:
            break
        body = _exactly(read, length + length % 2)
        if kind == b"fmt " and len(body) >= 16:
            tag, channels, rate, _, frame_bytes = struct.unpack_from("<HHIIH", body)
            tag = int.from_bytes(body[24:26], "little") if tag == _EXTENSIBLE else tag
            layout = Layout(rate, channels, frame_bytes // max(channels, 1), tag)
            if (tag, layout.width) not in ENCODINGS:
                raise NotPcmError(f"{name}: compressed WAV can be read from a file only")
    raise NotPcmError(f"{name}: the WAV header is damaged")


def _exactly(read: Read, count: int) -> bytes:
    found = bytearray()
    while len(found) < count and (more := read(count - len(found))):
        found += more
    return bytes(found)


def _after(first: bytes, read: Read) -> Read:
    pending = io.BytesIO(first)
    return lambda count: pending.read(count) or read(count)


def _sound_only(read: Read, declared: int) -> Read:
    """Read past the declared length, unless what follows there is metadata."""
    rest: Read | None = None

    def read_sound(count: int) -> bytes:
        nonlocal declared, rest
        if declared > 0:
            raw = read(min(count, declared))
            declared -= len(raw)
            return raw
        if rest is None:
            following = _exactly(read, 9)
            rest = io.BytesIO().read if len(following) < 8 or _CHUNK.match(following) else _after(following, read)
        return rest(count)

    return read_sound
