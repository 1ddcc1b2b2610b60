"""Run the cry model: causal convolutions over log-mels, then the mean and peak of the last 2.9 s.

It needs no onnxruntime, which would be a quarter of a baby monitor's memory.
"""

from collections.abc import Mapping

import numpy as np

from auricle.dsp import Floats
from auricle.dsp.background import BANDS
from auricle.dsp.convolution import Convolution, Shape

MODEL = "cry.npz"
POOLED_STEPS = 6
LAYERS = (
    Shape(16, (4, 5), (2, 2), pad=2),
    Shape(32, (4, 3), (2, 2), pad=1),
    Shape(32, (3, 3), (1, 2), pad=1),
    Shape(32, (3, 3), pad=1),
    Shape(96, (1, BANDS // 8)),
    *(Shape(96, (3, 1), gap=gap) for gap in (1, 2, 4)),
)
"""One that keeps the shape of its input is added to it."""
STEP_ROWS = 6
"""The frames of a step that are left after the strides."""


class CryNetwork:
    """Score one stream. Each layer holds on to its last frames, so each is computed once."""

    def __init__(self, weights: Mapping[str, Floats]) -> None:
        self._weights = weights
        self._layers = [Convolution(one, weights[f"layer{at}"], weights[f"bias{at}"]) for at, one in enumerate(LAYERS)]
        self._pooled = np.zeros((POOLED_STEPS - 1, 2, LAYERS[-1].channels), np.float32)

    def log_odds(self, mels: Floats) -> Floats:
        """Give each of the next steps of `mels`, (frames, bands), the log-odds of a cry."""
        frames = mels[:, :, None]
        for layer in self._layers:
            heard = layer.feed(frames)
            frames = np.add(heard, frames, out=heard) if heard.shape == frames.shape else heard
        return self._head(frames.reshape(-1, STEP_ROWS, frames.shape[2]))

    def _head(self, steps: Floats) -> Floats:
        weights, each = self._weights, np.stack((steps.sum(axis=1), steps.max(axis=1)), axis=1)
        joined = np.concatenate((self._pooled, each))
        self._pooled = joined[len(steps) :]
        recent = joined[np.arange(len(steps))[:, None] + np.arange(POOLED_STEPS)]
        pooled = np.hstack((recent[:, :, 0].sum(axis=1) / (POOLED_STEPS * STEP_ROWS), recent[:, :, 1].max(axis=1)))
        # One product for each step, since a product of matrices rounds by its size, and so by how the stream is cut.
        hidden = np.maximum(pooled[:, None] @ weights["hidden"] + weights["hidden_bias"], 0)
        return np.asarray((hidden * weights["output"]).sum(axis=(1, 2)) + weights["output_bias"])
