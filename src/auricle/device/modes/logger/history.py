"""Reading the index back as one log."""

import heapq
import json
from collections.abc import Iterator

from auricle.device.modes.logger.index import Reader, Row
from auricle.device.modes.logger.tagger import Mark

_SHORTEST_STOP_S = 0.1


def marks_of(clip: Row) -> list[Mark]:
    """What is in a clip, the best tag first. One that was cut short has no marks of its own."""
    marks = (Mark(*mark) for mark in json.loads(clip["marks"]))
    within = [mark._replace(end=min(mark.end, clip["seconds"])) for mark in marks]
    return [mark for mark in within if mark.start < mark.end] or [Mark("sound", 0.0, clip["seconds"], 1.0)]


def gaps(index: Reader) -> Iterator[Row]:
    """Each gap from its start, with a `cause`. Its `seconds` are None if the clock cannot tell."""
    last_start: Row | None = None
    for end in index.rows("gaps"):
        if end["after_level"] is None:
            yield _moved(end, -end["seconds"]) | {"cause": "no sound"}
            continue
        levels = index.query("SELECT * FROM levels WHERE id = ?", end["after_level"])
        start = _moved(levels[0], levels[0]["seconds"]) if levels else None
        if last_start and last_start["after_level"] == end["after_level"]:  # That run ended before it saved a level.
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


def log(index: Reader) -> Iterator[tuple[str, Row]]:
    """Clips, notes and gaps, each with its kind, by boot and monotonic time. The clock plays no part in the order."""
    boots = {row["boot"]: row["first"] for row in index.query("SELECT boot, min(id) AS first FROM gaps GROUP BY boot")}
    return heapq.merge(
        (("gap", row) for row in gaps(index)),
        (("clip", row) for row in index.rows("clips")),
        (("note", row) for row in index.rows("notes")),
        key=lambda entry: (boots.get(entry[1]["boot"], 0), entry[1]["monotonic"]),
    )


def _moved(row: Row, seconds: float) -> Row:
    return row | {"wall": row["wall"] + seconds, "monotonic": row["monotonic"] + seconds}
