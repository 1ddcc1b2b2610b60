"""Tell a cry from other sounds. Each detector is asked once a step, and only while the gate is open."""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from auricle.dsp import RATE, Floats, Samples
from auricle.lexicon.cry.features import RecentSound, log_mels
from auricle.lexicon.cry.network import MODEL, CryNetwork
from auricle.lexicon.runtime import shipped_weights

MODEL_BIAS = 0.75
"""The model's log-odds that count as a score of 0.5. Chosen with `benchmarks.cry_alerts`."""
SMOOTHING_STEPS = 6
CALM, CALM_STEPS = -4.0, 4
"""Under these log-odds an alert is steps away, so this many are scored in one call, which costs far less."""
MOST_AHEAD = 15
"""Steps that have arrived already, as in a file, go into the same call. Each still counts only in its turn."""
LULL = 10 ** (-12 / 10)
"""A step this far under the recent peak may not raise the log-odds. The model would else alert in the silence after a
laugh, once all but its last, drawn-out note had passed out of view."""


class Detector(Protocol):
    def score(self, heard: RecentSound, resumed: bool) -> float:
        """Score the sound up to now from 0 to 1; 0.5 alerts by default. `resumed`: the step before was not scored."""


def sigmoid(log_odds: float) -> float:
    return 0.5 + 0.5 * math.tanh(log_odds / 2)


def threshold(sensitivity: float) -> float:
    """Return the score that raises the alert."""
    return sigmoid(6 * (0.5 - sensitivity))


class ModelDetector:
    """Score with Auricle's own network."""

    _network: CryNetwork
    _waiting: int
    _score: float
    _peaks: list[float]
    _log_odds: list[float]
    _ready: list[tuple[float, float]]
    """For each step that the model has heard and that has not counted yet: its share of the peak, and its log-odds."""

    def __init__(self) -> None:
        self._weights = shipped_weights(MODEL)
        self._reset()

    def score(self, heard: RecentSound, resumed: bool) -> float:
        if resumed:
            self._reset()
        self._waiting = min(self._waiting + 1, len(heard.foreground))
        if resumed or self._log_odds[-1] > CALM or self._waiting >= CALM_STEPS:
            if (unheard := self._waiting - len(self._ready)) > 0:
                self._run(np.concatenate([*list(heard.foreground)[-unheard:], *heard.coming[:MOST_AHEAD]]))
            for share, log_odds in self._ready[: self._waiting]:
                in_lull = share < LULL
                self._log_odds = [*self._log_odds[1:], min(log_odds, self._log_odds[-1]) if in_lull else log_odds]
            self._ready, self._waiting = self._ready[self._waiting :], 0
            self._score = sigmoid(sum([max(CALM, value) for value in self._log_odds]) / SMOOTHING_STEPS - MODEL_BIAS)
        return self._score

    def _run(self, power: Floats) -> None:
        mels, self._peaks, shares = log_mels(power, self._peaks)
        self._ready += zip(shares, self._network.log_odds(mels).tolist(), strict=True)

    def _reset(self) -> None:
        self._network, self._peaks, self._ready = CryNetwork(self._weights), [], []
        self._waiting = 1  # The sound may have begun, too faintly for the gate, in the step before.
        self._log_odds = [CALM] * SMOOTHING_STEPS


class WindowDetector:
    """Score with anyone's classifier of a window of sound. Two windows in a row must pass `passing`."""

    def __init__(self, classify: Callable[[Samples], float], *, window_s: float, passing: float) -> None:
        self._classify, self._length, self._passing = classify, round(window_s * RATE), min(passing, 0.999)
        self._latest = 0.0

    def score(self, heard: RecentSound, resumed: bool) -> float:
        before = 0.0 if resumed else self._latest
        self._latest = self._classify(heard.without_tones(self._length))
        both = min(1.0, max(0.0, min(before, self._latest)))
        return both * (1 - self._passing) / (both * (1 - self._passing) + (1 - both) * self._passing)
