"""Train the speech model on the `train` split, then write it into the package."""

import argparse
from pathlib import Path

import torch

from auricle.lexicon.runtime import MODELS
from auricle.lexicon.speech.ear import MODEL
from training.corpus import CACHE
from training.speech.export import export
from training.speech.fit import fit, reopen

parser = argparse.ArgumentParser(prog="python -m training.speech", description=__doc__)
parser.add_argument("--minutes", type=float, default=75, help="how long to train; an unfinished run is resumed")
parser.add_argument("--again", action="store_true", help="take the last finished run through the schedule once more")
parser.add_argument("--out", type=Path, default=MODELS / MODEL, help="where to write the model instead")
arguments = parser.parse_args()

torch.set_num_threads(1)
CACHE.mkdir(exist_ok=True)
checkpoint, finished = CACHE / "speech.pt", CACHE / "speech-finished.pt"
if arguments.again and not checkpoint.exists():
    reopen(finished, checkpoint)
export(fit(checkpoint, minutes=arguments.minutes), arguments.out)
checkpoint.replace(finished)
checkpoint.with_suffix(".labels").unlink()
