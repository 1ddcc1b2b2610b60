"""Find labelled recordings: in a folder for each label, through a CSV, or by Donate-a-Cry's file names."""

import csv
import io
import re
import unicodedata
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from auricle.common.errors import AuricleError, UsageError
from auricle.common.files import naming_file
from auricle.device.audio.files import audio_files
from auricle.device.config.text_files import read_text_file
from auricle.lexicon.events import NEEDS

MAX_RECORDINGS = 5000
MAX_LABELS = 20
_DONATED = re.compile(r"([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})-\d+-[\d.]+-[mf]-\d+-([a-z]{2})", re.IGNORECASE)
_REASONS = {"hu": "hunger", "bu": "burp", "bp": "colic", "dc": "discomfort", "ti": "tired"}
_REASONS |= {"lo": "lonely", "ch": "cold or hot", "sc": "scared", "dk": ""}
_SYNONYMS = {"hungry": "hunger", "burping": "burp", "belly pain": "colic"}
_COLUMNS = {
    "file": ("file", "filename", "file name", "path", "file path", "recording", "clip", "audio"),
    "label": ("need", "label", "reason", "class", "category"),
    "baby": ("baby", "baby id", "speaker", "infant", "child", "subject"),
}


@dataclass(frozen=True)
class Recording:
    """`label` and `baby` are empty where they are not known."""

    path: Path
    label: str
    baby: str


def find_recordings(source: Path) -> list[Recording]:
    """List the recordings of a CSV, of a folder with one CSV in it, or of a folder of recordings."""
    with naming_file(source):
        if not source.is_dir():
            source.stat()
            found = _listed(source)
        elif tables := [
            p for p in sorted(source.iterdir()) if p.suffix.lower() in (".csv", ".tsv") and p.name[0] != "."
        ]:
            if len(tables) > 1:
                raise UsageError(f"{source} holds {len(tables)} tables: give the one to use, such as {tables[0]}")
            found = _listed(tables[0])
        else:
            found = [_by_place(path, source) for path in audio_files(source)]
    if not found:
        raise AuricleError(f"{source}: there are no recordings in it")
    if len(found) > MAX_RECORDINGS:
        raise UsageError(f"{source}: {len(found)} recordings are more than the limit of {MAX_RECORDINGS}")
    if (labels := len({recording.label for recording in found} - {""})) > MAX_LABELS:
        raise UsageError(f"{source}: {labels} labels are more than the limit of {MAX_LABELS}")
    return found


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).casefold().replace("_", " ").replace("\u200b", "").split())


def _label(text: str) -> str:
    label = _plain(unicodedata.normalize("NFKC", text)).rstrip(".")
    return _SYNONYMS.get(label, label)


def _by_place(path: Path, root: Path) -> Recording:
    """Label a file by its path: LABEL/FILE or LABEL/BABY/FILE; BABY/LABEL/FILE too, if the label is a need."""
    folders = list(path.relative_to(root).parts[:-1])
    need = next((name for name in folders if _label(name) in NEEDS), None)
    if donated := _DONATED.match(path.name):
        return Recording(path, _label(need) if need else _REASONS.get(donated[2].lower(), ""), donated[1].lower())
    label = folders.pop(folders.index(need) if need else 0) if folders else ""
    return Recording(path, _label(label), _plain(folders[0]) if folders else "")


def _listed(table: Path) -> list[Recording]:
    by_name = defaultdict(list)
    for path in audio_files(table.parent):
        for name in {_plain(path.name), _plain(path.stem)}:
            by_name[name].append(path)
    found: dict[Path, Recording] = {}
    for line, row in _rows(table):
        if not row["file"]:
            raise UsageError(f"{table}, line {line}: it names no file")
        path = table.parent / row["file"].replace("\\", "/")
        if not path.is_file() and len(namesakes := by_name[_plain(path.name)]) == 1:
            path = namesakes[0]
        donated = _DONATED.match(path.name)
        recording = Recording(path, _label(row["label"]), _plain(row.get("baby") or (donated[1] if donated else "")))
        if found.setdefault(path, recording) != recording:
            raise UsageError(f"{table}, line {line}: {row['file']} is listed again, with another label or baby")
    return list(found.values())


def _rows(table: Path) -> list[tuple[int, dict[str, str]]]:
    """Return the rows under the first line that, with some separator, names the columns."""
    text = read_text_file(table)
    for separator in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        try:
            lines = [(reader.line_num, [cell.strip() for cell in row]) for row in reader if "".join(row).strip()]
        except csv.Error as error:
            raise UsageError(f"{table}, line {reader.line_num}: {error}") from error
        for at, (_, header) in enumerate(lines[:20]):
            names = [_plain(cell) for cell in header]
            places = {key: names.index(n) for key, known in _COLUMNS.items() for n in reversed(known) if n in names}
            if {"file", "label"} <= places.keys():
                body = ((line, row + [""] * len(header)) for line, row in lines[at + 1 :] if row != header)
                return [(line, {key: row[place] for key, place in places.items()}) for line, row in body]
    raise UsageError(f"{table}: it needs a header row with the columns `file` and `label`, and if known `baby`")
