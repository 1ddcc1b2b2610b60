"""Refits `weights.json`, and shows how weights from each half of the speakers do on the other half.

Run it whenever the speech model or the evidence changes.
"""

import argparse
import json

import torch

from auricle.common.files import write_atomically
from auricle.lexicon.command.scoring import FITTED
from training.command.fit import Table, fit
from training.command.report import report
from training.command.trials import trials

parser = argparse.ArgumentParser(prog="python -m training.command", description=__doc__)
parser.add_argument("--classic", action="store_true", help="the weights for cepstra alone")
classic = parser.parse_args().classic

torch.set_num_threads(1)
every = list(trials(classic=classic))
halves = [Table([trial for trial in every if trial.half == half]) for half in (0, 1)]
print(report(zip(halves, map(fit, reversed(halves)), strict=True)))
fitted = {"classic" if classic else "model": vars(fit(Table(every)))}
write_atomically(FITTED, f"{json.dumps(json.loads(FITTED.read_bytes()) | fitted, indent=1)}\n".encode(), mode=0o644)
