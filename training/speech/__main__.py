"""Train the speech model on the `train` split, then write it into the package."""

import argparse

import torch

from auricle.lexicon.runtime import MODELS
from auricle.lexicon.speech.ear import MODEL
from training.corpus import CACHE
from training.speech.export import export
from training.speech.fit import fit

parser = argparse.ArgumentParser(prog="python -m training.speech", description=__doc__)
parser.add_argument("--minutes", type=float, default=75, help="how long to train; an unfinished run is resumed")
arguments = parser.parse_args()

torch.set_num_threads(1)
CACHE.mkdir(exist_ok=True)
checkpoint = CACHE / "speech.pt"
export(fit(checkpoint, minutes=arguments.minutes), MODELS / MODEL)
checkpoint.replace(checkpoint.with_name("speech-finished.pt"))
checkpoint.with_suffix(".labels").unlink()
