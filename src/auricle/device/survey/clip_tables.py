"""Write the tables whose unit is the clip: the log with its gaps, the levels, and the clips for Raven and Audacity."""

import heapq
import shutil
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path

from auricle.device.modes.logger.clip_files import NAME, change_fields
from auricle.device.modes.logger.index import IMPORTED, Row
from auricle.device.modes.logger.schema import UNTAGGED
from auricle.device.survey.catalog import Catalog
from auricle.device.survey.tables import (
    NAMES,
    LogExport,
    counted,
    name_cells,
    plain_cell,
    raven_band,
    raven_table,
    utc_cell,
)
from auricle.device.survey.verdicts import CONFIRMED, REJECTED, RENAMED, UNREVIEWED, UNSURE, Detection

RAVEN_TABLE, RAVEN_LIST = "clips.selections.txt", "clips.list.txt"
_FAVOUR = (CONFIRMED, RENAMED, UNREVIEWED, UNSURE, REJECTED)
"""Of the verdicts on one tag of a clip, the first of these stands for them all."""
_SHORTEST_STOP_S = 0.1
_WHEN = ("time", "utc", "seconds")
_CLOCK = ("clock", "boot", "monotonic")
_SOURCE = ("source", "source_offset_s", "recorder", "site", "latitude", "longitude", "channel")
_LOG = (
    *(*_WHEN, "kind", "label", "score", "tags", "trigger", "peak_dbfs", "clip", "state", *_CLOCK),
    *("verdict", "tagged_as", "verdicts", *NAMES, *_SOURCE, "tagged_score", "analysis"),
)
_MEASURES = ("leq", "peak", "l10", "l90")
_LEVELS = (*_WHEN, *_MEASURES, "unit", *_CLOCK, *_SOURCE, "listened_s")
_COUNTS = ("clips", CONFIRMED, UNREVIEWED, REJECTED)
_SPECIES = ("day", "recorder", "label", *NAMES, *_COUNTS, "best_score", "first", "last", "site", UNSURE)


def write_log(export: LogExport) -> str:
    rows = (_cells(export, row) | _log_cells(export, kind, row) for kind, row in log_entries(export.catalog))
    return export.table("log.csv", _LOG, rows)


def write_levels(export: LogExport) -> str:
    levels = filter(export.catalog.admits, export.catalog.index.rows("levels"))
    return export.table("levels.csv", _LEVELS, (_cells(export, row) | _level_cells(row) for row in levels))


def write_species(export: LogExport) -> str:
    return export.table("species.csv", _SPECIES, _species_rows(export.catalog))


def write_raven(export: LogExport) -> str:
    """Write one table for all the stored clips, with a selection for each tag."""
    with raven_table(path := export.target / RAVEN_TABLE) as table:
        for clip, sound in _stored_clips(export):
            where = (
                *raven_band(clip, clip["rate"]),
                sound.name,
                sound.name if export.with_clips else plain_cell(str(sound)),
            )
            origin = (plain_cell(export.station_cells(clip)["site"]), export.analyses[clip["analysis"]]["analysis"])
            for tag in _passing_tags(export.catalog, clip):
                what = (plain_cell(tag.label), _score(tag) or "", plain_cell(clip["trigger"]))
                review = (utc_cell(clip["wall"] + tag.start), tag.verdict, plain_cell(tag.tagged))
                table.add(1, tag.start, tag.end, (*where, f"{tag.start:.4f}", *what, *review, *origin))
            table.before_s += clip["seconds"]
    return f"{path}: {counted(table.count, 'selection')}"


def write_audacity(export: LogExport) -> str:
    """Write a file of labels for each clip, under the clip's name, in place of those of an earlier export."""
    count, folder = 0, export.target / "audacity"
    for earlier in folder.glob("*/*.txt"):
        if NAME.fullmatch(f"{earlier.parent.name}/{earlier.stem}.wav"):
            earlier.unlink()
    for clip, _ in _stored_clips(export):
        (path := (folder / clip["name"]).with_suffix(".txt")).parent.mkdir(parents=True, exist_ok=True)
        with path.open("w", encoding="utf-8") as file:
            for tag in sorted(_passing_tags(export.catalog, clip), key=lambda each: each.start):
                label = tag.label if tag.verdict == UNREVIEWED else f"{tag.label} ({tag.verdict})"
                print(f"{tag.start:.6f}", f"{tag.end:.6f}", plain_cell(label), sep="\t", file=file)
        count += 1
    return f"{folder}: {counted(count, 'file')}"


