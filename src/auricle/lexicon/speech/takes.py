"""Store the recordings that commands are made from. They are kept as sound, so they outlive any model."""

import io
import json
import unicodedata
import wave
import zipfile
import zlib
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from auricle.common.errors import AuricleError, DamagedError, UsageError
from auricle.common.files import locked, naming_file, write_atomically
from auricle.dsp import RATE, Samples

VERSION = 1
LONGEST_TAKE_S = 6
MAX_TAKES_A_LABEL = 50
MAX_TAKES = 2000
MAX_TOTAL_S = 2400
MAX_LABEL_LENGTH = 100
_INDEX = "takes.json"
_MAX_BYTES = 2 * RATE * MAX_TOTAL_S + 2000 * MAX_TAKES
_UNREADABLE = (
    *(zipfile.BadZipFile, zlib.error, wave.Error, UsageError),
    *(EOFError, KeyError, OSError, RuntimeError, TypeError, ValueError),
)

Takes = dict[str, list[Samples]]
"""Each label's takes, oldest first."""
_Stored = dict[str, list[bytes]]


def clean_label(label: str) -> str:
    """Normalise a name for storing: composed, and with single spaces, however it was typed."""
    label = " ".join(unicodedata.normalize("NFC", label).split())
    if not 0 < len(label) <= MAX_LABEL_LENGTH or any(unicodedata.category(letter) in ("Cc", "Cs") for letter in label):
        raise UsageError(f"{label[:MAX_LABEL_LENGTH]!r}: a name needs 1 to {MAX_LABEL_LENGTH} printable characters")
    return label


class TakeBank:
    """Keep the takes in one ZIP file of WAV files and their index. An export is the same file."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / "takes.zip"

    def stamp(self) -> tuple[int, ...]:
        """Return numbers that change whenever the takes do. The last, if there is a bank, is its size in bytes."""
        try:
            status = self.path.stat()
        except FileNotFoundError:
            return ()
        return status.st_ino, status.st_mtime_ns, status.st_size

    def load(self) -> Takes:
        return {label: list(map(_samples, takes)) for label, takes in self._stored().items()}

    def counts(self) -> dict[str, int]:
        return {label: len(takes) for label, takes in self._stored().items()}

    def add(self, label: str, takes: list[Samples]) -> int:
        """Store those of `takes` that are not here already, and return how many that was."""
        return self._add({clean_label(label): list(map(_bytes, takes))})

    def remove(self, label: str, *, keep: int = 0) -> int:
        label = clean_label(label)
        with locked(self.path.parent):
            stored = self._stored()
            if label not in stored:
                hint = "".join(f"; did you mean {near!r}?" for near in get_close_matches(label, stored, 1))
                raise UsageError(f"nothing is enrolled as {label!r}{hint}")
            count = max(0, len(stored[label]) - keep)
            del stored[label][:count]
            _write(self.path, stored)
        return count

    def export(self, path: Path) -> None:
        _write(path, self._stored())

    def merge(self, path: Path) -> int:
        return self._add(_read(path))

    def _stored(self) -> _Stored:
        return _read(self.path) if self.stamp() else {}

    def _add(self, more: _Stored) -> int:
        with locked(self.path.parent):
            stored = self._stored()
            before = sum(map(len, stored.values()))
            for label, takes in more.items():
                stored[label] = list(dict.fromkeys(stored.get(label, []) + takes))
            _check_limits(stored)
            _write(self.path, stored)
        return sum(map(len, stored.values())) - before


def as_stored(take: Samples) -> Samples:
    """Round a take as the bank will."""
    return _samples(_bytes(take))


def _bytes(take: Samples) -> bytes:
    return bytes(np.rint(take * 32768).clip(-32768, 32767).astype("<i2").tobytes())


def _samples(pcm: bytes) -> Samples:
    return np.asarray(np.frombuffer(pcm, "<i2") / np.float32(32768), np.float32)


def _check_limits(stored: _Stored) -> None:
    for label, takes in stored.items():
        if len(takes) > MAX_TAKES_A_LABEL:
            raise UsageError(f"{label!r} would have {len(takes)} takes, and the limit is {MAX_TAKES_A_LABEL}")
        if any(not 0 < len(take) <= 2 * RATE * LONGEST_TAKE_S for take in takes):
            raise UsageError(f"a take of {label!r} is empty, or longer than the limit of {LONGEST_TAKE_S} s")
    sizes = [len(take) for takes in stored.values() for take in takes]
    if len(sizes) > MAX_TAKES or sum(sizes) > 2 * RATE * MAX_TOTAL_S:
        raise UsageError(f"the limit is {MAX_TAKES} takes and {MAX_TOTAL_S // 60} minutes in all: remove some first")


def _write(path: Path, stored: _Stored) -> None:
    content = io.BytesIO()
    index: list[dict[str, str]] = []
    with zipfile.ZipFile(content, "w") as archive:
        for label, takes in stored.items():
            for take in takes:
                index.append({"label": label, "file": f"{len(index) + 1:04}.wav"})
                sound = io.BytesIO()
                with wave.open(sound, "wb") as writer:
                    writer.setparams((1, 2, RATE, len(take) // 2, "NONE", ""))
                    writer.writeframes(take)
                archive.writestr(index[-1]["file"], sound.getvalue())
        archive.writestr(_INDEX, json.dumps({"version": VERSION, "takes": index}, ensure_ascii=False, indent=1))
    with naming_file(path):
        write_atomically(path, content.getvalue())


def _read(path: Path) -> _Stored:
    with naming_file(path), path.open("rb") as file:
        content = file.read(_MAX_BYTES + 1)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MAX_BYTES:
                raise ValueError("it is too large")
            index = json.loads(archive.read(_INDEX))
            if index["version"] > VERSION:
                raise AuricleError(f"{path}: written by a newer Auricle (format {index['version']}); upgrade to use it")
            if len(index["takes"]) > MAX_TAKES:
                raise ValueError("it has too many takes")
            stored: _Stored = {}
            for take in index["takes"]:
                stored.setdefault(clean_label(take["label"]), []).append(_pcm(archive.read(take["file"])))
    except _UNREADABLE as error:
        raise DamagedError(f"{path}: damaged, or not a file of Auricle's takes ({error})") from error
    return stored


def _pcm(wav: bytes) -> bytes:
    with wave.open(io.BytesIO(wav)) as reader:
        if reader.getparams()[:3] != (1, 2, RATE) or not 0 < reader.getnframes() <= RATE * LONGEST_TAKE_S:
            raise ValueError(f"a take is not 16-bit mono at {RATE} Hz, of at most {LONGEST_TAKE_S} s")
        pcm: bytes = reader.readframes(reader.getnframes())
        if len(pcm) != 2 * reader.getnframes():
            raise ValueError("a take is cut short")
        return pcm
