"""Multiply rows by a network's weights, in bytes where the weights allow it.

The kernel picks the processor's integer dot products when it is called. Each row is rounded to bytes by itself, so an
output depends neither on the processor nor on the rows that came in the same call.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from auricle.dsp import Floats
from auricle.dsp.kernels import Pinned, kernel

Packed = NDArray[np.uint8]
"""One or more layers, in the order in which a kernel reads them."""

LARGEST_WEIGHT = 63
"""With seven bits, the 16-bit sums of x86 cannot saturate."""
PANEL, QUAD, MOST_DEPTH = 16, 4, 512
_LINE = 64

WAYS: int = kernel("dense", "count_ways", returns=int)()
"""How many of the kernel's ways to multiply this processor has. The last is the fastest."""
_dense = kernel("dense", "dense", np.uint8, int, np.float32, int, np.float32)
_remember = kernel("dense", "remember", np.uint8, np.float32, int, np.float32)


def in_bytes(weights: Floats) -> tuple[NDArray[np.int8], Floats]:
    """Round weights, whose last axis is the outputs, to whole numbers. Also return the scale of each output."""
    scales = np.abs(weights).reshape(-1, weights.shape[-1]).max(axis=0) / LARGEST_WEIGHT + np.float32(1e-12)
    return np.rint(weights / scales).astype(np.int8), scales


def pack(weights: NDArray[Any], bias: Floats | None = None, scales: Floats | None = None) -> Packed:
    """Lay out a layer for the kernels, with its outputs filled up to a multiple of `PANEL`.

    `weights` are (inputs, outputs). With `scales` they are the bytes of `in_bytes`, and may be (taps, inputs, outputs).
    """
    weights = weights.reshape(-1, *weights.shape[-2:])
    taps, run, width = weights.shape
    group = 1 if scales is None else QUAD
    full = np.zeros((taps, run + -run % group, width + -width % PANEL), np.float32 if scales is None else np.int8)
    full[:, :run, :width] = weights
    columns = np.zeros((3, full.shape[2]), np.float32)
    columns[0, :width] = 0 if bias is None else bias
    if scales is not None:
        columns[1, :width], columns.view(np.int32)[2] = scales, full.sum(axis=(0, 1), dtype=np.int32)
    panels = full.reshape(-1, group, full.shape[2] // PANEL, PANEL).transpose(2, 0, 3, 1)
    head = np.zeros(_LINE // 4, np.int32)
    head[:5] = head.nbytes + columns.nbytes + panels.nbytes, *full.shape, scales is not None
    return chained(part.ravel().view(np.uint8) for part in (head, columns, panels))


def chained(layers: Iterable[Packed]) -> Packed:
    """Join packed layers, starting at a cache line so that no vector straddles two."""
    parts = list(layers)
    spare = np.empty(sum(map(len, parts)) + _LINE, np.uint8)
    return np.concatenate(parts, out=spare[-spare.ctypes.data % _LINE :][: len(spare) - _LINE])


class Dense:
    """Hold a layer. Its arguments are those of `pack`."""

    def __init__(self, weights: NDArray[Any], bias: Floats | None = None, scales: Floats | None = None) -> None:
        self._inputs, self._outputs = weights.shape
        if scales is not None and (self._inputs > MOST_DEPTH or self._inputs % QUAD):
            raise ValueError(f"expected at most {MOST_DEPTH} inputs, and a multiple of {QUAD}, got {self._inputs}")
        self._packed = Pinned(pack(weights, bias, scales))

    def apply(self, rows: Floats, *, way: int = WAYS - 1) -> Floats:
        """Return the outputs of each of `rows`."""
        if rows.shape[1:] != (self._inputs,) or not 0 <= way < WAYS:
            raise ValueError(f"expected rows of {self._inputs} inputs, and one of {WAYS} ways")
        out = np.empty((len(rows), self._outputs + -self._outputs % PANEL), np.float32)
        _dense(self._packed, way, np.ascontiguousarray(rows, np.float32), len(rows), out)
        return out[:, : self._outputs]

    def remember(self, gates: Floats) -> Floats:
        """Run an LSTM whose recurrent weights these are, and return its output at each step.

        `gates` is what each step's input adds to the input, forget, cell and output gates, as PyTorch orders them.
        """
        size = self._inputs
        if gates.shape[1:] != (4 * size,) or self._outputs != 4 * size or size % QUAD or size > MOST_DEPTH:
            raise ValueError(f"expected four gates for each of {size} cells")
        out = np.empty((len(gates), size), np.float32)
        _remember(self._packed, np.ascontiguousarray(gates, np.float32), len(gates), out)
        return out
