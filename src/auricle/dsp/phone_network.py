"""Run the streaming speech model: residual blocks, each of a short filter along time and two dense layers."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from auricle.dsp import Floats
from auricle.dsp.dense import Packed, chained, pack
from auricle.dsp.kernels import Pinned, kernel

_SPECTRA, _BANDS, _WIDTH, _TAPS, _EMBEDDING, _PARTS = 4, 40, 224, 5, 64, 120
_F32 = np.float32
_hear = kernel("phone_network", "hear", np.uint8, int, _F32, np.int64, float, _F32, _F32, int, _F32, _F32)


class PhoneWeights(NamedTuple):
    """The model as the kernel reads it. Streams share it."""

    layers: Packed
    taps: Floats
    delays: NDArray[np.int64]


def pack_phone_weights(saved: Mapping[str, NDArray[Any]]) -> PhoneWeights:
    """Lay out the arrays that training wrote. The kernel is built for one size of each layer."""
    taps, delays = saved["taps"], saved["delays"]
    block = {"expand": (_WIDTH, 2 * _WIDTH), "reduce": (2 * _WIDTH, _WIDTH)}
    shapes = {
        "stem": (_SPECTRA * _BANDS + 1, _WIDTH),
        **{f"blocks.{at}.{name}": shape for at in range(len(delays)) for name, shape in block.items()},
        "embed": (_WIDTH, 2 * _EMBEDDING),
        "whiten": (_EMBEDDING, _EMBEDDING),
        "parts": (_EMBEDDING, _PARTS),
    }
    layers = []
    for name, shape in shapes.items():
        if (weights := saved[f"{name}.weight"]).shape != shape or taps.shape != (len(delays), _TAPS, _WIDTH):
            raise ValueError(f"expected {shape} weights for {name}, and filters of {_TAPS} taps")
        layers.append(pack(weights, saved.get(f"{name}.bias"), saved.get(f"{name}.scales")))
    return PhoneWeights(chained(layers), taps, delays)


class PhoneNetwork:
    """Hear one stream, a step of four spectra at a time. `floor` is added to each power before its logarithm."""

    def __init__(self, weights: PhoneWeights, *, floor: float) -> None:
        layers, taps, delays = map(Pinned, weights)
        past = Pinned(np.zeros((len(weights.taps), _TAPS - 1, _WIDTH), np.float32))
        self._stream = (layers, len(weights.taps), taps, delays, floor, past)

    def feed(self, spectra: Floats) -> tuple[Floats, Floats]:
        """Return the probability of each part of a phone, and the embedding, for two frames a step."""
        steps, odd = divmod(len(spectra), _SPECTRA)
        if odd or spectra.shape[1:] != (_BANDS,):
            raise ValueError(f"expected whole steps of {_SPECTRA} spectra by {_BANDS} bands, got {spectra.shape}")
        parts, embedding = np.empty((2 * steps, _PARTS), np.float32), np.empty((2 * steps, _EMBEDDING), np.float32)
        _hear(*self._stream, spectra, steps, parts, embedding)
        return parts, embedding
