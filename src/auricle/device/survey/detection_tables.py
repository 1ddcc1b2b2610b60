"""Write the tables whose unit is the detection, and those that sum detections up or say how they were found."""

import csv
import re
from collections.abc import Iterator
from itertools import groupby, islice
from pathlib import PurePosixPath

from auricle.common.errors import import_extra
from auricle.device.modes.logger.index import IMPORTED, Row
from auricle.device.storage.spreadsheet import as_text
from auricle.device.survey.columns import SCORE_STEPS
from auricle.device.survey.precision import USUAL_PRECISION, precision_curves
from auricle.device.survey.summary import day_of, hours_listened, tally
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
from auricle.device.survey.verdicts import CONFIRMED, REJECTED, UNREVIEWED, UNSURE, Detection
from auricle.lexicon.classifier.labels import split_species

RAVEN_RECORDINGS = "recordings.selections.txt"
_DETECTIONS = {
    **dict.fromkeys(("time", "utc", "site", "recorder"), "string"),
    "channel": "int32",
    **dict.fromkeys(("label", *NAMES), "string"),
    "score": "float64",
    **dict.fromkeys(("verdict", "note", "tagged_as"), "string"),
    "tagged_score": "float64",
    "source": "string",
    **dict.fromkeys(("source_offset_s", "seconds"), "float64"),
    "clip": "string",
    **dict.fromkeys(("clip_offset_s", "latitude", "longitude"), "float64"),
    **dict.fromkeys(("clock", "analysis", "model"), "string"),
}
"""The columns of `detections.csv`, with their types in Parquet."""
_SUMMARY = (
    *("site", "day", "label", *NAMES, "detections", "not_rejected", CONFIRMED, UNREVIEWED, UNSURE, REJECTED),
    *("best_score", "hours_listened", "not_rejected_per_hour"),
)
_BIRDNET = (
    *("Start (s)", "End (s)", "Scientific name", "Common name", "Confidence", "File"),
    *("Site", "Channel", "Verdict", "Analysis"),
)
_VERDICTS = (
    "site",
    "source",
    "channel",
    "source_offset_s",
    "seconds",
    "tagged_as",
    "verdict",
    "label",
    "note",
    "detections",
)
_THRESHOLDS = (
    "label",
    *NAMES,
    "model_sha256",
    "reviewed",
    "right",
    "precision",
    "threshold",
    "reviewed_above",
    "right_above",
)
_PARQUET_ROWS = 1 << 15
_RAVEN_NAME = re.compile(r".*\.[0-9a-f]{8}\.selections\.txt", re.DOTALL)


def write_detections(export: LogExport) -> str:
    return export.table("detections.csv", list(_DETECTIONS), _detection_rows(export))


def write_parquet(export: LogExport) -> str:
    """Write the rows of `detections.csv`, with `utc` as a time."""
    arrow, parquet = (import_extra(name, extra="parquet", purpose="Parquet") for name in ("pyarrow", "pyarrow.parquet"))
    as_read = arrow.schema(list(_DETECTIONS.items()))
    naive = as_read.set(at := as_read.get_field_index("utc"), arrow.field("utc", arrow.timestamp("ms")))
    schema = as_read.set(at, arrow.field("utc", arrow.timestamp("ms", "UTC")))
    rows, count, path = _detection_rows(export), 0, export.target / "detections.parquet"
    with path.open("wb") as file, parquet.ParquetWriter(file, schema) as writer:
        while batch := list(islice(rows, _PARQUET_ROWS)):
            writer.write_table(arrow.Table.from_pylist(batch, as_read).cast(naive).cast(schema))
            count += len(batch)
    return f"{path}: {counted(count, 'row')}"


def write_birdnet(export: LogExport) -> str:
    """Write BirdNET-Analyzer's combined CSV, which takes further columns after its own. It has no byte-order mark."""
    count, path = 0, export.target / "birdnet.csv"
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        (writer := csv.writer(file, lineterminator="\n")).writerow(_BIRDNET)
        for source, clip, found in _found(export):
            station, analysis = export.station_cells(clip), export.analyses[clip["analysis"]]["analysis"]
            sound = source["path"] if source else export.stored_file(clip)
            sound = PurePosixPath(sound).name if export.with_clips and sound and not source else str(sound or "")
            for each in found:
                start_s, end_s = _in_file(source, clip, each)
                common, scientific = split_species(each.label)
                what = (scientific or common, common, "" if each.score is None else f"{each.score:.4f}", sound)
                where = (station["site"], station["channel"], each.verdict, analysis)
                writer.writerow(map(_unsplit, (round(start_s, 4), round(end_s, 4), *what, *where)))
            count += len(found)
    return f"{path}: {counted(count, 'row')}"


