"""Run one layer of a convolutional network over a stream of (frames, bands, channels), looking only back in time."""

from typing import NamedTuple

import numpy as np

from auricle.dsp import Floats
from auricle.dsp.kernels import kernel

_convolve = kernel("convolution", "convolve", np.float32, *[int] * 7, np.float32, np.float32, int, np.float32)
_ROWS, _CHANNELS = 6, 16  # The kernel works on so many at a time.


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


class Convolution:
    """Convolve and rectify. `weights` are (frames, bands, channels in, channels out). A stream begins with zeros."""

    def __init__(self, shape: Shape, weights: Floats, bias: Floats) -> None:
        if shape.channels % _CHANNELS or (weights.shape[:2], weights.shape[3:]) != (shape.size, (shape.channels,)):
            raise ValueError(f"expected weights for {shape}, with a multiple of {_CHANNELS} channels")
        self._shape, self._weights, self._bias = shape, weights, bias.reshape(shape.channels)
        self._past: Floats | float = 0.0

    def feed(self, frames: Floats) -> Floats:
        """Return the outputs of the next frames, which must make a multiple of six."""
        shape, (count, bands, channels) = self._shape, frames.shape
        (taps, width), (hop, band_hop), kept, pad = shape.size, shape.stride, shape.kept, shape.pad
        if count % (hop * _ROWS) or channels != self._weights.shape[2]:
            raise ValueError(f"expected {hop * _ROWS} frames at a time, of {self._weights.shape[2]} channels")
        joined = np.zeros((kept + count, bands + 2 * pad, channels), np.float32)
        joined[:kept], joined[kept:, pad : pad + bands] = self._past, frames
        self._past, row = joined[count:].copy(), joined.shape[1] * channels
        out = np.empty((count // hop, (joined.shape[1] - width) // band_hop + 1, shape.channels), np.float32)
        places = (len(out), hop * row, out.shape[1], band_hop * channels, taps, shape.gap * row, width * channels)
        _convolve(joined, *places, self._weights, self._bias, shape.channels, out)
        return out
