"""Fit one route through zones, and write it into the table that both share."""

import json
from pathlib import Path

from auricle.lexicon.phonological.zones.fitted import FITTED
from training.data.weights import write_json
from training.zones.constants import fit_constants
from training.zones.rules import fit_rules
from training.zones.weights import fit_weights


def train_zones(path: Path = FITTED, *, classic: bool, every: int = 1) -> None:
    """Fit on one in `every` of the usual recordings. The classic route borrows the weights of the other."""
    table, route = json.loads(FITTED.read_bytes()), "classic" if classic else "zones"
    if classic:
        table["rules"] = fit_rules()
    table["zones"][route] = fit_constants(table["rules"] if classic else None, every=every)
    table["weights"][route] = fit_weights(table, classic=classic, stride=every)
    write_json(path, table)
