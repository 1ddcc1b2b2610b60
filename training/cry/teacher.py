"""Run YAMNet, as a teacher here and as the peer in the benchmarks."""

from functools import cache

import numpy as np
import soxr
from ai_edge_litert.interpreter import Interpreter

from auricle.dsp import RATE, Floats, Samples
from training.data.corpus import CACHE, DATA, clips

WINDOW, HOP = 15_600, 8_000
BABY_CRY, LAUGHTER, DISTRESS = 20, slice(13, 19), slice(19, 22)
"""Classes of YAMNet. Distress is sobbing, a baby's cry or a whimper."""


@cache
def _yamnet() -> Interpreter:
    model = Interpreter(str(DATA / "peers" / "yamnet.tflite"), num_threads=1)
    model.allocate_tensors()
    return model


def yamnet_scores(samples: Samples) -> Floats:
    """Score two windows a second: (windows, 521)."""
    wide = soxr.resample(samples, RATE, 16_000)
    wide = np.pad(wide, (0, max(0, WINDOW - len(wide))))
    model, rows = _yamnet(), []
    source, scores = model.get_input_details()[0]["index"], model.get_output_details()[0]["index"]
    for start in range(0, len(wide) - WINDOW + 1, HOP):
        model.set_tensor(source, wide[None, start : start + WINDOW])
        model.invoke()
        rows.append(model.get_tensor(scores)[0])
    return np.array(rows)


def opinions() -> list[Floats]:
    """Return YAMNet's scores of the human sounds for each training clip of `cries`."""
    path = CACHE / "cry" / "teacher.npz"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        levelled = (clip.samples * (0.5 / (np.abs(clip.samples).max() + 1e-6)) for clip in clips("cries", "train"))
        np.savez(path, *(yamnet_scores(samples)[:, :30] for samples in levelled))
    with np.load(path) as saved:
        return [saved[f"arr_{number}"] for number in range(len(saved))]
