"""Read all the detections, or all the levels, as arrays: a block at a time, so in fixed memory.

SQLite takes seconds to go through millions of rows, and NumPy a tenth of that through the same rows packed as arrays.
So each full block is kept in the table `blocks` until a trigger finds it stale. A missing one is made on the spot.
"""

from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from auricle.common.errors import AuricleError
from auricle.device.config.logger import DAY_S, HOUR_S
from auricle.device.modes.logger.index import FILE_NAME, IndexConnection, edit_catalog
from auricle.device.modes.logger.schema import BLOCK_BITS
from auricle.device.survey.verdicts import DETECTIONS, VERDICTS, WALL

Block = NDArray[Any]
Numbers = NDArray[np.int64]
SCORE_STEPS = 10_000
"""A block's scores are whole numbers of these to 1, and -1 where there is none."""
_FILLED_AT_ONCE = 16
_QUARTER_S = 900
"""Every time zone's hours are made of whole quarters of UTC's."""

_VERDICT_CODE = " ".join(f"WHEN '{verdict}' THEN {code}" for code, verdict in enumerate(VERDICTS))
_COLUMNS = {
    "detections": {
        "wall": ("<f8", WALL),
        "id": ("<u4", "detections.id"),
        "clip": ("<u4", "clip"),
        "station": ("<u4", "station"),
        "label": ("<u4", "coalesce(renamed, detections.tagged)"),
        "score": ("<i2", f"iif(renamed IS NULL AND score IS NOT NULL, CAST(score * {SCORE_STEPS} + 0.5 AS INT), -1)"),
        "verdict": ("<u2", f"CASE verdict {_VERDICT_CODE} ELSE 0 END"),
    },
    "levels": {
        "wall": ("<f8", "wall + seconds / 2"),
        "station": ("<u4", "station"),
        "seconds": ("<f4", "seconds"),
        "listened_s": ("<f4", "coalesce(listened_s, seconds)"),
        "leq": ("<f4", "coalesce(leq, 0)"),
        "calibration_db": ("<f4", "coalesce(calibration_db, -1)"),
        "further_channel": ("?", "further_channel"),
        "unsynced": ("?", "clock = 'unsynced'"),
    },
}
_SOURCES = {"detections": DETECTIONS, "levels": "levels"}
DTYPES = {kind: np.dtype([(name, each[0]) for name, each in columns.items()]) for kind, columns in _COLUMNS.items()}


def read_blocks(index: IndexConnection, kind: str) -> Iterator[Block]:
    """Yield every row of `detections` or `levels`, in the order of their ids."""
    for number in _numbers(index, kind):
        stored = index.tuples("SELECT content FROM blocks WHERE kind = ? AND number = ?", kind, number)
        block = np.frombuffer(stored[0][0], DTYPES[kind]) if stored else _make_block(index, kind, number)
        if len(block):
            yield block


def fill_blocks(index: IndexConnection) -> None:
    """Store the blocks that are missing, in short transactions. The last is left, since it is still growing."""
    for kind in _COLUMNS:
        stored = {number for (number,) in index.tuples("SELECT number FROM blocks WHERE kind = ?", kind)}
        missing = [number for number in _numbers(index, kind)[:-1] if number not in stored]
        for start in range(0, len(missing), _FILLED_AT_ONCE):
            with index.transaction() as database:
                for number in missing[start : start + _FILLED_AT_ONCE]:
                    content = _make_block(index, kind, number).tobytes()
                    database.execute("INSERT OR REPLACE INTO blocks VALUES (?, ?, ?)", (kind, number, content))


def prepare_catalog(state_dir: Path) -> None:
    """Upgrade the index and fill its blocks, so that reading is quick. On a read-only disk it is left as it is."""
    if (state_dir / FILE_NAME).exists():
        with suppress(AuricleError), edit_catalog(state_dir) as index:
            fill_blocks(index)


def local_hours(walls: NDArray[np.float64], zone: tzinfo | None) -> Numbers:
    """Number the hours of the local clock in which some Unix times fall, from that of 1970-01-01 00:00."""

    def offset_s(wall: float) -> float:
        offset = datetime.fromtimestamp(wall, UTC).astimezone(zone).utcoffset()
        return offset.total_seconds() if offset else 0.0

    walls = np.ascontiguousarray(walls)
    first, last = float(walls.min()), float(walls.max())
    if len(offsets := {offset_s(wall) for wall in _weekly(first, last)}) == 1:
        return np.floor((walls + offsets.pop()) / HOUR_S).astype(np.int64)
    quarters, places = np.unique(np.floor(walls / _QUARTER_S), return_inverse=True)
    shifts = np.array([offset_s(quarter * _QUARTER_S) for quarter in quarters.tolist()])
    return np.asarray(np.floor((walls + shifts[places]) / HOUR_S), np.int64)


def _weekly(first: float, last: float) -> list[float]:
    """List times a week apart, and the last. No zone changes its clocks and back within a week."""
    return [*np.arange(first, last, 7 * DAY_S).tolist(), last]


def _numbers(index: IndexConnection, kind: str) -> range:
    ((first, last),) = index.tuples(f"SELECT (SELECT min(id) FROM {kind}), (SELECT max(id) FROM {kind})")
    return range(0) if first is None else range(first >> BLOCK_BITS, (last >> BLOCK_BITS) + 1)


def _make_block(index: IndexConnection, kind: str, number: int) -> Block:
    columns = ", ".join(expression for _, expression in _COLUMNS[kind].values())
    query = f"SELECT {columns} FROM {_SOURCES[kind]} WHERE {kind}.id >= ? AND {kind}.id < ?"
    return np.array(index.tuples(query, number << BLOCK_BITS, (number + 1) << BLOCK_BITS), DTYPES[kind])
