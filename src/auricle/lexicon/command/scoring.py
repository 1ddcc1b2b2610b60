"""Weighing the evidence: which command an utterance is closest to, and whether it was that command at all."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from auricle.lexicon.command.evidence import Evidence

FITTED = Path(__file__).with_name("weights.json")
CLEAR_LEAD = 4.0
"""A lead over the next command counts for no more than this."""


@dataclass(frozen=True)
class Weights:
    """What `python -m training.command` fits for one kind of frame."""

    ranking: Mapping[str, float]
    checks: list[Mapping[str, float]]
    """Each gives log-odds, and all must be passed: that the whole is close, and that no one sound is wrong."""
    furthest: float
    """Hardly any command that is accepted has cost the spotter more."""

    def distance(self, evidence: Evidence) -> float:
        return _weighed(self.ranking, evidence)

    def score(self, evidence: Evidence, *, lead: float | None, leniency: float) -> float:
        """0.5 at the threshold. A word that is no command tends to lie about as near to two of them, with no `lead`."""
        rivalry = {"alone": 1.0, "lead": 0.0} if lead is None else {"alone": 0.0, "lead": min(lead, CLEAR_LEAD)}
        known = evidence | rivalry | {"distance": self.distance(evidence), "bias": 1.0}
        return math.prod(0.5 + 0.5 * math.tanh((_weighed(check, known) + leniency) / 2) for check in self.checks)


@cache
def weights(*, classic: bool) -> Weights:
    return Weights(**json.loads(FITTED.read_bytes())["classic" if classic else "model"])


def _weighed(weights: Mapping[str, float], evidence: Evidence) -> float:
    return sum(weight * evidence[name] for name, weight in weights.items())
