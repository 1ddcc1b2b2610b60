"""Finding where something sounds, by its energy over a tracked noise floor (Diaconescu et al.).

The return method keeps each run above a low threshold that touches a high one. With equal thresholds it is the
simple method.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from auricle.dsp import RATE, Floats, Samples
from auricle.dsp.kernels import kernel

FRAME = 160
"""Samples in a frame: 20 ms."""
SILENCE_DB = -100.0
_SPANS = 10

_energies = kernel("segments", "energies", np.float32, int, float, float, np.float32)
_floors = kernel("segments", "floors", np.float32, int, int, int, np.float32, np.float32)
_search = kernel(
    "segments", "search", np.float32, int, int, float, float, int, int, int, np.int64, np.int64, np.int64, returns=int
)


class Segment(NamedTuple):
    """Positions in samples."""

    start: int
    stop: int


@dataclass(frozen=True)
class Trace:
    """For each frame: its energy, the floor, and the sample at which its open segment began (negative for none)."""

    energy_db: Floats
    floor_db: Floats
    since: NDArray[np.int64]


def energy_db(samples: Samples, *, emphasis: float = 0, before: float = 0) -> Floats:
    """The mean square of each whole frame, in dB of full scale. `emphasis` (0 to 1) plays down hum and rumble."""
    energy = np.empty(len(samples) // FRAME, np.float32)
    _energies(np.concatenate(([before], samples), dtype=np.float32), len(energy), emphasis, SILENCE_DB, energy)
    return energy


class NoiseFloor:
    """The quietest moment in the last `floor_s` of a stream of frame energies."""

    def __init__(self, floor_s: float) -> None:
        self._span = max(1, _frames(floor_s / _SPANS))
        self._state = np.full(1 + _SPANS, np.inf, np.float32)
        self._frames = 0

    def assume(self, floor_db: float) -> None:
        self._state[1:] = floor_db

    def feed(self, energy: Floats) -> Floats:
        floor = np.empty_like(energy)
        _floors(energy, len(energy), self._frames, self._span, self._state, floor)
        self._frames += len(energy)
        return floor


class ReturnMethod:
    """The search itself, over a stream of one value a frame. Positions count `FRAME` samples to the frame."""

    def __init__(self, *, low: float, high: float, hold_s: float, min_s: float, max_s: float) -> None:
        self._shortest = _frames(min_s)
        self._rules = (min(low, high), high, _frames(hold_s), self._shortest, max(1, _frames(max_s)))
        self._state = np.array([-1, -1, 0, 0], np.int64)
        self._frames = 0

    def feed(self, values: Floats) -> tuple[list[Segment], NDArray[np.int64]]:
        """The segments that these frames finish, and where each frame's open segment began (negative for none)."""
        count = len(values)
        since, finished = np.empty(count, np.int64), np.empty((count, 2), np.int64)
        found = _search(values, count, self._frames, *self._rules, self._state, since, finished)
        self._frames += count
        return [Segment(start * FRAME, stop * FRAME) for start, stop in finished[:found].tolist()], since * FRAME

    def flush(self) -> list[Segment]:
        start, stop = self._state[1:3].tolist()
        self._state[1] = -1
        return [Segment(start * FRAME, stop * FRAME)] if start >= 0 and stop - start >= self._shortest else []


class Segmenter:
    """Segments a stream. The thresholds are in dB over the floor, which is the quietest moment in the last `floor_s`.

    So a steady noise becomes the floor within that time, and crying or talk, which pause for breath, never do.
    Pauses up to `hold_s` are bridged, segments under `min_s` are dropped, and those over `max_s` are cut.
    """

    def __init__(
        self,
        *,
        low_db: float = 4,
        high_db: float = 10,
        hold_s: float = 0.1,
        min_s: float = 0.06,
        max_s: float = 10,
        floor_s: float = 5,
        emphasis: float = 0,
    ) -> None:
        self._floor = NoiseFloor(floor_s)
        self._search = ReturnMethod(low=low_db, high=high_db, hold_s=hold_s, min_s=min_s, max_s=max_s)
        self._emphasis = emphasis
        self._held: Samples = np.empty(0, np.float32)
        self._before = 0.0
        self.trace = Trace(self._held, self._held, np.empty(0, np.int64))
        """The frames that the latest `feed` completed."""

    def assume_floor(self, floor_db: float) -> None:
        """Start from this floor, so that a sound at the very start of the stream is not taken for it."""
        self._floor.assume(floor_db)

    def feed(self, samples: Samples) -> list[Segment]:
        """The segments that these samples finish."""
        joined = np.concatenate((self._held, samples)) if len(self._held) else samples
        energy = energy_db(joined, emphasis=self._emphasis, before=self._before)
        count = len(energy)
        self._held = joined[count * FRAME :].copy()
        if count:
            self._before = float(joined[count * FRAME - 1])
        floor = self._floor.feed(energy)
        finished, since = self._search.feed(energy - floor)
        self.trace = Trace(energy, floor, since)
        return finished

    def flush(self) -> list[Segment]:
        """The segment that is open at the end of the stream, if there is one."""
        return self._search.flush()


def segments_over(
    energy: Floats, *, low_db: float, high_db: float, hold_s: float = 0.1, min_s: float = 0.06, max_s: float = 10
) -> list[Segment]:
    """The segments of a whole recording, from its `energy_db` and thresholds on the same scale."""
    padded = np.concatenate((energy, np.full(_frames(hold_s) + 1, -np.inf)), dtype=np.float32)
    return ReturnMethod(low=low_db, high=high_db, hold_s=hold_s, min_s=min_s, max_s=max_s).feed(padded)[0]


def _frames(seconds: float) -> int:
    return round(seconds * RATE / FRAME)
