"""Read a model's list of classes, and the names in them."""

import csv
import re
from collections.abc import Iterable

MAX_LABELS = 50_000
MAX_LABEL_CHARS = 300
MAX_LABELS_BYTES = 32 << 20
"""BirdNET 3.0 names its classes in 36 languages, which takes 8 MB."""
_SPECIES = re.compile(r"[A-Z][a-z]+(?: [^\s_]+)+_[^_]+")
_SCIENTIFIC_COLUMNS = ("scientific_name", "sci_name")
_COMMON_COLUMNS = ("common_name", "com_name")
_PERCH_HEADER = "inat2024_fsd50k"
_NAME_COLUMNS = (
    *("display_name", "label", "labels", "name", "class_name", *_COMMON_COLUMNS, *_SCIENTIFIC_COLUMNS),
    *("species", "class", _PERCH_HEADER),
)
"""In order of preference. Beside a species' name, `class` is its taxonomic class."""
_INDEX_COLUMNS = ("index", "idx", "ix")
_NUMBERED = re.compile(r"(\d+)[\s,;:]+(\S.*)")


def parse_labels(text: str) -> list[str]:
    """List the classes in order, from a table with a header (as YAMNet's), or from lines that may be numbered.

    A table with both of a species' names gives labels like BirdNET's. Raise ValueError if it is no list.
    """
    lines = [line.strip() for line in text.replace("\u200b", "").split("\n") if line.strip(' \t\xa0,;"')]
    lines = [line for line in lines if not line.startswith(("#", "sep="))]
    if len(lines) > MAX_LABELS:
        raise ValueError(f"it has more than the limit of {MAX_LABELS:,} lines")
    labels = [" ".join(label.split()) for label in _column(lines) or _range_list(lines) or _unnumbered(lines)]
    if long := next((label for label in labels if len(label) > MAX_LABEL_CHARS), None):
        raise ValueError(f'the label "{long[:30]}…" is longer than the limit of {MAX_LABEL_CHARS} characters')
    return labels


def split_species(label: str) -> tuple[str, str | None]:
    """Return the common and the scientific name in one of BirdNET's labels, such as `Strix aluco_Tawny Owl`.

    Any other label is its own common name.
    """
    first, _, second = label.partition("_")
    if first == second:  # BirdNET's other sounds are like `Dog_Dog`.
        return first, None
    return (second, first) if _SPECIES.fullmatch(label) else (label, None)


def normalised(name: str) -> str:
    return " ".join(name.casefold().split())


def species_key(label: str) -> str:
    """Return what a label has in common with the same species' label in another model or language."""
    common, scientific = split_species(label)
    return normalised(scientific or common)


def names_of(label: str) -> list[str]:
    """List, normalised, the names that a user may type for a label."""
    return list(dict.fromkeys(normalised(name) for name in (label, *split_species(label)) if name))


def _column(lines: list[str]) -> list[str] | None:
    for top, line in enumerate(lines[:4]):  # A title may stand above the header.
        delimiter = max(",;\t|", key=line.count)
        header = ["_".join(cell.strip("\"' ").lower().split()) for cell in line.split(delimiter)]
        if _position(header, _NAME_COLUMNS) is None or (top and len(header) == 1):
            continue
        rows = csv.reader((f"{row}\n" for row in lines[top + 1 :]), delimiter=delimiter, skipinitialspace=True)
        try:
            return [", ".join(row) for row in rows] if len(header) == 1 else _table_labels(header, rows)
        except csv.Error as error:
            raise ValueError(f"not a table of labels ({error})") from error
    return None


def _position(header: list[str], names: tuple[str, ...]) -> int | None:
    return next((header.index(name) for name in names if name in header), None)


def _table_labels(header: list[str], rows: Iterable[list[str]]) -> list[str]:
    pair = [at for names in (_SCIENTIFIC_COLUMNS, _COMMON_COLUMNS) if (at := _position(header, names)) is not None]
    columns = pair if len(pair) == 2 else [_position(header, _NAME_COLUMNS) or 0]
    index, numbered = _position(header, _INDEX_COLUMNS), []
    for row in rows:
        cells = [*row, *[""] * (len(header) - len(row))]
        if not (names := [name for at in columns if (name := " ".join(cells[at].split()))]):
            raise ValueError(f"the row {', '.join(row)[:MAX_LABEL_CHARS]!r} has no {header[columns[0]]}")
        # A class such as a siren has no scientific name, and is known by its common one.
        label = joined if _SPECIES.fullmatch(joined := "_".join(dict.fromkeys(names))) else names[-1]
        numbered.append(("" if index is None else cells[index].strip(), label))
    if all(number.isdecimal() for number, _ in numbered):
        numbered.sort(key=lambda row: int(row[0]))  # A spreadsheet may have sorted them by name.
    return [label for _, label in numbered]


def _range_list(lines: list[str]) -> list[str] | None:
    """Read the list of BirdNET's Geomodel 3.0.4: a code and both names, between tabs and with no header."""
    if not all(line.count("\t") == 2 for line in lines):
        return None
    return _table_labels(["code", "scientific_name", "common_name"], (line.split("\t") for line in lines))


def _unnumbered(lines: list[str]) -> list[str]:
    matches = [match for line in lines if (match := _NUMBERED.fullmatch(line))]
    numbers = [int(match[1]) for match in matches]
    if numbers in (list(range(len(lines))), list(range(1, len(lines) + 1))):
        lines = [match[2] for match in matches]
    return [line[1:-1] if line[0] == line[-1] == '"' else line for line in lines]
