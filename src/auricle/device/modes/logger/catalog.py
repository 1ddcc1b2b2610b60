"""Search the log, and keep people's verdicts on it.

A detection is one tag of one clip. A verdict belongs to a detection, so that in a clip with two species one can be
confirmed and the other rejected.
"""

import heapq
import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta, tzinfo
from typing import Self

from auricle.device.modes.logger.clip_writer import UNTAGGED, ClipMark
from auricle.device.modes.logger.index import IMPORTED, IndexConnection, Row
from auricle.lexicon.classifier.labels import MAX_LABEL_CHARS, names_of, normalised
from auricle.lexicon.errors import UsageError

UNREVIEWED, CONFIRMED, RENAMED, REJECTED = VERDICTS = ("unreviewed", "confirmed", "renamed", "rejected")
ON_DISK = "+state IN ('kept', 'missing')"
"""The clips that have a file, as far as the index knows."""
_SHORTEST_STOP_S = 0.1
Condition = tuple[str, list[object]]


@dataclass(frozen=True)
class Detection:
    """A tag of a clip, as it now stands. `tagged` is what the classifier called it."""

    rank: int
    label: str
    start: float
    end: float
    score: float
    verdict: str
    tagged: str


@dataclass(frozen=True)
class ClipFilter:
    """What the page and the exports select by. Days are local, both ends count, and no tag is no score."""

    first_day: date | None = None
    last_day: date | None = None
    tag: str = ""
    min_score: float = 0.0
    verdicts: tuple[str, ...] = ()
    recorder: str = ""

    @classmethod
    def parse(
        cls,
        first_day: str = "",
        last_day: str = "",
        tag: str = "",
        min_score: str = "",
        verdicts: str = "",
        recorder: str = "",
    ) -> Self:
        """Read a filter as it is typed, or raise UsageError. Empty text selects everything."""
        if max(map(len, (first_day, last_day, tag, min_score, verdicts, recorder))) > MAX_LABEL_CHARS:
            raise UsageError(f"a filter may have at most {MAX_LABEL_CHARS} characters")
        chosen = tuple(dict.fromkeys(verdicts.lower().replace(",", " ").split()))
        if unknown := [verdict for verdict in chosen if verdict not in VERDICTS]:
            raise UsageError(f'the verdict "{unknown[0]}" is none of {", ".join(VERDICTS)}')
        try:
            score = float(min_score.replace(",", ".") or 0)
        except ValueError:
            score = -1
        if not 0 <= score <= 1:
            raise UsageError(f'the score "{min_score}" is not a number from 0 to 1')
        first, last = _parse_day(first_day), _parse_day(last_day)
        if first and last and first > last:
            raise UsageError(f"the first day, {first}, is after the last, {last}")
        return cls(first, last, tag.strip(), score, chosen, recorder.strip())

    def without_rejected(self) -> Self:
        """Leave out what was rejected, unless verdicts are chosen."""
        return replace(self, verdicts=self.verdicts or (UNREVIEWED, CONFIRMED, RENAMED))


def _parse_day(text: str) -> date | None:
    if not text.strip():
        return None
    try:
        day = date.fromisoformat(text.strip())
    except ValueError:
        raise UsageError(f'"{text}" is not a day like 2026-05-01') from None
    return min(max(day, date(1970, 1, 1)), date(9000, 1, 1))


