"""Read a model's list of classes, and the names in them."""

import csv
import io
import re

MAX_LABELS = 50_000
MAX_LABEL_CHARS = 300
_SPECIES = re.compile(r"[A-Z][a-z]+(?: [a-z-]+)+_[^_]+")
_NAME_COLUMNS = ("display_name", "label", "labels", "name", "class_name", "class", "common_name", "species")
_NUMBERED = re.compile(r"(\d+)[\s,;:]+(\S.*)")


def parse_labels(text: str) -> list[str]:
    """List the classes in order, from a table with a header (as YAMNet's), or from lines that may be numbered.

    Raise ValueError if the text cannot be such a list.
    """
    lines = [line.strip() for line in text.replace("\u200b", "").split("\n") if line.strip(' \t\xa0,;"')]
    lines = [line for line in lines if not line.startswith(("#", "sep="))]
    if len(lines) > MAX_LABELS:
        raise ValueError(f"it has more than the limit of {MAX_LABELS:,} lines")
    labels = [" ".join(label.split()) for label in _column(lines) or _unnumbered(lines)]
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


def names_of(label: str) -> list[str]:
    """List, normalised, the names that a user may type for a label."""
    return list(dict.fromkeys(normalised(name) for name in (label, *split_species(label)) if name))


def _column(lines: list[str]) -> list[str] | None:
    for top, line in enumerate(lines[:4]):  # A title may stand above the header.
        delimiter = max(",;\t|", key=line.count)
        header = ["_".join(cell.strip("\"' ").lower().split()) for cell in line.split(delimiter)]
        column = next((header.index(name) for name in _NAME_COLUMNS if name in header), None)
        if column is None or (top and len(header) == 1):
            continue
        try:
            body = io.StringIO("\n".join(lines[top + 1 :]))
            rows = list(csv.reader(body, delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise ValueError(f"not a table of labels ({error})") from error
        if len(header) == 1:
            return [", ".join(row) for row in rows]
        if short := next((row for row in rows if len(row) <= column or not row[column].strip()), None):
            raise ValueError(f"the row {delimiter.join(short)!r} has no {header[column]}")
        if "index" in header and all(row[(at := header.index("index")) :] and row[at].isdecimal() for row in rows):
            rows.sort(key=lambda row: int(row[at]))  # A spreadsheet may have sorted them by name.
        return [row[column] for row in rows]
    return None


def _unnumbered(lines: list[str]) -> list[str]:
    matches = [match for line in lines if (match := _NUMBERED.fullmatch(line))]
    numbers = [int(match[1]) for match in matches]
    if numbers in (list(range(len(lines))), list(range(1, len(lines) + 1))):
        lines = [match[2] for match in matches]
    return [line[1:-1] if line[0] == line[-1] == '"' else line for line in lines]
