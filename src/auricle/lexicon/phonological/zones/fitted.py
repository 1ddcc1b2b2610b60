"""Load the constants that `training/zones` fits into `fitted.json`."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

FITTED = Path(__file__).with_name("fitted.json")


@dataclass(frozen=True)
class ZoneConstants:
    rules: Mapping[str, float]
    """The thresholds of the feature rules."""
    zones: Mapping[str, Mapping[str, float]]
    """For each route through zones, the constants that differ from the source's or that it does not give."""
    weights: Mapping[str, Mapping[str, float]]
    """For each route through zones, a `bias` and the weight of each piece of evidence, in log-odds."""


@cache
def fitted() -> ZoneConstants:
    return ZoneConstants(**json.loads(FITTED.read_bytes()))