class Catalog:
    """Read the part of the log that a filter selects. `zone` decides where days begin."""

    def __init__(self, index: IndexConnection, zone: tzinfo | None, wanted: ClipFilter | None = None) -> None:
        self.index, self.zone, self.wanted = index, zone, wanted or ClipFilter()
        self._labels: list[str] = []
        if tag := normalised(self.wanted.tag):
            self._labels = [label for label in self.labels() if tag in names_of(label)]

    def labels(self) -> dict[str, int]:
        """Count the detections of each label in the whole log."""
        rows = self.index.stream("SELECT label, count(*) AS count FROM detections GROUP BY label")
        return {row["label"]: row["count"] for row in rows}

    def recorders(self) -> list[str]:
        query = "SELECT DISTINCT recorder FROM sources WHERE recorder != '' ORDER BY recorder"
        return [row["recorder"] for row in self.index.stream(query)]

    def source(self, row: Row) -> Row:
        """Return the file that a clip or a level was imported from, or nothing."""
        found = (
            self.index.query("SELECT * FROM sources WHERE boot = ?", row["boot"]) if row["clock"] == IMPORTED else []
        )
        return found[0] if found else {}

    def row_condition(self) -> Condition:
        """Express the days and the recorder, which rows of every table have, in SQL."""
        wanted, parts, values = self.wanted, ["1"], list[object]()
        for day, later, part in ((wanted.first_day, 0, "wall >= ?"), (wanted.last_day, 1, "wall < ?")):
            if day:
                parts.append(part)
                values.append(datetime.combine(day + timedelta(later), time(), self.zone).timestamp())
        if wanted.recorder:
            parts.append("boot IN (SELECT boot FROM sources WHERE recorder = ?)")
            values.append(wanted.recorder)
        return " AND ".join(parts), values

    def clip_condition(self) -> Condition:
        """Express the whole filter in SQL: a clip passes if one of its detections does."""
        (condition, values), wanted, parts = self.row_condition(), self.wanted, []
        for column, chosen, allowed in (
            ("label", wanted.tag, self._labels),
            ("verdict", wanted.verdicts, wanted.verdicts),
        ):
            if chosen:
                parts.append(f"{column} IN ({', '.join('?' * len(allowed))})")
                values += allowed
        if wanted.min_score:
            parts.append(f"score >= ? AND label != '{UNTAGGED}'")
            values.append(wanted.min_score)
        # A tag is looked up in its index. Anything else is quicker asked of each clip, whose detections lie together.
        if wanted.tag:
            condition += f" AND +id IN (SELECT clip FROM detections WHERE {' AND '.join(parts)})"
        elif parts:
            condition += f" AND EXISTS (SELECT 1 FROM detections WHERE clip = clips.id AND {' AND '.join(parts)})"
        return condition, values

    def count(self) -> int:
        """Count the clips that pass and have a file."""
        condition, values = self.clip_condition()
        return int(
            self.index.query(f"SELECT count(*) AS n FROM clips WHERE {ON_DISK} AND {condition}", *values)[0]["n"]
        )

    def newest(self, limit: int, *, before: int | None = None) -> list[Row]:
        """List such clips from the newest, or from the one that follows the clip `before`."""
        condition, values = self.clip_condition()
        if before is not None:
            condition += " AND (wall, id) < (SELECT wall, id FROM clips WHERE id = ?)"
            values.append(before)
        query = f"SELECT * FROM clips WHERE {ON_DISK} AND {condition} ORDER BY wall DESC, id DESC LIMIT ?"
        return self.index.query(query, *values, limit)

    def clip(self, number: int) -> Row | None:
        found = self.index.query(f"SELECT * FROM clips WHERE id = ? AND {ON_DISK}", number)
        return found[0] if found else None

    def clips(self) -> Iterator[Row]:
        """Yield the clips that pass: this device's in the order they happened, then the imported ones by time."""
        yield from self._own_clips()
        yield from self.clips_by_time(f"clock = '{IMPORTED}'")

    def clips_by_time(self, also: str = "1") -> Iterator[Row]:
        condition, values = self.clip_condition()
        return self.index.stream(f"SELECT * FROM clips WHERE {also} AND {condition} ORDER BY wall, id", *values)

    def levels(self) -> Iterator[Row]:
        condition, values = self.row_condition()
        return self.index.rows("levels", condition, *values)

    def detections(self, clip: Row) -> list[Detection]:
        """List a clip's detections, the best first. One that lies outside the sound that was stored spans it all."""
        marks, seconds, found = _marks(clip), clip["seconds"], []
        for row in self.index.stream("SELECT * FROM detections WHERE clip = ? ORDER BY rank", clip["id"]):
            mark = marks[row["rank"]]
            start, end = (mark.start, min(mark.end, seconds)) if mark.start < min(mark.end, seconds) else (0.0, seconds)
            found.append(Detection(row["rank"], row["label"], start, end, mark.score, row["verdict"], mark.label))
        return found

    def passes(self, detection: Detection) -> bool:
        wanted = self.wanted
        return (
            (not wanted.tag or detection.label in self._labels)
            and (0 if detection.label == UNTAGGED else detection.score) >= wanted.min_score
            and detection.verdict in (wanted.verdicts or VERDICTS)
        )

    def judge(self, clip: Row, rank: int, verdict: str, label: str = "") -> None:
        """Store a verdict. Only `renamed` takes a `label`; every other brings back the classifier's."""
        marks = _marks(clip)
        if verdict not in VERDICTS or not 0 <= rank < len(marks):
            raise UsageError(f"give one of the clip's {len(marks)} tags, and one of {', '.join(VERDICTS)}")
        label = " ".join(label.split()) if verdict == RENAMED else marks[rank].label
        if verdict == RENAMED:
            if not 0 < len(label) <= MAX_LABEL_CHARS or not label.isprintable():
                raise UsageError(f"a name has 1 to {MAX_LABEL_CHARS} printable characters")
            typed = normalised(label)  # So that one species is not counted under two spellings.
            label = next((known for known in self.labels() if typed in names_of(known)), label)
        with self.index.transaction() as database:
            query = "UPDATE detections SET verdict = ?, label = ? WHERE clip = ? AND rank = ?"
            database.execute(query, (verdict, label, clip["id"], rank))

    def log(self) -> Iterator[tuple[str, Row]]:
        """Yield clips, notes and gaps with their kinds, by boot and monotonic time, and then the imported clips."""
        firsts = self.index.query("SELECT boot, min(id) AS first FROM gaps GROUP BY boot")
        boots, (condition, values) = {row["boot"]: row["first"] for row in firsts}, self.row_condition()
        yield from heapq.merge(
            (("gap", row) for row in self._gaps() if self._overlaps(row)),
            (("clip", row) for row in self._own_clips()),
            (("note", row) for row in self.index.rows("notes", condition, *values)),
            key=lambda entry: (boots.get(entry[1]["boot"], 0), entry[1]["monotonic"]),
        )
        yield from (("clip", row) for row in self.clips_by_time(f"clock = '{IMPORTED}'"))

    def _own_clips(self) -> Iterator[Row]:
        condition, values = self.clip_condition()
        return self.index.rows("clips NOT INDEXED", f"clock != '{IMPORTED}' AND {condition}", *values)

    def _overlaps(self, gap: Row) -> bool:
        first, last = (datetime.fromtimestamp(gap["wall"] + s, self.zone).date() for s in (0, gap["seconds"] or 0))
        wanted = self.wanted
        return not wanted.recorder and first <= (wanted.last_day or first) and last >= (wanted.first_day or last)

    def _gaps(self) -> Iterator[Row]:
        """Yield each gap from its start, with a `cause`. Its `seconds` are None if the clock cannot tell."""
        last_start: Row | None = None
        for end in self.index.rows("gaps"):
            if end["after_level"] is None:
                yield _moved(end, -end["seconds"]) | {"cause": "no sound"}
                continue
            levels = self.index.query("SELECT * FROM levels WHERE id = ?", end["after_level"])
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


def _marks(clip: Row) -> list[ClipMark]:
    """Read what was heard in a clip. One that was cut short has no marks of its own."""
    return [ClipMark(*mark) for mark in json.loads(clip["marks"])] or [ClipMark(UNTAGGED, 0.0, clip["seconds"], 1.0)]


def _moved(row: Row, seconds: float) -> Row:
    return row | {"wall": row["wall"] + seconds, "monotonic": row["monotonic"] + seconds}
