"""Train the speech model and its refiner on the `train` split, then write them into the package."""

import argparse
from pathlib import Path

import torch

from auricle.lexicon.runtime import MODELS
from auricle.lexicon.speech.extractor import MODEL
from auricle.lexicon.speech.refiner import REFINER
from training.data.corpus import CACHE
from training.data.manifest import digest, record
from training.speech.corpora import require_transcripts
from training.speech.export import export, recover
from training.speech.fit import Recipe, fit

RECORDINGS = ("speech", "voices", "talk", "sounds", "confusers", "rooms")

parser = argparse.ArgumentParser(prog="python -m training.speech", description=__doc__)
parser.add_argument("--steps", type=int, default=20_000, help="how many updates; an unfinished run is resumed")
parser.add_argument("--seed", type=int, default=0)
parser.add_argument("--workers", type=int, default=1, help="how many cores; with more than one, no two runs are alike")
parser.add_argument("--again", action="store_true", help="start from the shipped model, not from nothing")
parser.add_argument("--out", type=Path, default=MODELS, help="the folder to write the two models to instead")
given = parser.parse_args()

require_transcripts()
torch.set_num_threads(1)
command = f"{parser.prog} --steps {given.steps} --seed {given.seed} --workers {given.workers}{' --again' * given.again}"
note = f"It went on from the {MODEL} whose SHA-256 is {digest(MODELS / MODEL)}." if given.again else ""
checkpoint = CACHE / f"speech-steps-{given.steps}-seed-{given.seed}{'-again' * given.again}.pt"
torch.manual_seed(given.seed)  # For the heads that the shipped model does not hold.
trained = recover(MODELS) if given.again else None
export(fit(checkpoint, Recipe(given.steps, given.seed), trained=trained, workers=given.workers), given.out)
record(given.out / MODEL, command, seed=given.seed, recordings=RECORDINGS, note=note)
record(given.out / REFINER, command, seed=given.seed, rests_on=[given.out / MODEL], recordings=RECORDINGS, note=note)
checkpoint.replace(CACHE / "speech-finished.pt")
for labels in CACHE.glob("*.labels"):  # The next run aligns the recordings with the better model.
    labels.unlink()
print(f"wrote {given.out}; now refit what rests on it, with: python -m training")
