"""Write CSV that a spreadsheet opens as data, and never as formulas."""

import csv
from collections.abc import Iterable, Sequence
from typing import TextIO

_FORMULA = tuple("=+-@＝＋－＠")


def write_csv(file: TextIO, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write rows to a file that was opened with `newline=""`. Numbers stay numbers."""
    writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)  # Quoted, for the locales that split cells at `;`.
    writer.writerow(map(as_text, header))
    for row in rows:
        writer.writerow(map(as_text, row))


def as_text(cell: object) -> object:
    """Put a `'` before text that a spreadsheet could take for a formula."""
    if isinstance(cell, str) and (cell.lstrip().startswith(_FORMULA) or cell.startswith(("\t", "\r", "\n"))):
        return f"'{cell}"
    return cell
