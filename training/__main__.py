"""Refit all that rests on the speech model, write it into the package, and enter it in the manifest.

The same recordings, options and seed give the same files on the same kind of processor.
"""

import argparse
from dataclasses import asdict

import torch

from auricle.lexicon.command import scoring
from auricle.lexicon.phonological.matcher import CALIBRATION
from auricle.lexicon.phonological.neighbours import COMMON_WORDS
from auricle.lexicon.phonological.rescorer import RESCORER
from auricle.lexicon.phonological.scores import PRIORS_FILE
from auricle.lexicon.phonological.zones import fitted
from auricle.lexicon.runtime import MODELS, shipped_weights
from auricle.lexicon.speech.extractor import MODEL
from auricle.lexicon.speech.refiner import REFINER
from training.calibration.examples import examples
from training.calibration.fit import fit_calibration
from training.command.train import train_weights
from training.command.trials import trials
from training.data.manifest import record
from training.data.weights import write_json, write_weights
from training.rescorer.train import train_rescorer
from training.zones.train import train_zones

COMMAND = "python -m training --only"
_FRAME_SCORES = (MODELS / MODEL, MODELS / REFINER, PRIORS_FILE)
_SPEECH = ("speech", "voices", "talk", "commands", "sounds", "rooms")


def rescorer(given: argparse.Namespace) -> None:
    sizes = {"phrases": given.phrases, "steps": given.steps}
    write_weights(MODELS / RESCORER, train_rescorer(**sizes, seed=given.seed, workers=given.workers))
    command = f"{COMMAND} rescorer --phrases {given.phrases} --steps {given.steps}"
    record(MODELS / RESCORER, command, seed=given.seed, rests_on=_FRAME_SCORES, recordings=_SPEECH)


def calibration(given: argparse.Namespace) -> None:
    write_json(MODELS / CALIBRATION, asdict(fit_calibration(examples(shipped_weights(RESCORER), seed=given.seed))))
    inputs = {"rests_on": (*_FRAME_SCORES, MODELS / RESCORER, COMMON_WORDS), "recordings": (*_SPEECH, "phrases")}
    record(MODELS / CALIBRATION, f"{COMMAND} calibration", seed=given.seed, **inputs)


def zones(given: argparse.Namespace) -> None:
    train_zones(classic=False)
    train_zones(classic=True)
    recordings = ("speech", "talk", "commands", "phrases", "sounds")
    record(fitted.FITTED, f"{COMMAND} zones", rests_on=[MODELS / MODEL], recordings=recordings)


def recorded(given: argparse.Namespace) -> None:
    kinds = {"model": trials(classic=False), "classic": trials(classic=True)}
    write_json(scoring.FITTED, {kind: train_weights(its) for kind, its in kinds.items()})
    recordings = ("speech", "talk", "commands", "sounds")
    record(scoring.FITTED, f"{COMMAND} recorded", rests_on=[MODELS / MODEL], recordings=recordings)


def main() -> None:
    parts = {part.__name__: part for part in (rescorer, calibration, zones, recorded)}
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("--only", choices=list(parts), action="append", help="one part; may repeat")
    parser.add_argument("--seed", type=int, default=0, help="of the rescorer and the calibration; the rest have none")
    parser.add_argument("--phrases", type=int, default=136_000, help="for the rescorer; each takes 60 kB of memory")
    parser.add_argument("--steps", type=int, default=32_000, help="of the rescorer")
    parser.add_argument("--workers", type=int, default=2, help="how many cores make the rescorer's phrases")
    given = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    for name, part in parts.items():
        if name in (given.only or parts):
            part(given)


if __name__ == "__main__":
    main()