def write_raven_recordings(export: LogExport) -> str:
    """Write selections that point into the imported files: one table for them all, and one for each."""
    folder, files = export.target / "raven", 0
    for earlier in folder.glob("*/*.selections.txt"):
        if _RAVEN_NAME.fullmatch(earlier.name):
            earlier.unlink()
    with raven_table(path := export.target / RAVEN_RECORDINGS) as together:
        for source, entries in groupby(_found(export, own=False), lambda entry: entry[0]):
            sound = PurePosixPath(source["path"])
            (site := folder / _file_name(source["site"] or "no site")).mkdir(parents=True, exist_ok=True)
            with raven_table(site / f"{_file_name(sound.stem)}.{source['boot'][:8]}.selections.txt") as alone:
                for _, clip, found in entries:
                    where = (
                        *raven_band(clip, source["rate"] or clip["rate"]),
                        plain_cell(sound.name),
                        plain_cell(str(sound)),
                    )
                    channel = export.station_cells(clip)["channel"]
                    origin = (plain_cell(source["site"]), export.analyses[clip["analysis"]]["analysis"])
                    for each in found:
                        start_s, end_s = _in_file(source, clip, each)
                        what = (
                            plain_cell(each.label),
                            each.score or "",
                            plain_cell(clip["trigger"]),
                            utc_cell(each.wall),
                        )
                        cells = (*where, f"{start_s:.4f}", *what, each.verdict, plain_cell(each.tagged), *origin)
                        for table in (alone, together):
                            table.add(channel, start_s, end_s, cells)
            together.before_s += (source["seconds"] or 0) - source["skipped_s"]
            files += 1
    return f"{path}: {counted(together.count, 'selection')} in {counted(files, 'recording')}, each also under {folder}"


def write_summary(export: LogExport) -> str:
    return export.table("summary.csv", _SUMMARY, _summary_rows(export))


def write_effort(export: LogExport) -> str:
    """List every site and day that was listened to, so that a species' absence can be told from a recorder's."""
    catalog = export.catalog
    rows = (
        {"site": catalog.sites[site], "day": day_of(day).isoformat(), "hours_listened": round(hours, 4)}
        for (day, site), hours in sorted(hours_listened(catalog).items(), key=lambda item: item[0][::-1])
    )
    return export.table("effort.csv", ("site", "day", "hours_listened"), rows)


def write_thresholds(export: LogExport) -> str:
    precision, rows = export.catalog.wanted.precision or USUAL_PRECISION, []
    for curve in sorted(precision_curves(export.catalog.index).values(), key=lambda curve: curve.label):
        row = name_cells(curve.label) | curve.points[-1]._asdict() | {"model_sha256": curve.model_sha256}
        if point := curve.threshold(precision):
            row |= {"threshold": point.score, "reviewed_above": point.reviewed, "right_above": point.right}
        rows.append(row | {"precision": precision})
    line = export.table("thresholds.csv", _THRESHOLDS, rows)
    if export.catalog.wanted.precision:
        having = sum("threshold" in row for row in rows)
        return f"{line}; {having:,} with a threshold. Of any other species, only what was confirmed is exported"
    return line


def write_analyses(export: LogExport) -> str:
    """List the analyses that the log now holds results of, and warn if there are several."""
    query = """SELECT key AS analysis, model, model_sha256, version AS auricle, settings FROM analyses
        WHERE id IN (SELECT analysis FROM sources UNION SELECT analysis FROM clips) ORDER BY id"""
    rows = export.catalog.index.query(query)
    line = export.table("analyses.csv", ("analysis", "model", "model_sha256", "auricle", "settings"), rows)
    return f"{line}; not everything was analysed alike" if len(rows) > 1 else line


