"""Write the log as files that spreadsheets, Raven and Audacity open."""

import shutil
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import groupby
from pathlib import Path

from auricle.device.modes.logger.catalog import CONFIRMED, REJECTED, RENAMED, UNREVIEWED, Catalog, Detection
from auricle.device.modes.logger.clip_files import NAME, change_fields, find_clip
from auricle.device.modes.logger.clip_writer import UNTAGGED
from auricle.device.modes.logger.index import Row
from auricle.device.storage.spreadsheet import as_text, write_csv
from auricle.lexicon.classifier.labels import split_species

RAVEN_TABLE, RAVEN_LIST = "clips.selections.txt", "clips.list.txt"
_WHEN = ("time", "utc", "seconds")
_CLOCK = ("clock", "boot", "monotonic")
_SOURCE = ("source", "source_offset_s", "recorder", "site", "latitude", "longitude")
_NAMES = ("common_name", "scientific_name")
_LOG = (
    *(*_WHEN, "kind", "label", "score", "tags", "trigger", "peak_dbfs", "clip", "state", *_CLOCK),
    *("verdict", "tagged_as", "verdicts", *_NAMES, *_SOURCE),
)
_MEASURES = ("leq", "peak", "l10", "l90")
_LEVELS = (*_WHEN, *_MEASURES, "unit", *_CLOCK, *_SOURCE)
_SPECIES = (
    "day",
    "recorder",
    "label",
    *_NAMES,
    "clips",
    CONFIRMED,
    UNREVIEWED,
    REJECTED,
    "best_score",
    "first",
    "last",
)
_RAVEN = (
    *("Selection", "View", "Channel", "Begin Time (s)", "End Time (s)", "Low Freq (Hz)", "High Freq (Hz)"),
    *("Begin File", "Begin Path", "File Offset (s)", "Annotation", "Score", "Trigger", "UTC", "Verdict", "Tagged As"),
)


