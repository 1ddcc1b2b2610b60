"""Keep people's verdicts. Each belongs to a stretch of a recording and a species, and so outlives an analysis."""

import sqlite3
from collections import defaultdict
from typing import NamedTuple

from auricle.common.errors import UsageError
from auricle.device.modes.logger.index import IndexConnection, insert, label_id
from auricle.lexicon.classifier.labels import MAX_LABEL_CHARS, names_of, normalised, species_key

VERDICTS = ("unreviewed", "confirmed", "renamed", "unsure", "rejected")
UNREVIEWED, CONFIRMED, RENAMED, UNSURE, REJECTED = VERDICTS
MAX_NOTE_CHARS = 500
DETECTIONS = "detections CROSS JOIN clips ON clips.id = clip LEFT JOIN reviews ON reviews.id = review"
WALL = "round(wall + start, 3)"
_SAME_S = 0.002
"""Times that are this close are the same, but for rounding."""
_LONGEST_WINDOW_S = 30
_QUERY = f"""
SELECT detections.id, clip, {WALL}, start, start + detections.seconds, coalesce(new.name, own.name), own.name, score,
    renamed IS NOT NULL, coalesce(verdict, '{UNREVIEWED}'), coalesce(note, '')
FROM {DETECTIONS} JOIN labels AS own ON own.id = detections.tagged LEFT JOIN labels AS new ON new.id = renamed
"""


class Detection(NamedTuple):
    """A detection as it now stands, from `start` to `end` of its clip. `tagged` is what the classifier called it."""

    id: int
    clip: int
    wall: float
    start: float
    end: float
    label: str
    tagged: str
    tagged_score: float | None
    renamed: bool
    verdict: str
    note: str

    @property
    def score(self) -> float | None:
        """Return the score of `label`. A name that a person gave has none."""
        return None if self.renamed else self.tagged_score


def read_detections(index: IndexConnection, column: str, number: int) -> list[Detection]:
    """List the detections of a `clip` with its main tag's first, or the one with an `id`."""
    rows = index.tuples(f"{_QUERY} WHERE detections.{column} = ? ORDER BY detections.id", number)
    return list(map(Detection._make, rows))


def known_names(index: IndexConnection) -> list[str]:
    """List the labels in the log, and then every class of its classifiers, the newest one's first."""
    heard = [name for (name,) in index.tuples("SELECT name FROM labels ORDER BY id DESC")]
    classes = index.tuples("SELECT classes FROM analyses GROUP BY model_sha256 ORDER BY max(id) DESC")
    return list(dict.fromkeys([*heard, *(name for (text,) in classes for name in text.split("\n") if name)]))


def judge(
    index: IndexConnection, database: sqlite3.Connection, found: Detection, verdict: str, label: str, note: str
) -> None:
    """Store a verdict and a note, within a transaction. With no `label`, the detection keeps the name that it has.

    So confirming what was renamed confirms the new name. Only rejecting it, or taking the verdict back, restores the
    classifier's.
    """
    if verdict not in VERDICTS:
        raise UsageError(f"a verdict is one of {', '.join(VERDICTS)}")
    if len(note := " ".join(note.split())) > MAX_NOTE_CHARS or not note.isprintable():
        raise UsageError(f"a note has at most {MAX_NOTE_CHARS} printable characters")
    if verdict in (UNREVIEWED, REJECTED):
        label = found.tagged
    elif verdict == RENAMED or label:
        label = _spelled(index, found, label)
    renamed = (label := label or found.label) != found.tagged
    if verdict in (CONFIRMED, RENAMED):
        verdict = RENAMED if renamed else CONFIRMED
    query = f"""SELECT clips.boot, stations.channel, monotonic + start, detections.seconds, detections.tagged, review,
        offset_s, reviews.seconds FROM {DETECTIONS} JOIN stations ON stations.id = station WHERE detections.id = ?"""
    boot, channel, offset_s, seconds, tagged, review, *reviewed = database.execute(query, (found.id,)).fetchone()
    row = {"verdict": verdict, "renamed": label_id(database, label) if renamed else None, "note": note}
    shared = database.execute("SELECT 1 FROM detections WHERE review = ? AND id != ?", (review, found.id)).fetchone()
    if review and not shared and _is_same((offset_s, seconds), (reviewed[0], reviewed[1])):
        database.execute("UPDATE reviews SET verdict = ?, renamed = ?, note = ? WHERE id = ?", (*row.values(), review))
    else:  # What it had was given to another stretch, which keeps it.
        row_id = insert(
            database,
            "reviews",
            row | {"boot": boot, "channel": channel, "offset_s": offset_s, "seconds": seconds, "tagged": tagged},
        )
        database.execute("UPDATE detections SET review = ? WHERE id = ?", (row_id, found.id))


