"""Read a file that a person typed, however their editor saved it."""

import codecs
import io
import unicodedata
from pathlib import Path

from auricle.common.errors import UsageError

MAX_TYPED_BYTES = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text_file(path: Path, *, max_bytes: int = MAX_TYPED_BYTES) -> str:
    """Return the text of a file, composed (NFC), with `\\n` line ends and no byte-order mark."""
    try:
        with path.open("rb") as file:
            raw = file.read(max_bytes + 1)
    except OSError as error:
        raise UsageError(f"{path}: {error.strerror}") from error
    if len(raw) > max_bytes:
        raise UsageError(f"{path}: larger than the limit of {max_bytes // 1024} KiB")
    text = io.StringIO(_decode(raw, path), newline=None).read().replace("\ufeff", "").rstrip("\x1a")
    if "\0" in text:
        raise UsageError(f"{path}: not a text file; save it as plain text in UTF-8")
    return unicodedata.normalize("NFC", text)


def read_lines(path: Path) -> list[tuple[int, str]]:
    """Return each line that is neither blank nor a `#` comment, numbered, with single spaces between its words."""
    lines = (" ".join(line.replace("\u200b", "").split()) for line in read_text_file(path).split("\n"))
    return [(number, line) for number, line in enumerate(lines, 1) if line and not line.startswith("#")]


def _decode(raw: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
    # Unmarked UTF-16 has a NUL in each space and line end, whatever its script. One stray NUL is not that.
    if encoding == "utf-8" and raw.count(0) >= max(2, raw.count(b"\n") // 2, len(raw) // 40):
        encoding = "utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as error:
        western = _western(raw) if encoding == "utf-8" else None
        if western is not None:
            return western
        line = raw.count(b"\n", 0, error.start) + 1
        raise UsageError(
            f"{path}, line {line}: not valid {encoding.upper()}, and its code page cannot be told; save it as UTF-8"
        ) from error


def _western(raw: bytes) -> str | None:
    """Decode as Windows-1252, if it reads like Western European writing there.

    A code page is not marked. Cyrillic, Greek or Arabic comes out as runs of accented letters, and Central
    European as rare letters or signs within words: those are refused rather than guessed.
    """
    try:
        text = raw.decode("cp1252")
    except UnicodeDecodeError:
        return None
    usual = "àáâãäåæçèéêëíîïñóôõöøùúûüœß’‘“”„«»–—…°€£¿¡·•×©®™§\xa0"
    if any(not letter.isascii() and letter.lower() not in usual for letter in text):
        return None
    accented = "".join("x" if letter.isalpha() and not letter.isascii() else " " for letter in text)
    return None if "xxx" in accented else text
