"""The log as files that spreadsheets, Raven and Audacity open."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from pathlib import Path

from auricle.device.modes.logger import history
from auricle.device.modes.logger.index import Reader, Row
from auricle.device.storage.spreadsheet import as_text, write_csv

_WHEN = ("time", "utc", "seconds")
_CLOCK = ("clock", "boot", "monotonic")
_LOG = ("kind", "label", "score", "tags", "trigger", "peak_dbfs", "clip", "state")
_LEVELS = ("leq", "peak", "l10", "l90")
_RAVEN = (
    *("Selection", "View", "Channel", "Begin Time (s)", "End Time (s)", "Low Freq (Hz)", "High Freq (Hz)"),
    *("Begin File", "Begin Path", "File Offset (s)", "Annotation", "Score", "Trigger", "UTC"),
)


@dataclass(frozen=True)
class Export:
    """Each method writes one format into `target`, and says what it wrote."""

    index: Reader
    clips_folder: Path
    target: Path
    zone: tzinfo | None

    def csv(self) -> list[str]:
        log = ((row, _log_cells(kind, row)) for kind, row in history.log(self.index))
        levels = ((row, _level_cells(row)) for row in self.index.rows("levels"))
        return [self._table("log.csv", _LOG, log), self._table("levels.csv", (*_LEVELS, "unit"), levels)]

    def raven(self) -> list[str]:
        """One table for all the clips. Its times run through them end to end, as Raven's do for a file sequence."""
        count, before_s = 0, 0.0
        with (path := self.target / "clips.selections.txt").open("w", encoding="utf-8", errors="replace") as file:
            print(*_RAVEN, sep="\t", file=file)
            for clip, sound in self._on_the_card():
                top_hz = float(min(clip["high_hz"] or clip["rate"], clip["rate"] / 2))
                band = (float(min(clip["low_hz"] or 0, top_hz)), top_hz)
                for mark in history.marks_of(clip):
                    count += 1
                    times = (f"{before_s + mark.start:.4f}", f"{before_s + mark.end:.4f}")
                    where = (sound.name, _cell(str(sound)), f"{mark.start:.4f}")
                    what = (_cell(mark.label), mark.score, clip["trigger"], _utc(clip["wall"] + mark.start))
                    print(count, "Spectrogram 1", 1, *times, *band, *where, *what, sep="\t", file=file)
                before_s += clip["seconds"]
        return [f"{path}: {_counted(count, 'selection')}"]

    def audacity(self) -> list[str]:
        """A file of labels for each clip, under the clip's name."""
        count, folder = 0, self.target / "audacity"
        for clip, _ in self._on_the_card():
            (path := (folder / clip["name"]).with_suffix(".txt")).parent.mkdir(parents=True, exist_ok=True)
            marks = sorted(history.marks_of(clip), key=lambda mark: mark.start)
            lines = (f"{mark.start:.6f}\t{mark.end:.6f}\t{_cell(mark.label)}\n" for mark in marks)
            path.write_text("".join(lines), encoding="utf-8")
            count += 1
        return [f"{folder}: {_counted(count, 'file')}"]

    def _on_the_card(self) -> Iterator[tuple[Row, Path]]:
        for clip in self.index.rows("clips", "+state IN ('kept', 'missing') AND seconds > 0"):
            if (path := self.clips_folder / clip["name"]).exists():
                yield clip, path

    def _table(self, name: str, header: Sequence[str], entries: Iterable[tuple[Row, list[object]]]) -> str:
        count = 0

        def rows() -> Iterator[list[object]]:
            nonlocal count
            for row, cells in entries:
                count += 1
                local = datetime.fromtimestamp(round(row["wall"], 3), UTC).astimezone(self.zone)
                seconds = row["seconds"] and round(row["seconds"], 3)
                when = (local.isoformat(timespec="milliseconds"), _utc(row["wall"]), seconds)
                yield [*when, *cells, row["clock"], row["boot"], round(row["monotonic"], 3)]

        # Excel reads UTF-8 only after a byte-order mark.
        with (path := self.target / name).open("w", encoding="utf-8-sig", newline="") as file:
            write_csv(file, (*_WHEN, *header, *_CLOCK), rows())
        return f"{path}: {_counted(count, 'row')}"


FORMATS: dict[str, Callable[[Export], list[str]]] = {
    "csv": Export.csv,
    "raven": Export.raven,
    "audacity": Export.audacity,
}


def _log_cells(kind: str, row: Row) -> list[object]:
    cells: Row = {"kind": kind}
    if kind == "gap":
        cells |= {"label": row["cause"]}
    elif kind == "note":
        cells |= {"label": row["text"], "score": round(row["score"], 3)}
    else:
        marks = history.marks_of(row)
        cells |= {"label": marks[0].label, "score": marks[0].score, "trigger": row["trigger"], "clip": row["name"]}
        cells |= {"tags": "; ".join(mark.label for mark in marks if mark.label != "sound"), "peak_dbfs": row["peak_db"]}
        cells |= {"state": "repaired" if row["repaired"] and row["state"] == "kept" else row["state"]}
    return [cells.get(column) for column in _LOG]


def _level_cells(row: Row) -> list[object]:
    offset_db = row["calibration_db"]
    return [*(round(row[name] + (offset_db or 0), 1) for name in _LEVELS), "dBFS" if offset_db is None else "dB SPL"]


def _utc(wall: float) -> str:
    """In the form that spreadsheets read as a time."""
    return datetime.fromtimestamp(round(wall, 3), UTC).strftime("%Y-%m-%d %H:%M:%S.%f")[:-3]


def _cell(text: str) -> object:
    """These formats have no quoting."""
    return as_text("".join(letter if letter.isprintable() else " " for letter in text).replace('"', "'"))


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