def copy_clips(export: LogExport) -> str:
    """Copy the clips with their verdicts in their metadata, and list them in the order of the Raven table."""
    count = size = 0
    with (export.target / RAVEN_LIST).open("w", encoding="utf-8") as listing:
        for clip, sound in _stored_clips(export):
            copy = Path(shutil.copyfile(sound, export.target / sound.name))
            tags = _tags(clip, export.catalog.detections(clip["id"]))
            accepted = dict.fromkeys(tag.label.replace(",", ";") for tag in tags if tag.verdict in (CONFIRMED, RENAMED))
            if verdicts := _verdicts(tags):
                change_fields(
                    copy, {"Species Manual ID": ", ".join(accepted), "Auricle|Verdicts": verdicts}, sync=False
                )
            print(sound.name, file=listing)
            count, size = count + 1, size + clip["bytes"]
    absent = sum(export.stored_file(clip) is None for clip in _clips(export.catalog))
    left = f"; {absent:,} more have no file, or were left in their recordings" if absent else ""
    return f"{export.target}: {counted(count, 'clip')}, {size / 1e6:,.1f} MB{left}"


def log_entries(catalog: Catalog) -> Iterator[tuple[str, Row]]:
    """Yield clips, notes and gaps with their kinds, by boot and monotonic time, and then the imported clips."""
    boots = dict(catalog.index.tuples("SELECT boot, min(id) FROM gaps GROUP BY boot"))
    start, end = catalog.span
    gaps = (gap for gap in _gaps(catalog) if gap["wall"] < end and gap["wall"] + (gap["seconds"] or 0) >= start)
    yield from heapq.merge(
        (("gap", row) for row in gaps if catalog.admits_station(row["station"])),
        (("clip", row) for row in _own_clips(catalog)),
        (("note", row) for row in filter(catalog.admits, catalog.index.rows("notes"))),
        key=lambda entry: (boots.get(entry[1]["boot"], 0), entry[1]["monotonic"]),
    )
    yield from (("clip", row) for row in _clips_by_time(catalog, f"clock = '{IMPORTED}'"))


def _selected(catalog: Catalog, clips: Iterable[Row]) -> Iterator[Row]:
    """Pass the clips with a detection that passes, and, if only days and stations are asked, those with none."""
    for clip in clips:
        if catalog.has_passing(clip["id"]) or (
            not catalog.wanted.looks_at_detections and catalog.admits(clip) and not catalog.detections(clip["id"])
        ):
            yield clip


def _own_clips(catalog: Catalog) -> Iterator[Row]:
    return _selected(catalog, catalog.index.rows("clips NOT INDEXED", f"clock != '{IMPORTED}'"))


def _clips_by_time(catalog: Catalog, condition: str = "1") -> Iterator[Row]:
    return _selected(catalog, catalog.index.stream(f"SELECT * FROM clips WHERE {condition} ORDER BY wall, id"))


def _clips(catalog: Catalog) -> Iterator[Row]:
    """Yield the clips that pass: this device's in the order they happened, then the imported ones by time."""
    yield from _own_clips(catalog)
    yield from _clips_by_time(catalog, f"clock = '{IMPORTED}'")


def _stored_clips(export: LogExport) -> Iterator[tuple[Row, Path]]:
    return ((clip, path) for clip in _clips(export.catalog) if (path := export.stored_file(clip)))


def _gaps(catalog: Catalog) -> Iterator[Row]:
    """Yield each gap from its start, with a `cause`. Its `seconds` are None if the clock cannot tell."""
    last_start: Row | None = None
    for end in catalog.index.rows("gaps"):
        if end["after_level"] is None:
            yield _moved(end, -end["seconds"]) | {"cause": "no sound"}
            continue
        levels = catalog.index.query("SELECT * FROM levels WHERE id = ?", end["after_level"])
        start = _moved(levels[0], levels[0]["seconds"]) if levels else None
        if last_start and last_start["after_level"] == end["after_level"]:  # That run saved no level.
            start = last_start
        last_start = end
        if start is None:
            continue
        same_boot = start["boot"] == end["boot"]
        seconds = end["monotonic"] - start["monotonic"] if same_boot else end["wall"] - start["wall"]
        if not same_boot and (seconds < 0 or "unsynced" in (start["clock"], end["clock"])):
            yield start | {"seconds": None, "cause": "stopped"}
        elif seconds >= _SHORTEST_STOP_S:
            yield start | {"seconds": seconds, "cause": "stopped"}


def _moved(row: Row, seconds: float) -> Row:
    return row | {"wall": row["wall"] + seconds, "monotonic": row["monotonic"] + seconds}


