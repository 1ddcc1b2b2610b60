"""Train the speech model and its refiner on the `train` split, then write them into the package."""

import argparse
from pathlib import Path

import torch

from auricle.lexicon.runtime import MODELS
from training.data.corpus import CACHE
from training.speech.export import export, recover
from training.speech.fit import fit

parser = argparse.ArgumentParser(prog="python -m training.speech", description=__doc__)
parser.add_argument("--minutes", type=float, default=75, help="how long to train; an unfinished run is resumed")
parser.add_argument("--workers", type=int, default=1, help="how many cores to train on")
parser.add_argument("--again", action="store_true", help="start from the shipped model, not from nothing")
parser.add_argument("--out", type=Path, default=MODELS, help="the folder to write the two models to instead")
arguments = parser.parse_args()

torch.set_num_threads(1)
CACHE.mkdir(exist_ok=True)
checkpoint, trained = CACHE / "speech.pt", recover(MODELS) if arguments.again else None
network, core_hours = fit(checkpoint, minutes=arguments.minutes, trained=trained, workers=arguments.workers)
export(network, arguments.out)
checkpoint.replace(CACHE / "speech-finished.pt")
for labels in CACHE.glob("*.labels"):  # The next run aligns the recordings with the better model.
    labels.unlink()
print(f"wrote {arguments.out} after {core_hours:.2f} core-hours")
