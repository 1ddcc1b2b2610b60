"""Measure how an utterance follows a template, and weigh that into a score.

The score is the product of two checks. One asks whether the whole is close. The other asks whether any one sound is
wrong, from the 80 ms and the 140 ms that fit worst and from any phone that only one side holds. So "lamp off" fails as
"lamp on", though most of it fits.

Each threshold follows from the takes' length, clarity and spread. It narrows if a second command is nearly as close,
and widens in a noisy room, where a wrong word is then accepted more often. `python -m training` fits the
weights into `weights.json`.
"""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from auricle.dsp import Floats
from auricle.dsp.spotter import distances, warp_path
from auricle.lexicon.command.templates import PHONETIC, phones_of, unit
from auricle.lexicon.speech.frames import Frames

Evidence = dict[str, float]
_ONE_SOUND, _ONE_PHONE, _HELD, _EDGE = 7, 4, 3, 5  # In frames.
_QUIET_DB, _NOISY_DB = 28.0, 12.0

FITTED = Path(__file__).with_name("weights.json")
CLEAR_LEAD = 4.0
"""A lead over the next command counts for no more than this."""


def along_path(template: Floats, heard: Floats) -> Evidence:
    """Measure distances along the best warping of the one onto the other, end to end."""
    table = distances(template, heard)
    rows, columns = warp_path(table)
    along = table[rows, columns]
    found = {
        "mean": float(along.mean()),
        "worst": _worst(along, _ONE_SOUND),
        "onset": float(along[:_EDGE].mean()),
        "ending": float(along[-_EDGE:].mean()),
        "foreign": float(table.min(axis=0).mean()),  # From each frame heard to the template's nearest, in any order.
    }
    if template.shape[1] > PHONETIC.stop:
        wanted, said = (np.square(unit(frames[:, PHONETIC])) for frames in (template, heard))
        agreement = _products(unit(wanted)[rows], unit(said)[columns])
        found["wrong_phone"] = _worst(-np.log(agreement + 3e-3) / 4, _ONE_PHONE)
        found["clarity"] = float(wanted.max(axis=1).mean())
        expected, present = _held(template), _held(heard)
        found["missing"], found["extra"] = _lacking(expected, present), _lacking(present, expected)
    return found


def of_utterance(frames: Frames) -> Evidence:
    """Measure the conditions. `noisiness` runs from 0, if all else is far quieter than the speech, to 1."""
    around, noisiness = frames.level_db[~frames.speech], 0.0
    if len(around) >= 10:
        clear_db = float(frames.level_db.max() - np.sort(around)[len(around) * 2 // 5])
        noisiness = min(1.0, max(0.0, (_QUIET_DB - clear_db) / (_QUIET_DB - _NOISY_DB)))
    spoken = frames.embedding[frames.speech] if frames.speech.any() else frames.embedding
    # The model's embedding is longer for a clear sound, whose distances are then the surer.
    return {"noisiness": noisiness, "sureness": float(np.sqrt(_products(spoken, spoken)).mean()) / 5}


def _worst(along: Floats, frames: int) -> float:
    """Average the stretch that fits worst. One wrong sound hardly moves the mean of a whole phrase."""
    return float(_highest_mean(along, frames))


def _held(frames: Floats) -> Floats:
    """Find, for each phone but silence, the highest probability that it keeps up for a few frames."""
    return _highest_mean(phones_of(frames)[:, 1:], _HELD)


def _highest_mean(values: Floats, frames: int) -> Floats:
    """Find each column's highest mean over that many frames in a row, or over all if there are fewer."""
    return np.asarray(sliding_window_view(values, min(frames, len(values)), axis=0).mean(axis=-1).max(axis=0))


def _lacking(here: Floats, there: Floats) -> float:
    """Measure how far the one has a phone that the other lacks. Warping can hurry past it, but cannot hide it."""
    return float((here * -np.log(np.minimum(1, there / (here + 1e-6)) + 1e-2)).max() / 4)


def _products(one: Floats, other: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", one, other), np.float32)


@dataclass(frozen=True)
class ScoringWeights:
    """What `python -m training` fits for one kind of frame."""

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
def weights(*, classic: bool) -> ScoringWeights:
    return ScoringWeights(**json.loads(FITTED.read_bytes())["classic" if classic else "model"])


def _weighed(weights: Mapping[str, float], evidence: Evidence) -> float:
    return sum(weight * evidence[name] for name, weight in weights.items())
