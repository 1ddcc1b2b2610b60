"""Run the cry model: causal convolutions over log-mels, then the mean and peak of the last 2.9 s."""

from collections.abc import Mapping
from enum import IntEnum
from functools import cache

import numpy as np

from auricle.dsp import Floats
from auricle.dsp.background import BANDS, STEP_FRAMES
from auricle.dsp.convolution import Convolutions, Pooling, Shape
from auricle.dsp.dense import Dense
from auricle.lexicon.runtime import MODELS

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
FEATURES = 2 * LAYERS[-1].channels


class SoundSource(IntEnum):
    """What is sounding. Where one is heard over another, a voice or another sound comes before music and noise."""

    VOICE = 0
    MUSIC = 1
    NOISE = 2
    """Waves, rain, a heartbeat, a clock or static."""
    OTHER = 3


class CryWeights:
    """Hold what training wrote, laid out for the kernels. Streams share it."""

    def __init__(self, saved: Mapping[str, Floats]) -> None:
        layers = [(shape, saved[f"layer{at}"], saved[f"bias{at}"]) for at, shape in enumerate(LAYERS)]
        self.convolutions = Convolutions(layers, (STEP_FRAMES, BANDS))
        self._hidden, self._output = (Dense(saved[name], saved[f"{name}_bias"]) for name in ("hidden", "output"))

    def outputs(self, features: Floats) -> Floats:
        """Give each step of `CryNetwork.features` a cry's log-odds, and the logit of each `SoundSource`."""
        return self._output.apply(np.maximum(self._hidden.apply(features), 0))


@cache
def shipped_cry_weights() -> CryWeights:
    with np.load(MODELS / MODEL) as saved:
        return CryWeights(saved)


class CryNetwork:
    """Score one stream. Each layer holds on to its last frames, so each is computed once."""

    def __init__(self, weights: CryWeights) -> None:
        self._weights, self._past = weights, weights.convolutions.silence()
        self._pooling = Pooling(POOLED_STEPS, LAYERS[-1].channels)

    def features(self, mels: Floats) -> Floats:
        """Give each of the next steps of `mels`, (frames, bands), the last layer's mean and peak over those in view."""
        return self._pooling.feed(self._weights.convolutions.feed(mels, self._past)[:, :, 0])
