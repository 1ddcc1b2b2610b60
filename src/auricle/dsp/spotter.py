"""Spot templates in a stream by continuous time warping (Trudy NIIR 1969, no. 4)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from auricle.dsp import Floats
from auricle.dsp.kernels import kernel

_spot = kernel(
    "spotter",
    "spot",
    *(np.float32, np.float32, int),
    *(np.int64, np.float32, int),
    *(np.float32, np.float32, np.int32),
)
_warp = kernel("spotter", "warp", np.float32, int, int, np.int32, returns=int)
_CELLS_AT_ONCE = 1 << 17
_LANES = 8  # As in spotter.c.


def distances(rows: Floats, columns: Floats) -> Floats:
    """Half the squared distance between each two frames, which have unit length: from 0 to 2."""
    table: Floats = rows @ columns.T
    np.subtract(1, table, out=table)
    return table


def warp_path(table: Floats) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """Find the rows and columns of the cheapest path from one corner of a table of distances to the other."""
    if not table.size:
        raise ValueError("there is no path through an empty table")
    path = np.empty((sum(table.shape), 2), np.int32)
    count = _warp(table.copy(), *table.shape, path)
    return path[count - 1 :: -1, 0], path[count - 1 :: -1, 1]


class Templates:
    """Lay sequences of frames of unit length end to end.

    Straying from a template's own pace costs `stiffness` a frame, times the square of the lag as a share of its length.
    """

    def __init__(self, templates: Sequence[Floats], *, stiffness: float = 0.5) -> None:
        self.lengths = np.array([len(template) for template in templates], np.int64)
        if not len(templates) or not self.lengths.all():
            raise ValueError("there must be a template, and each must have a frame")
        self.frames = np.concatenate(templates, dtype=np.float32)
        self.edges = np.concatenate(([0], np.cumsum(self.lengths)))
        self.stiffness = (stiffness / self.lengths**2).astype(np.float32)
        self.weights = (1 / self.lengths).astype(np.float32)

    def __getitem__(self, index: int) -> Floats:
        return self.frames[self.edges[index] : self.edges[index + 1]]


class Spotter:
    """Keep, for each frame of each template, the cost and the duration of the best stretch that ends now."""

    def __init__(self, templates: Templates) -> None:
        self._templates = templates
        longest = np.maximum.reduceat(templates.lengths, np.arange(0, len(templates.lengths), _LANES))
        self._columns = np.zeros((longest.sum(), 2, _LANES), np.float32)
        self._columns[:, 0] = np.inf

    def feed(self, frames: Floats, entries: Floats | None = None) -> tuple[Floats, NDArray[np.int32]]:
        """Return the weighted cost and length of the best stretch that ends at each frame: both (frames, templates).

        `entries` is what it costs to begin at each frame. Without it, a stretch may begin anywhere.
        """
        bank = self._templates
        entries = np.zeros(len(frames), np.float32) if entries is None else entries
        if len(entries) != len(frames):
            raise ValueError("each frame needs the cost of beginning there")
        totals = np.empty((len(frames), len(bank.lengths)), np.float32)
        lengths = np.empty(totals.shape, np.int32)
        at_once = max(8, _CELLS_AT_ONCE // len(bank.frames))
        for at in range(0, len(frames), at_once):
            table = distances(frames[at : at + at_once], bank.frames)
            shape = (bank.edges, bank.stiffness, len(bank.lengths))
            _spot(table, entries[at:], len(table), *shape, self._columns, totals[at:], lengths[at:])
        return totals * bank.weights, lengths
