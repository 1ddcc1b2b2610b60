"""The best path of some frames through a graph of phones and pauses (Viterbi, with a beam)."""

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
    *(np.float32, int, int, int, np.int32, np.int32, np.int32, int, float, float),
    *(np.int32, np.int32, np.float32, np.int32, int),
)
_NODE_WORDS, _TRACE_WORDS = 11, 3  # The sizes of the kernel's structures.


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
    """

    columns: Indices
    first_arcs: Indices
    targets: Indices
    pauses: int

    @classmethod
    def from_arcs(cls, columns: Indices, sources: Indices, targets: Indices, *, pauses: int) -> "PhoneGraph":
        order = np.argsort(sources, kind="stable")
        first_arcs = np.searchsorted(sources[order], np.arange(len(columns) + 1)).astype(np.int32)
        return cls(columns, first_arcs, targets[order], pauses)

    def scores(self, fits: Floats, *, skip: float, beam: float = math.inf) -> Floats:
        """For each node, the score of the best path that leaves it after the last of `fits`, (frames, columns)."""
        return self._search(fits, skip, beam, np.empty(0, np.int32))

    def best_path(self, fits: Floats, ends: Indices, *, skip: float) -> list[Visit]:
        """The best path that leaves one of the nodes `ends` after the last frame. Empty if the frames are too few."""
        trace = np.empty((len(fits), len(self.columns), _TRACE_WORDS), np.int32)
        scores = self._search(fits, skip, math.inf, trace)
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

    def _search(self, fits: Floats, skip: float, beam: float, trace: Indices) -> Floats:
        count = len(self.columns)
        nodes, live, ends = (
            np.empty((count, _NODE_WORDS), np.int32),
            np.empty(count, np.int32),
            np.empty(count, np.float32),
        )
        graph = (self.pauses, self.columns, self.first_arcs, self.targets, count)
        _search(fits, *fits.shape, *graph, skip, beam, nodes, live, ends, trace, trace.size)
        return ends