def _spelled(index: IndexConnection, found: Detection, typed: str) -> str:
    """Return a typed name as the classifier spells it, so that one species is not counted under two."""
    typed = " ".join(typed.split())
    if not 0 < len(typed) <= MAX_LABEL_CHARS or not typed.isprintable():
        raise UsageError(f"a name has 1 to {MAX_LABEL_CHARS} printable characters")
    name = normalised(typed)
    for known in (found.tagged, found.label):
        if name in names_of(known):
            return known
    return next((known for known in known_names(index) if name in normalised(known) and name in names_of(known)), typed)


def carry_verdicts(database: sqlite3.Connection, boot: str) -> int:
    """Give a recording's verdicts to its new detections, and return how many verdicts found none.

    A verdict goes to the detection of its species in the same window. If the windows are not the same, it goes to those
    that share more than half of the shorter of the two. One that renamed a class that is no longer found there confirms
    the new name's detections instead. Of several verdicts, the closest fit stands, and then the newest.
    """
    reviews = database.execute("SELECT * FROM reviews WHERE boot = ? ORDER BY id", (boot,)).fetchall()
    species = {number: species_key(name) for number, name in database.execute("SELECT id, name FROM labels") if reviews}
    best: dict[int, tuple[float, int]] = defaultdict(lambda: (0.0, 0))
    unmatched = 0
    for review in reviews:
        near, number = _near(database, review), review["id"]
        fits = _fits(review, [row for row in near if species[row["tagged"]] == species[review["tagged"]]])
        if not fits and review["verdict"] == RENAMED:
            named = _fits(review, [row for row in near if species[row["tagged"]] == species[review["renamed"]]])
            fits = {detection: fit / 4 for detection, fit in named.items()}  # A verdict of their own goes first.
            number = _as_confirmation(database, review) if fits else number
        for detection, fit in fits.items():
            best[detection] = max(best[detection], (fit, number))
        unmatched += not fits and review["verdict"] != UNREVIEWED
    database.executemany("UPDATE detections SET review = ? WHERE id = ?", [(each[1], at) for at, each in best.items()])
    return unmatched


def _near(database: sqlite3.Connection, review: sqlite3.Row) -> list[sqlite3.Row]:
    query = f"""SELECT detections.id, tagged, monotonic + start AS offset_s, detections.seconds
        FROM clips JOIN stations ON stations.id = station CROSS JOIN detections ON clip = clips.id
        WHERE boot = :boot AND channel = coalesce(:channel, channel)
        AND monotonic < :offset_s + :seconds + {_LONGEST_WINDOW_S}
        AND monotonic + clips.seconds > :offset_s - {_LONGEST_WINDOW_S}
        AND monotonic + start < :offset_s + :seconds AND monotonic + start + detections.seconds > :offset_s"""
    return database.execute(query, dict(review)).fetchall()


def _fits(review: sqlite3.Row, candidates: list[sqlite3.Row]) -> dict[int, float]:
    """Rate the detections that a review is about: 2 for the same window, or else the share of the shorter one."""
    start, seconds = review["offset_s"], review["seconds"]
    if same := [row["id"] for row in candidates if _is_same((start, seconds), (row["offset_s"], row["seconds"]))]:
        return dict.fromkeys(same, 2.0)
    fits = {}
    for row in candidates:
        shared_s = min(start + seconds, row["offset_s"] + row["seconds"]) - max(start, row["offset_s"])
        if shared_s > (shorter_s := min(seconds, row["seconds"])) / 2 + _SAME_S:
            fits[row["id"]] = round(shared_s / shorter_s, 2)
    return fits


def _as_confirmation(database: sqlite3.Connection, review: sqlite3.Row) -> int:
    row = dict(review) | {"id": None, "tagged": review["renamed"], "verdict": CONFIRMED, "renamed": None}
    query = """SELECT id FROM reviews
        WHERE boot = :boot AND channel IS :channel AND offset_s = :offset_s AND tagged = :tagged"""
    found = database.execute(query, row).fetchone()
    return int(found[0]) if found else insert(database, "reviews", row)


def _is_same(first: tuple[float, float], second: tuple[float, float]) -> bool:
    return all(abs(one - other) < _SAME_S for one, other in zip(first, second, strict=True))
