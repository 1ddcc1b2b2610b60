"""Name the export's formats, and write those that are chosen."""

from collections.abc import Callable, Iterable, Iterator

from auricle.device.survey import clip_tables, detection_tables
from auricle.device.survey.tables import LogExport

_DETECTIONS = (detection_tables.write_detections, detection_tables.write_verdicts)
FORMATS: dict[str, tuple[Callable[[LogExport], str], ...]] = {
    "csv": (clip_tables.write_log, clip_tables.write_levels, *_DETECTIONS),
    "detections": _DETECTIONS,
    "summary": (detection_tables.write_summary, detection_tables.write_effort, detection_tables.write_thresholds),
    "species": (clip_tables.write_species,),
    "raven": (clip_tables.write_raven, detection_tables.write_raven_recordings),
    "audacity": (clip_tables.write_audacity,),
    "birdnet": (detection_tables.write_birdnet,),
    "parquet": (detection_tables.write_parquet,),
}
USUAL_FORMATS = ("csv", "summary", "species", "raven", "audacity", "birdnet")
"""Parquet needs an extra, so it is written only when it is asked for."""


def write_export(export: LogExport, formats: Iterable[str]) -> Iterator[str]:
    """Write each table once, and yield a line about it. Every export says by which analyses it was found."""
    writers = [write for name in formats for write in FORMATS[name]] + [detection_tables.write_analyses]
    if export.catalog.wanted.precision:
        writers.append(detection_tables.write_thresholds)
    if export.with_clips:
        writers.append(clip_tables.copy_clips)
    return (write(export) for write in dict.fromkeys(writers))
