"""Take a second look at a whole utterance, with a small network that reads it from both ends."""

from dataclasses import replace

import numpy as np

from auricle.lexicon.runtime import shipped_session
from auricle.lexicon.speech.frames import Frames

REFINER = "refiner.onnx"
_FOREGROUND_WEIGHT, _FOREGROUND_RANGE = 1.5, (-5, 0)


def refined(frames: Frames) -> Frames:
    """Return one or more frames with better `parts`, in which any voice but the loudest is silence."""
    even = np.minimum(np.arange(len(frames) + len(frames) % 2), len(frames) - 1)  # It takes two frames a step.
    parts, foreground = shipped_session(REFINER).run(None, {"parts": frames.parts[even], "powers": frames.powers[even]})
    parts[:, 0] *= np.exp(-_FOREGROUND_WEIGHT * foreground.clip(*_FOREGROUND_RANGE))
    parts /= parts.sum(axis=1, keepdims=True)
    return replace(frames, parts=parts[: len(frames)])
