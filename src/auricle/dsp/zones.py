"""Cut a stream of features into stable and unstable zones, and align those to a lexicon (EP 3084757)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from auricle.dsp import Floats
from auricle.dsp.kernels import kernel

Flags = NDArray[np.bool_]
Indices = NDArray[np.int32]

_align = kernel(
    "zones",
    "align_zones",
    *(np.float32, np.bool_, int, int, np.int32, np.int32, np.int32, int, float, float, int),
    *(np.float32, np.float32, np.int32),
)
EXTRA, OUTSIDE = -1, -2


@dataclass(frozen=True)
class Zone:
    """The points `start:stop`."""

    start: int
    stop: int
    stable: bool


def instability(
    active: Flags,
    exclusive: Sequence[tuple[int, int]],
    *,
    hop_ms: float,
    memory_ms: float = 50,
    lost: float = 1,
    gained: float = 5,
    clash: float = 25,
) -> Floats:
    """Measure how the features of each point, (points, features), differ from those of the points just before.

    Each earlier point counts once for every millisecond of the hop, so a threshold holds for any hop.
    """
    memory = round(memory_ms / hop_ms)
    totals = np.cumsum(np.pad(active, ((memory + 1, 0), (0, 0))), axis=0)
    before: NDArray[np.int64] = totals[memory:-1] - totals[: -memory - 1]
    earlier = np.minimum(np.arange(len(active)), memory)[:, None]
    scores = np.where(active, gained * (earlier - before), lost * before).sum(axis=1)
    for first, second in exclusive:
        scores = scores + clash * (active[:, first] * before[:, second] + active[:, second] * before[:, first])
    return np.asarray(scores * hop_ms, np.float32)


def runs(flags: Flags) -> NDArray[np.intp]:
    """Find where each run of true flags starts and stops: (runs, 2)."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def find_zones(contour: Floats, *, hop_ms: float, threshold: float = 400, shortest_ms: float = 30) -> list[Zone]:
    """Stable zones are long enough runs under the threshold. What lies between them is unstable."""
    edges = runs(contour < threshold)
    stable = edges[(edges[:, 1] - edges[:, 0]) * hop_ms >= shortest_ms]
    bounds = pairwise([0, *stable.ravel().tolist(), len(contour)])
    return [Zone(start, stop, at % 2 == 1) for at, (start, stop) in enumerate(bounds) if stop > start]


def align_zones(
    fits: Floats,
    stable: Flags,
    segments: Indices,
    bounds: Indices,
    chosen: Indices,
    *,
    extra: float,
    unused: float,
    inside: bool = False,
) -> tuple[Floats, Indices]:
    """Score each `chosen` entry, in logs, and find the place in the last of them that each zone takes.

    `fits` is (zones, kinds of segment), and entry `n` is `segments[bounds[n]:bounds[n + 1]]`. Needleman-Wunsch
    aligns the stable zones; each unstable one then takes its best fit from its left neighbour's segment to its
    right neighbour's. A stable zone with no segment is `EXTRA` and adds `extra`; a segment with no zone adds
    `unused`. With `inside`, zones before and after the entry are `OUTSIDE` and add nothing.
    """
    longest = int(np.diff(bounds)[chosen].max(initial=0))
    table = np.empty((len(fits) + 1) * (longest + 1), np.float32)
    scores, places = np.empty(len(chosen), np.float32), np.empty(len(fits), np.int32)
    _align(
        fits, stable, *fits.shape, segments, bounds, chosen, len(chosen), extra, unused, inside, table, scores, places
    )
    return scores, places
