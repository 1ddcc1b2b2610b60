"""Hold what every exported table shares: where it goes, how it is written, and the cells that say when and where."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property, lru_cache
from pathlib import Path
from typing import TextIO

from auricle.device.modes.logger.clip_files import find_clip
from auricle.device.modes.logger.index import Row
from auricle.device.storage.spreadsheet import as_text, write_csv
from auricle.device.survey.catalog import Catalog
from auricle.lexicon.classifier.labels import split_species

NAMES = ("common_name", "scientific_name")
RAVEN_COLUMNS = (
    *("Selection", "View", "Channel", "Begin Time (s)", "End Time (s)", "Low Freq (Hz)", "High Freq (Hz)"),
    *("Begin File", "Begin Path", "File Offset (s)", "Annotation", "Score", "Trigger", "UTC", "Verdict", "Tagged As"),
    *("Site", "Analysis"),
)


@dataclass(frozen=True)
class LogExport:
    """An export of what `catalog` selects into `target`. Each writer takes one, and says in a line what it wrote."""

    catalog: Catalog
    clips_folder: Path
    target: Path
    with_clips: bool = False
    """The clips lie beside the tables, which then name them with no folder, so the export can be moved."""

    @cached_property
    def analyses(self) -> dict[int | None, Row]:
        """Map an analysis's id to its cells. What an earlier release found has none."""
        rows = self.catalog.index.stream("SELECT id, key, model FROM analyses")
        named = {row["id"]: {"analysis": row["key"], "model": row["model"]} for row in rows}
        return {None: {"analysis": "", "model": ""}} | named

    def station_cells(self, row: Row) -> Row:
        return {name: value for name, value in self.catalog.stations[row["station"]].items() if name != "id"}

    def stored_file(self, clip: Row) -> Path | None:
        stored = clip["state"] in ("kept", "missing") and clip["seconds"] and find_clip(self.clips_folder, clip["name"])
        return self.clips_folder / clip["name"] if stored else None

    def clip_cell(self, clip: Row) -> str | None:
        name: str | None = clip["name"]
        return Path(name).name if name and self.with_clips else name

    def table(self, name: str, header: Sequence[str], rows: Iterable[Row]) -> str:
        count = 0

        def lines() -> Iterator[list[object]]:
            nonlocal count
            for row in rows:
                count += 1
                yield list(map(row.get, header))

        # Excel reads UTF-8 only after a byte-order mark.
        with (path := self.target / name).open("w", encoding="utf-8-sig", newline="") as file:
            write_csv(file, header, lines())
        return f"{path}: {counted(count, 'row')}"


class RavenTable:
    """Write a selection table. Its times run through its sound files end to end, as in Raven's file sequences."""

    def __init__(self, file: TextIO) -> None:
        self._file, self.count, self.before_s = file, 0, 0.0
        print(*RAVEN_COLUMNS, sep="\t", file=file)

    def add(self, channel: int, start_s: float, end_s: float, cells: Sequence[object]) -> None:
        """Add a selection in the present sound file. `cells` are those from `Low Freq (Hz)` on."""
        self.count += 1
        times = (f"{self.before_s + start_s:.4f}", f"{self.before_s + end_s:.4f}")
        self._file.write("\t".join(map(str, (self.count, "Spectrogram 1", channel, *times, *cells))) + "\n")


@contextmanager
def raven_table(path: Path) -> Iterator[RavenTable]:
    with path.open("w", encoding="utf-8", errors="replace") as file:
        yield RavenTable(file)


def raven_band(clip: Row, rate: int) -> tuple[float, float]:
    top_hz = float(min(clip["high_hz"] or rate, rate / 2))
    return float(min(clip["low_hz"] or 0, top_hz)), top_hz


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@lru_cache(maxsize=1024)
def name_cells(label: str) -> Row:
    common, scientific = split_species(label)
    return {"label": label, "common_name": common if scientific else None, "scientific_name": scientific}


def utc_cell(wall: float) -> str:
    """Format a time as spreadsheets read it."""
    return datetime.fromtimestamp(round(wall, 3), UTC).isoformat(" ", "milliseconds")[:-6]


@lru_cache(maxsize=1024)
def plain_cell(text: str) -> object:
    """Make text safe in a format that has no quoting."""
    return as_text("".join(letter if letter.isprintable() else " " for letter in text).replace('"', "'"))