def _tags(clip: Row, detections: Iterable[Detection]) -> list[Detection]:
    """Join the detections of each name into one, within the clip. Those that were rejected count only if all were."""
    groups, tags = defaultdict(list), []
    for each in detections:
        groups[each.label, each.tagged].append(each)
    for group in groups.values():
        group = [each for each in group if each.verdict != REJECTED] or group
        start, end = max(0.0, min(each.start for each in group)), min(clip["seconds"], max(each.end for each in group))
        start, end = (start, end) if start < end else (0.0, clip["seconds"])
        verdict = min((each.verdict for each in group), key=_FAVOUR.index)
        tags.append(max(group, key=lambda each: each.tagged_score or 0)._replace(start=start, end=end, verdict=verdict))
    return tags


def _passing_tags(catalog: Catalog, clip: Row) -> list[Detection]:
    return _tags(clip, filter(catalog.passes, catalog.detections(clip["id"])))


def _score(tag: Detection) -> float | None:
    """Return a tag's score as these tables have always had it: 1 for a sound that nothing named."""
    return 1.0 if tag.label == UNTAGGED else tag.score


def _verdicts(tags: list[Detection]) -> str:
    return "; ".join(f"{tag.label}: {tag.verdict}" for tag in tags if tag.verdict != UNREVIEWED)


def _cells(export: LogExport, row: Row) -> Row:
    """Say when and where a row was recorded, and for an imported one from which file."""
    cells = {"time": export.catalog.local(row["wall"]).isoformat(timespec="milliseconds"), "utc": utc_cell(row["wall"])}
    cells |= {"seconds": row["seconds"] and round(row["seconds"], 3), "clock": row["clock"], "boot": row["boot"]}
    cells["monotonic"] = offset_s = round(row["monotonic"], 3)
    if source := export.catalog.source(row):
        cells |= {"source": source["path"], "source_offset_s": offset_s}
    return cells | export.station_cells(row)


def _log_cells(export: LogExport, kind: str, row: Row) -> Row:
    if kind == "gap":
        return {"kind": kind, "label": row["cause"]}
    if kind == "note":
        return {"kind": kind, "label": row["text"], "score": round(row["score"], 3)}
    found = export.catalog.detections(row["id"])
    tags = _tags(row, found)
    cells = {"label": UNTAGGED, "score": 1.0, "verdict": UNREVIEWED, "tagged_as": UNTAGGED}
    for best in _tags(row, filter(export.catalog.passes, found))[:1]:
        cells = name_cells(best.label) | {"score": _score(best), "verdict": best.verdict}
        cells |= {"tagged_as": best.tagged, "tagged_score": best.tagged_score}
    return cells | {
        "kind": kind,
        "tags": "; ".join(dict.fromkeys(tag.label for tag in tags if tag.label != UNTAGGED)),
        "trigger": row["trigger"],
        "peak_dbfs": row["peak_db"],
        "clip": export.clip_cell(row),
        "state": "repaired" if row["repaired"] and row["state"] == "kept" else row["state"],
        "verdicts": _verdicts(tags),
        "analysis": export.analyses[row["analysis"]]["analysis"],
    }


def _level_cells(row: Row) -> Row:
    offset_db = row["calibration_db"]
    levels = {name: round(row[name] + (offset_db or 0), 1) for name in _MEASURES if row[name] is not None}
    return levels | {"unit": "dBFS" if offset_db is None else "dB SPL", "listened_s": row["listened_s"]}


def _species_rows(catalog: Catalog) -> Iterator[Row]:
    """Count the clips of each label, for each day, site and recorder. A rejected one counts only as that."""
    for day, clips in groupby(_clips_by_time(catalog), lambda clip: catalog.local(clip["wall"]).date()):
        rows: dict[tuple[str, str, str], Row] = defaultdict(lambda: dict.fromkeys((*_COUNTS, UNSURE), 0))
        for clip in clips:
            station, at = catalog.stations[clip["station"]], f"{catalog.local(clip['wall']):%H:%M:%S}"
            # A rename can give a clip the same label twice. The most favourable verdict then stands.
            ranked = sorted(_passing_tags(catalog, clip), key=lambda tag: -_FAVOUR.index(tag.verdict))
            for label, tag in {tag.label: tag for tag in ranked}.items():
                row = rows[station["site"], station["recorder"], label]
                row[CONFIRMED if tag.verdict == RENAMED else tag.verdict] += 1
                if tag.verdict != REJECTED:
                    row |= {"clips": row["clips"] + 1, "first": row.get("first", at), "last": at}
                    if tag.score is not None:
                        row["best_score"] = max(row.get("best_score", 0), tag.score)
        for (site, recorder, label), row in sorted(rows.items()):
            yield row | name_cells(label) | {"day": day.isoformat(), "site": site, "recorder": recorder}
