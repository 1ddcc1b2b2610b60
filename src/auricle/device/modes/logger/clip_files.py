"""Clips on the disk. A clip grows as a WAV file that is whole after every write, and may then become FLAC."""

import os
import struct
from pathlib import Path

import numpy as np

from auricle.device.modes.logger import guano
from auricle.dsp import Floats

HEADER_BYTES = 52 + guano.SIZE
SAMPLE_BYTES = 2
SYNC_S = 5
"""A power cut loses at most this much. Syncing more often would mostly wear the card."""
_FLAC_BLOCK = 1 << 15


def to_pcm(samples: Floats) -> bytes:
    return np.rint(samples * 32768).clip(-32768, 32767).astype("<i2").tobytes()


class GrowingWav:
    """A new file: one that exists is never overwritten. The metadata come first, so they outlive a power cut."""

    def __init__(self, path: Path, rate: int, fields: guano.Fields) -> None:
        self.size = self._synced = HEADER_BYTES
        self._sync_bytes = SYNC_S * rate * SAMPLE_BYTES
        layout = struct.pack("<4sIHHIIHH", b"fmt ", 16, 1, 1, rate, rate * SAMPLE_BYTES, SAMPLE_BYTES, 16)
        metadata = struct.pack("<4sI", b"guan", guano.SIZE) + guano.encode(fields)
        self._file = path.open("xb")
        try:
            self._file.write(b"RIFF\0\0\0\0WAVE" + layout + metadata + b"data\0\0\0\0")
            self._file.flush()
            _set_sizes(self._file.fileno(), self.size)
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
        if self.size - self._synced >= self._sync_bytes:
            os.fdatasync(self._file)
            self._synced = self.size

    def close(self) -> None:
        self._file.raw.close()  # What a failed write left in the buffer is given up.


def seal_wav(path: Path) -> int:
    """Make the header agree with the sound that reached the disk, and return the number of samples."""
    with path.open("r+b", buffering=0) as file:
        count = (os.fstat(file.fileno()).st_size - HEADER_BYTES) // SAMPLE_BYTES
        _set_sizes(file.fileno(), file.truncate(HEADER_BYTES + count * SAMPLE_BYTES))
    return count


def to_flac(path: Path, rate: int) -> Path:
    """Replace a sealed WAV clip with FLAC, with its metadata as the comment. If that fails, the WAV file stays."""
    import soundfile

    flac, partial = path.with_suffix(".flac"), path.with_name(f".{path.stem}.partial")
    try:
        with path.open("rb") as wav, soundfile.SoundFile(os.fsencode(partial), "w", rate, 1, format="FLAC") as out:
            out.comment = guano.encode(guano.read_fields(path) or {}).decode()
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


def _set_sizes(descriptor: int, size: int) -> None:
    os.pwrite(descriptor, struct.pack("<I", size - 8), 4)
    os.pwrite(descriptor, struct.pack("<I", size - HEADER_BYTES), HEADER_BYTES - 4)
