"""Take a second look at a whole utterance, with a small network that reads it from both ends."""

from dataclasses import replace
from functools import cache

import numpy as np

from auricle.dsp import Floats
from auricle.dsp.dense import Dense
from auricle.lexicon.runtime import MODELS
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.spectra import POWER_FLOOR

REFINER = "refiner.npz"
LAYERS = 2
LEAST_PART, LEAST_POWER = 1e-5, 1e-6
"""What is fainter than these tells nothing: a probability, and a power against the utterance's loudest frame."""
NEVER = 1e-10
PART_SCALE, POWER_SCALE, CENTRE = 0.25, 0.4, 2.0
_FOREGROUND_WEIGHT, _FOREGROUND_RANGE = 1.5, (-5, 0)


@cache
def refiner_layers() -> dict[str, Dense]:
    """Load the refiner, once. Each layer has the name that its weights have in PyTorch."""
    with np.load(MODELS / REFINER) as saved:
        names = [name.replace("weight", "{}") for name in saved if "weight" in name]
        return {
            name.format("weight"): Dense(*(saved.get(name.format(kind)) for kind in ("weight", "bias", "scales")))
            for name in names
        }


def refined(frames: Frames) -> Frames:
    """Return one or more frames with better `parts`, in which any voice but the loudest is silence."""
    even = np.minimum(np.arange(len(frames) + len(frames) % 2), len(frames) - 1)  # It takes two frames a step.
    parts, layers = frames.parts[even], refiner_layers()
    steps = _read_both_ways(parts, frames.powers[even])
    logits = np.log(parts + NEVER) + layers["change.weight"].apply(steps).reshape(parts.shape)
    logits[:, 0] -= _FOREGROUND_WEIGHT * layers["foreground.weight"].apply(steps).ravel().clip(*_FOREGROUND_RANGE)
    parts = np.exp(logits - logits.max(axis=1, keepdims=True))
    parts /= parts.sum(axis=1, keepdims=True)
    return replace(frames, parts=parts[: len(frames)])


def _read_both_ways(parts: Floats, powers: Floats) -> Floats:
    layers, loudest = refiner_layers(), powers.mean(axis=1).max() + POWER_FLOOR
    inputs = np.hstack((np.log(parts + LEAST_PART) * PART_SCALE, np.log(powers / loudest + LEAST_POWER) * POWER_SCALE))
    steps = layers["stem.weight"].apply((inputs + CENTRE).reshape(len(parts) // 2, -1))
    steps = (steps - steps.mean(axis=1, keepdims=True)) / np.sqrt(steps.var(axis=1, keepdims=True) + 1e-5)
    for at in range(LAYERS):
        both = []
        for way, order in ((f"l{at}", 1), (f"l{at}_reverse", -1)):
            gates = layers[f"recurrent.weight_ih_{way}"].apply(steps[::order])
            both.append(layers[f"recurrent.weight_hh_{way}"].remember(gates)[::order])
        steps = np.hstack(both)
    return steps