def write_verdicts(export: LogExport) -> str:
    """List every verdict and note in the log, whatever the filter, with how many detections now have it."""
    query = f"""SELECT coalesce(path, boot) AS source, channel, round(offset_s, 4) AS source_offset_s, reviews.seconds,
            own.name AS tagged_as, verdict, coalesce(new.name, own.name) AS label, note,
            (SELECT count(*) FROM detections WHERE review = reviews.id) AS detections,
            coalesce(site, (SELECT site FROM detections JOIN clips ON clips.id = clip
                JOIN stations ON stations.id = station WHERE review = reviews.id)) AS site
        FROM reviews LEFT JOIN sources USING (boot) JOIN labels AS own ON own.id = tagged
        LEFT JOIN labels AS new ON new.id = renamed WHERE verdict != '{UNREVIEWED}' OR note != '' ORDER BY reviews.id"""
    return export.table("verdicts.csv", _VERDICTS, export.catalog.index.stream(query))


def _found(export: LogExport, *, own: bool = True) -> Iterator[tuple[Row, Row, list[Detection]]]:
    """Yield each clip that has passing detections, with its source and those: this device's, then file by file."""
    catalog, index = export.catalog, export.catalog.index

    def passing(source: Row, clips: Iterator[Row]) -> Iterator[tuple[Row, Row, list[Detection]]]:
        for clip in clips:
            if catalog.has_passing(clip["id"]):
                found = filter(catalog.passes, catalog.detections(clip["id"]))
                yield source, clip, sorted(found, key=lambda each: (each.start, -(each.tagged_score or 0)))

    if own:
        yield from passing({}, index.rows("clips NOT INDEXED", f"clock != '{IMPORTED}'"))
    for (boot,) in index.tuples("SELECT boot FROM sources ORDER BY site, wall, boot"):
        (source,) = index.query("SELECT * FROM sources WHERE boot = ?", boot)
        yield from passing(source, index.stream("SELECT * FROM clips WHERE boot = ? ORDER BY monotonic, id", boot))


def _detection_rows(export: LogExport) -> Iterator[Row]:
    for source, clip, found in _found(export):
        shared = export.station_cells(clip) | export.analyses[clip["analysis"]]
        shared |= {"source": source.get("path"), "clip": export.clip_cell(clip), "clock": clip["clock"]}
        for each in found:
            yield {
                **shared,
                **name_cells(each.label),
                "time": export.catalog.local(each.wall).isoformat(timespec="milliseconds"),
                "utc": utc_cell(each.wall),
                "score": each.score,
                "verdict": each.verdict,
                "note": each.note,
                "tagged_as": each.tagged,
                "tagged_score": each.tagged_score,
                "source_offset_s": round(clip["monotonic"] + each.start, 4) + 0.0 if source else None,
                "seconds": round(each.end - each.start, 4),
                "clip_offset_s": each.start,
            }


def _summary_rows(export: LogExport) -> Iterator[Row]:
    catalog = export.catalog
    found, listened = tally(catalog), hours_listened(catalog)
    for at in found.sites.argsort(kind="stable").tolist():
        day, site = int(found.days[at]), int(found.sites[at])
        unreviewed, confirmed, renamed, unsure, rejected = found.counts[at].tolist()
        standing, hours = unreviewed + confirmed + renamed + unsure, listened.get((day, site))
        best = int(found.best[at, :-1].max())
        yield name_cells(catalog.names[found.names[at]]) | {
            "site": catalog.sites[site],
            "day": day_of(day).isoformat(),
            "detections": standing + rejected,
            "not_rejected": standing,
            CONFIRMED: confirmed + renamed,
            UNREVIEWED: unreviewed,
            UNSURE: unsure,
            REJECTED: rejected,
            "best_score": best / SCORE_STEPS if best >= 0 else None,
            "hours_listened": hours and round(hours, 4),
            "not_rejected_per_hour": hours and round(standing / hours, 3),
        }


def _in_file(source: Row, clip: Row, detection: Detection) -> tuple[float, float]:
    """Place a detection in its imported file as that is stored, or else in its clip."""
    shift_s = clip["monotonic"] - clip["skipped_s"] if source else 0.0
    return max(0.0, shift_s + detection.start), shift_s + detection.end


def _unsplit(cell: object) -> object:
    """Keep text from becoming a formula, even where a spreadsheet splits a cell that has no quotes at `;`."""
    return ";".join(str(as_text(part)) for part in cell.split(";")) if isinstance(cell, str) else cell


def _file_name(text: str) -> str:
    return re.sub(r"[^\w +-]", "_", text).encode()[:100].decode(errors="ignore").strip() or "_"
