"""Load the constants that `training/phonological` fits into `fitted.json`."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

FITTED = Path(__file__).with_name("fitted.json")

Route = Literal["direct", "zones", "classic"]
"""From sound to a phrase: the model's frames alone, the model's features through zones, or the rules' through zones."""


@dataclass(frozen=True)
class FittedConstants:
    priors: Mapping[str, float]
    """How common each phone is in the training speech, against the mean phone."""
    usual_misfits: Mapping[str, float]
    """What a frame of each phone costs where it really was said. The model hears some far better than others."""
    rules: Mapping[str, float]
    """The thresholds of the feature rules."""
    zones: Mapping[str, Mapping[str, float]]
    """For each route through zones, the constants that differ from the source's or that it does not give."""
    weights: Mapping[str, Mapping[str, float]]
    """For each route through zones, a `bias` and the weight of each piece of evidence, in log-odds."""


@cache
def fitted() -> FittedConstants:
    return FittedConstants(**json.loads(FITTED.read_bytes()))
