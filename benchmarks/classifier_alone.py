"""Run a `.tflite` classifier on some files with nothing of Auricle, and write each window and class over a threshold.

python -m benchmarks.classifier_alone MODEL RATE THRESHOLD OUT.csv FILE...

Windows overlap by half, and the last is filled with silence. `benchmarks.survey_import` holds an import against this.
"""

import csv
import sys
from pathlib import Path

import numpy as np
import soundfile
import soxr
from ai_edge_litert.interpreter import Interpreter


def main(model_path: str, rate: str, threshold: str, out: str, *files: str) -> None:
    model = Interpreter(model_path, num_threads=1)
    model.allocate_tensors()
    sound, scores = model.get_input_details()[0], model.get_output_details()[0]["index"]
    size = int(sound["shape"][-1])
    with Path(out).open("w", newline="") as file:
        rows = csv.writer(file)
        for path in files:
            samples = soxr.resample(*soundfile.read(path, dtype="float32"), int(rate))
            padded = np.pad(samples, (0, size))
            for start in range(0, len(samples) - size // 2, size // 2):
                model.set_tensor(sound["index"], padded[start : start + size].reshape(sound["shape"]))
                model.invoke()
                heard = model.get_tensor(scores).ravel()
                rows.writerows(
                    (path, start / int(rate), at, heard[at]) for at in np.flatnonzero(heard >= float(threshold))
                )


if __name__ == "__main__":
    main(*sys.argv[1:])