@dataclass(frozen=True)
class LogExport:
    """Write each format into `target`. Each method returns lines that say what it wrote."""

    catalog: Catalog
    clips_folder: Path
    target: Path
    with_clips: bool = False
    """The clips lie beside the tables, which then name them with no folder, so the export can be moved."""

    def csv(self) -> list[str]:
        log = (self._cells(row) | self._log_cells(kind, row) for kind, row in self.catalog.log())
        levels = (self._cells(row) | _level_cells(row) for row in self.catalog.levels())
        return [self._table("log.csv", _LOG, log), self._table("levels.csv", _LEVELS, levels)]

    def species(self) -> list[str]:
        return [self._table("species.csv", _SPECIES, self._species_rows())]

    def raven(self) -> list[str]:
        """Write one table for all the clips. Its times run through them end to end, as in Raven's file sequences."""
        count, before_s = 0, 0.0
        with (path := self.target / RAVEN_TABLE).open("w", encoding="utf-8", errors="replace") as file:
            print(*_RAVEN, sep="\t", file=file)
            for clip, sound in self._stored_clips():
                top_hz = float(min(clip["high_hz"] or clip["rate"], clip["rate"] / 2))
                band = (float(min(clip["low_hz"] or 0, top_hz)), top_hz)
                for each in self._passing(clip):
                    count += 1
                    times = (f"{before_s + each.start:.4f}", f"{before_s + each.end:.4f}")
                    where = (sound.name, sound.name if self.with_clips else _cell(str(sound)), f"{each.start:.4f}")
                    what = (_cell(each.label), each.score, _cell(clip["trigger"]), _utc(clip["wall"] + each.start))
                    review = (each.verdict, _cell(each.tagged))
                    print(count, "Spectrogram 1", 1, *times, *band, *where, *what, *review, sep="\t", file=file)
                before_s += clip["seconds"]
        return [f"{path}: {counted(count, 'selection')}"]

    def audacity(self) -> list[str]:
        """Write a file of labels for each clip, under the clip's name, in place of those of an earlier export."""
        count, folder = 0, self.target / "audacity"
        for earlier in folder.glob("*/*.txt"):
            if NAME.fullmatch(f"{earlier.parent.name}/{earlier.stem}.wav"):
                earlier.unlink()
        for clip, _ in self._stored_clips():
            (path := (folder / clip["name"]).with_suffix(".txt")).parent.mkdir(parents=True, exist_ok=True)
            with path.open("w", encoding="utf-8") as file:
                for each in sorted(self._passing(clip), key=lambda each: each.start):
                    label = each.label if each.verdict == UNREVIEWED else f"{each.label} ({each.verdict})"
                    print(f"{each.start:.6f}", f"{each.end:.6f}", _cell(label), sep="\t", file=file)
            count += 1
        return [f"{folder}: {counted(count, 'file')}"]

    def clips(self) -> list[str]:
        """Copy the clips with their verdicts in their metadata, and list them in the order of the Raven table."""
        count = size = 0
        with (self.target / RAVEN_LIST).open("w", encoding="utf-8") as listing:
            for clip, sound in self._stored_clips():
                copy = Path(shutil.copyfile(sound, self.target / sound.name))
                found = self.catalog.detections(clip)
                accepted = [each.label.replace(",", ";") for each in found if each.verdict in (CONFIRMED, RENAMED)]
                if verdicts := _verdicts(found):
                    fields = {"Species Manual ID": ", ".join(accepted), "Auricle|Verdicts": verdicts}
                    change_fields(copy, fields, sync=False)
                print(sound.name, file=listing)
                count, size = count + 1, size + clip["bytes"]
        return [f"{self.target}: {counted(count, 'clip')}, {size / 1e6:,.1f} MB"]

    def _passing(self, clip: Row) -> list[Detection]:
        return list(filter(self.catalog.passes, self.catalog.detections(clip)))

    def _stored_clips(self) -> Iterator[tuple[Row, Path]]:
        for clip in self.catalog.clips():
            if clip["state"] in ("kept", "missing") and clip["seconds"] and find_clip(self.clips_folder, clip["name"]):
                yield clip, self.clips_folder / clip["name"]

    def _local(self, wall: float) -> datetime:
        return datetime.fromtimestamp(round(wall, 3), UTC).astimezone(self.catalog.zone)

    def _cells(self, row: Row) -> Row:
        """Say when a row was recorded, and for an imported one from which file."""
        cells = {"time": self._local(row["wall"]).isoformat(timespec="milliseconds"), "utc": _utc(row["wall"])}
        cells |= {"seconds": row["seconds"] and round(row["seconds"], 3), "clock": row["clock"], "boot": row["boot"]}
        cells["monotonic"] = offset_s = round(row["monotonic"], 3)
        if source := self.catalog.source(row):
            return source | cells | {"source": source["path"], "source_offset_s": offset_s}
        return cells

    def _log_cells(self, kind: str, row: Row) -> Row:
        if kind == "gap":
            return {"kind": kind, "label": row["cause"]}
        if kind == "note":
            return {"kind": kind, "label": row["text"], "score": round(row["score"], 3)}
        found = self.catalog.detections(row)
        best = next(filter(self.catalog.passes, found), found[0])
        return _name_cells(best.label) | {
            "kind": kind,
            "score": best.score,
            "tags": "; ".join(each.label for each in found if each.label != UNTAGGED),
            "trigger": row["trigger"],
            "peak_dbfs": row["peak_db"],
            "clip": row["name"] and (Path(row["name"]).name if self.with_clips else row["name"]),
            "state": "repaired" if row["repaired"] and row["state"] == "kept" else row["state"],
            "verdict": best.verdict,
            "tagged_as": best.tagged,
            "verdicts": _verdicts(found),
        }

    def _species_rows(self) -> Iterator[Row]:
        """Count the clips of each label, for each day and recorder. A rejected one counts only as that."""
        for day, clips in groupby(self.catalog.clips_by_time(), lambda clip: self._local(clip["wall"]).date()):
            rows: dict[tuple[str, str], Row] = defaultdict(
                lambda: dict.fromkeys(("clips", CONFIRMED, UNREVIEWED, REJECTED), 0)
            )
            for clip in clips:
                recorder, at = self.catalog.source(clip).get("recorder", ""), f"{self._local(clip['wall']):%H:%M:%S}"
                # A rename can give a clip the same label twice. The most favourable verdict then stands.
                ranked = sorted(
                    self._passing(clip), key=lambda each: (REJECTED, UNREVIEWED, each.verdict).index(each.verdict)
                )
                for label, each in {each.label: each for each in ranked}.items():
                    row = rows[recorder, label]
                    row[CONFIRMED if each.verdict == RENAMED else each.verdict] += 1
                    if each.verdict != REJECTED:
                        row |= {"clips": row["clips"] + 1, "first": row.get("first", at), "last": at}
                    if each.verdict in (CONFIRMED, UNREVIEWED) and label != UNTAGGED:  # A renamed one has no score.
                        row["best_score"] = max(row.get("best_score", 0), each.score)
            for (recorder, label), row in sorted(rows.items()):
                yield row | _name_cells(label) | {"day": day.isoformat(), "recorder": recorder}

    def _table(self, name: str, header: Sequence[str], rows: Iterable[Row]) -> str:
        count = 0

        def lines() -> Iterator[list[object]]:
            nonlocal count
            for row in rows:
                count += 1
                yield [row.get(column) for column in header]

        # Excel reads UTF-8 only after a byte-order mark.
        with (path := self.target / name).open("w", encoding="utf-8-sig", newline="") as file:
            write_csv(file, header, lines())
        return f"{path}: {counted(count, 'row')}"


FORMATS: dict[str, Callable[[LogExport], list[str]]] = {
    "csv": LogExport.csv,
    "raven": LogExport.raven,
    "audacity": LogExport.audacity,
    "species": LogExport.species,
}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _name_cells(label: str) -> Row:
    common, scientific = split_species(label)
    return {"label": label, "common_name": common if scientific else None, "scientific_name": scientific}


def _verdicts(detections: list[Detection]) -> str:
    return "; ".join(f"{each.label}: {each.verdict}" for each in detections if each.verdict != UNREVIEWED)


def _level_cells(row: Row) -> Row:
    offset_db = row["calibration_db"]
    levels = {name: round(row[name] + (offset_db or 0), 1) for name in _MEASURES}
    return levels | {"unit": "dBFS" if offset_db is None else "dB SPL"}


def _utc(wall: float) -> str:
    """Format a time as spreadsheets read it."""
    return datetime.fromtimestamp(round(wall, 3), UTC).strftime("%Y-%m-%d %H:%M:%S.%f")[:-3]


def _cell(text: str) -> object:
    """Make text safe in a format that has no quoting."""
    return as_text("".join(letter if letter.isprintable() else " " for letter in text).replace('"', "'"))
