"""Run a convolutional network over a stream of (frames, bands), looking only back in time, with weights in bytes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from auricle.dsp import Floats
from auricle.dsp.dense import PANEL, chained, in_bytes, pack
from auricle.dsp.kernels import Pinned, kernel

_convolve_all = kernel("convolution", "convolve_all", np.uint8, np.int64, int, np.float32, np.float32, int, np.float32)
_pool = kernel("convolution", "pool", np.float32, int, int, int, np.float32, int, np.float32)
_MOST_PLACES, _MOST_BYTES = 384, 1 << 15  # Of one layer in one step.


class Shape(NamedTuple):
    """A convolution's channels out, its size and stride in time and bands, its gap in time, and the bands it pads."""

    channels: int
    size: tuple[int, int]
    stride: tuple[int, int] = (1, 1)
    gap: int = 1
    pad: int = 0

    @property
    def kept(self) -> int:
        """The frames that it needs again in the next call."""
        return (self.size[0] - 1) * self.gap + 1 - self.stride[0]


class Convolutions:
    """Hold layers that convolve and rectify. One that keeps the shape of its input is added to it.

    Each layer is a shape, weights of (frames, bands, channels in, channels out) and a bias. `step` is the frames and
    bands that go in at a time.
    """

    def __init__(self, layers: Sequence[tuple[Shape, Floats, Floats]], step: tuple[int, int]) -> None:
        self._step, self._held, size = step, 0, (*step, 1)
        geometry, packed = [], []
        for shape, weights, bias in layers:
            (frames, bands, channels), (taps, width), kept = size, shape.size, shape.kept
            padded = bands + 2 * shape.pad
            rows, places = frames // shape.stride[0], (padded - width) // shape.stride[1] + 1
            if weights.shape != (taps, width, channels, shape.channels) or shape.channels % PANEL:
                raise ValueError(f"expected weights for {shape}, with a multiple of {PANEL} channels")
            is_small = 0 < rows * places <= _MOST_PLACES and (kept + frames) * padded * channels <= _MOST_BYTES
            if frames % shape.stride[0] or not is_small:
                raise ValueError(f"the kernel cannot take steps of {size} into {shape}")
            is_residual, size = size == (rows, places, shape.channels), (rows, places, shape.channels)
            geometry.append((frames, kept, bands, channels, shape.pad, shape.gap, *shape.stride, places, is_residual))
            whole, scales = in_bytes(weights)
            packed.append(pack(whole.reshape(taps, -1, shape.channels), bias, scales))
            self._held += (kept + frames) * bands * channels
        self._layers, self._out = (Pinned(chained(packed)), Pinned(np.array(geometry, np.int64)), len(layers)), size

    def silence(self) -> Floats:
        """Return the past with which a stream begins."""
        return np.zeros(self._held, np.float32)

    def feed(self, frames: Floats, past: Floats) -> Floats:
        """Return the last layer's (steps, frames, bands, channels) for whole steps of `frames`, and update `past`."""
        steps, odd = divmod(len(frames), self._step[0])
        if odd or frames.shape[1:] != self._step[1:] or past.shape != (self._held,):
            raise ValueError(f"expected whole steps of {self._step[0]} frames by {self._step[1]} bands, and their past")
        out = np.empty((steps, *self._out), np.float32)
        _convolve_all(*self._layers, past, frames, steps, out)
        return out


class Pooling:
    """Follow the mean and the peak of each channel over the latest `steps` of a stream, which begins with zeros."""

    def __init__(self, steps: int, channels: int) -> None:
        self._channels, self._held = channels, (Pinned(np.zeros((steps, 2, channels), np.float32)), steps)

    def feed(self, outputs: Floats) -> Floats:
        """Take (steps, rows, channels), and give each step the means and then the peaks."""
        steps, rows, channels = outputs.shape
        if not rows or channels != self._channels:
            raise ValueError(f"expected rows of {self._channels} channels, got {outputs.shape}")
        pooled = np.empty((steps, 2 * channels), np.float32)
        _pool(outputs, steps, rows, channels, *self._held, pooled)
        return pooled
