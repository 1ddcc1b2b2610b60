"""Sound levels as a meter reports them: unweighted, in dB of full scale."""

import math
from typing import NamedTuple

import numpy as np

from auricle.dsp import Floats

SILENCE_DB = -120.0
FAST_S = 0.125


class Levels(NamedTuple):
    """The mean level, the largest sample, and the levels exceeded for 10 % and for 90 % of the time."""

    leq: float
    peak: float
    l10: float
    l90: float


def decibels(power: float) -> float:
    return max(SILENCE_DB, 10 * math.log10(power + 1e-30))


def peak_of(samples: Floats) -> float:
    return max(float(samples.max(initial=0)), -float(samples.min(initial=0)))


class LevelMeter:
    """Measures one period. It holds a number for each 125 ms."""

    def __init__(self, rate: int) -> None:
        self.count = 0
        self._step = round(rate * FAST_S)
        self._held: Floats = np.empty(0, np.float32)
        self._powers: list[float] = []
        self._peak = 0.0

    def feed(self, samples: Floats) -> None:
        self.count += len(samples)
        self._peak = max(self._peak, peak_of(samples))
        joined = np.concatenate((self._held, samples))
        steps = joined[: len(joined) - len(joined) % self._step].reshape(-1, self._step)
        self._held = joined[steps.size :].copy()
        self._powers += (np.vecdot(steps, steps) / self._step).tolist()

    def finish(self) -> Levels:
        """The levels of everything fed, which must be something."""
        mean = (sum(self._powers) * self._step + float(np.dot(self._held, self._held))) / self.count
        ranked = sorted(self._powers) or [mean]
        l10, l90 = (ranked[round(share * (len(ranked) - 1))] for share in (0.9, 0.1))
        return Levels(*map(decibels, (mean, self._peak**2, l10, l90)))
