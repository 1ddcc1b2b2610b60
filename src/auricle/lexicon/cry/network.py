"""Run the cry model: causal convolutions over log-mels, then the mean and peak of the last 2.9 s.

It needs no onnxruntime, which would be a quarter of a baby monitor's memory.
"""

from collections.abc import Mapping
from enum import IntEnum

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


class SoundSource(IntEnum):
    """What is sounding. Where one is heard over another, a voice or another sound comes before music and noise."""

    VOICE = 0
    MUSIC = 1
    NOISE = 2
    """Waves, rain, a heartbeat, a clock or static."""
    OTHER = 3


class CryNetwork:
    """Score one stream. Each layer holds on to its last frames, so each is computed once."""

    def __init__(self, weights: Mapping[str, Floats]) -> None:
        self._weights = weights
        self._layers = [Convolution(one, weights[f"layer{at}"], weights[f"bias{at}"]) for at, one in enumerate(LAYERS)]
        self._pooled = np.zeros((POOLED_STEPS - 1, 2, LAYERS[-1].channels), np.float32)

    def outputs(self, mels: Floats) -> Floats:
        """Give each of the next steps of `mels`, (frames, bands), a cry's log-odds and each `SoundSource`'s logit."""
        weights = self._weights
        # One product for each step, since a product of matrices rounds by its size, and so by how the stream is cut.
        hidden = np.maximum(self.features(mels)[:, None] @ weights["hidden"] + weights["hidden_bias"], 0)
        return np.asarray((hidden @ weights["output"])[:, 0] + weights["output_bias"])

    def features(self, mels: Floats) -> Floats:
        """Give each of the next steps the mean and the peak of the last layer, over the steps in view."""
        frames = mels[:, :, None]
        for layer in self._layers:
            heard = layer.feed(frames)
            frames = np.add(heard, frames, out=heard) if heard.shape == frames.shape else heard
        steps = frames.reshape(-1, STEP_ROWS, frames.shape[2])
        joined = np.concatenate((self._pooled, np.stack((steps.sum(axis=1), steps.max(axis=1)), axis=1)))
        self._pooled = joined[len(steps) :]
        recent = joined[np.arange(len(steps))[:, None] + np.arange(POOLED_STEPS)]
        return np.hstack((recent[:, :, 0].sum(axis=1) / (POOLED_STEPS * STEP_ROWS), recent[:, :, 1].max(axis=1)))
