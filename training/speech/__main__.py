"""Train the speech model on the `train` split, then write it into the package."""

import argparse

import torch

from training.corpus import CACHE
from training.speech.fit import fit

parser = argparse.ArgumentParser(prog="python -m training.speech", description=__doc__)
parser.add_argument("--minutes", type=float, default=70, help="how long to train; an unfinished run is resumed")
arguments = parser.parse_args()

torch.set_num_threads(1)
CACHE.mkdir(exist_ok=True)
fit(CACHE / "speech.pt", minutes=arguments.minutes)
