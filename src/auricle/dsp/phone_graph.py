"""Find the best path of some frames through a graph of phones and pauses (Viterbi, with a beam)."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from auricle.dsp import Floats
from auricle.dsp.kernels import kernel

Indices = NDArray[np.int32]

_search = kernel(
    "phone_graph",
    "search",
    *(np.float32, int, int, int, np.int32, np.int32, np.int32, np.float32, np.int64, int, int),
    *(float, float, float, float, np.int64, np.int32, np.uint8, np.float32, np.int64, np.int32, int),
    *(float, np.uint8, int, np.int32),
)
_NO_COSTS, _NO_MARKS, _NO_TRACE = np.empty(0, np.float32), np.empty(0, np.int64), np.empty(0, np.int32)
_NODE_LONGS, _TRACE_WORDS = 10, 3  # The sizes of the kernel's structures.
_CONTEST = np.dtype([("behind", np.float32), ("earlier", np.int32), ("mark", np.int64), ("moved_to", np.int64)])
_MOST_CONTESTS = 1 << 13
_NO_CONTESTS = (0.0, np.empty(0, np.uint8), 0, _NO_TRACE)


class Visit(NamedTuple):
    """A path's stay in one node, over the frames `start:stop`, and what that added to its score."""

    node: int
    start: int
    stop: int
    score: float


@dataclass(frozen=True, eq=False)
class PhoneGraph:
    """Node `n` leads to the nodes `targets[first_arcs[n]:first_arcs[n + 1]]`. Paths begin in node 0, a pause.

    A node whose column is below `pauses` is a pause, scored by that column of the fits. Any other is a phone: its
    beginning, middle and end are scored by that column and the next two, and leaving one of them out adds `skip`.

    Arcs may have `costs`, which come off a path's score, and `marks`, which a path adds up. With the right marks the
    sum names the path, so a graph of any size is searched with no record of the frames gone by.
    """

    columns: Indices
    first_arcs: Indices
    targets: Indices
    pauses: int
    costs: Floats | None = None
    marks: NDArray[np.int64] | None = None

    @classmethod
    def from_arcs(
        cls,
        columns: Indices,
        sources: Indices,
        targets: Indices,
        *,
        pauses: int,
        costs: Floats | None = None,
        marks: NDArray[np.int64] | None = None,
    ) -> "PhoneGraph":
        order = np.argsort(sources, kind="stable")
        first_arcs = np.searchsorted(sources[order], np.arange(len(columns) + 1)).astype(np.int32)
        if costs is None and marks is None:
            return cls(columns, first_arcs, targets[order], pauses)
        costs = np.zeros(len(order), np.float32) if costs is None else costs[order]
        marks = np.zeros(len(order), np.int64) if marks is None else marks[order]
        return cls(columns, first_arcs, targets[order], pauses, costs, marks)

    def scores(self, fits: Floats, *, skip: float, beam: float = math.inf) -> Floats:
        """Score, for each node, the best path that leaves it after the last of `fits`, (frames, columns)."""
        return self._search(fits, skip, beam, _NO_TRACE)[0]

    def best_mark(self, fits: Floats, end: int, *, skip: float, beam: float = math.inf) -> tuple[float, int] | None:
        """Return the score and the summed marks of the best path that leaves node `end`, or None if none does."""
        scores, marks = self._search(fits, skip, beam, _NO_TRACE)
        return (float(scores[end]), int(marks[end])) if scores[end] > -math.inf else None

    def best_marks(
        self, fits: Floats, end: int, *, skip: float, within: float, beam: float = math.inf
    ) -> list[tuple[float, int]]:
        """List `best_mark`, and then the paths that leave it once, rejoin it, and score `within` so much of it."""
        contests, latest = np.empty(_MOST_CONTESTS, _CONTEST), np.empty(len(self.columns), np.int32)
        kept = (within, contests.view(np.uint8), len(contests), latest)
        scores, marks = self._search(fits, skip, beam, _NO_TRACE, contests=kept)
        if scores[end] == -math.inf:
            return []
        score, mark, contest = float(scores[end]), int(marks[end]), latest[end]
        found = [(score, mark)]
        while contest:
            behind, contest, further, _ = contests.item(contest)
            found.append((score - behind, mark + further))
        return sorted(found, key=lambda path: -path[0])

    def is_hopeless(self, fits: Floats, *, skip: float, beam: float, margin: float, cost: float) -> bool:
        """Tell whether every path, finished or not, comes to lose `margin` more than `cost` for each frame."""
        return bool(self._search(fits, skip, beam, _NO_TRACE, margin, cost)[0].max() == -math.inf)

    def best_path(self, fits: Floats, ends: Indices, *, skip: float) -> list[Visit]:
        """Trace the best path that leaves one of `ends` after the last frame. Empty if the frames are too few."""
        trace = np.empty((len(fits), len(self.columns), _TRACE_WORDS), np.int32)
        scores, _ = self._search(fits, skip, math.inf, trace)
        node, stop = int(ends[scores[ends].argmax()]), len(fits)
        score = float(scores[node])
        totals = trace.view(np.float32)
        path: list[Visit] = []
        while stop > 0 and score > -math.inf:
            start = trace.item(stop - 1, node, 1)
            previous = trace.item(start, node, 2)
            before = totals.item(start - 1, previous, 0) if start else 0.0
            path.append(Visit(node, start, stop, score - before))
            node, stop, score = previous, start, before
        return path[::-1]

    def _search(
        self,
        fits: Floats,
        skip: float,
        beam: float,
        trace: Indices,
        margin: float = math.inf,
        cost: float = 0,
        *,
        contests: tuple[float, NDArray[np.uint8], int, Indices] = _NO_CONTESTS,
    ) -> tuple[Floats, NDArray[np.int64]]:
        count = len(self.columns)
        scratch = np.empty((count, _NODE_LONGS), np.int64), np.empty(count, np.int32), np.zeros(count, np.uint8)
        scores, marks = np.empty(count, np.float32), np.empty(count, np.int64)
        weighted = self.costs is not None and self.marks is not None
        weights = (self.costs, self.marks, 1) if weighted else (_NO_COSTS, _NO_MARKS, 0)
        graph = (self.pauses, self.columns, self.first_arcs, self.targets, *weights, count)
        results = (scores, marks, trace, trace.size, *contests)
        _search(fits, *fits.shape, *graph, skip, beam, margin, cost, *scratch, *results)
        return scores, marks
