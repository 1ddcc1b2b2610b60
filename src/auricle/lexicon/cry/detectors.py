"""What tells a cry from other sounds. Each detector is asked once a step, and only while something sounds."""

import math
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from auricle.dsp import RATE, Floats, Samples
from auricle.dsp.blocks import History
from auricle.lexicon.cry.features import HOP, PEAK_FRAMES, STEP, WINDOW, levelled, mel_power

MODEL = "cry.onnx"
MODEL_BIAS = 0.5
"""The model's log-odds that count as a score of 0.5. Chosen with `benchmarks.cry_alerts`."""
SMOOTHING_STEPS = 5
CALM, CALM_STEPS = -4.0, 3
"""Under these log-odds an alert is steps away, so this many are scored in one call, which costs far less."""


class Detector(Protocol):
    def score(self, heard: History, resumed: bool) -> float:
        """From 0 to 1, for the sound up to now; 0.5 alerts by default. `resumed`: the step before was not scored."""


def sigmoid(log_odds: float) -> float:
    return 0.5 + 0.5 * math.tanh(log_odds / 2)


def threshold(sensitivity: float) -> float:
    """The score that raises the alert."""
    return sigmoid(6 * (0.5 - sensitivity))


def padded(heard: History, stop: int, length: int) -> Samples:
    """The `length` samples before `stop`, with silence for those before the stream began."""
    samples = heard.read(stop - length, stop)
    return samples if len(samples) == length else np.pad(samples, (length - len(samples), 0))


class ModelDetector:
    """Auricle's own network. It hands its layers' last frames from step to step, so each frame is computed once."""

    _memory: dict[str, Any]
    _position: int
    _energies: Floats
    _log_odds: list[float]

    def __init__(self, session: Any) -> None:
        self._session = session
        self._blank = {given.name: np.zeros(given.shape, np.float32) for given in session.get_inputs()[1:]}
        self._forget(0)

    def score(self, heard: History, resumed: bool) -> float:
        if resumed:  # The sound may have begun, too faintly for the gate, in the step before.
            self._forget(max(0, heard.stop - 2 * STEP))
        waiting = heard.stop - self._position
        if resumed or self._log_odds[-1] > CALM or waiting >= CALM_STEPS * STEP:
            power = mel_power(padded(heard, heard.stop, waiting + WINDOW - HOP))
            mels, self._energies = levelled(power, self._energies)
            logits, *memory = self._session.run(None, {"mels": mels[None], **self._memory})
            self._memory, self._position = dict(zip(self._blank, memory, strict=True)), heard.stop
            self._log_odds = (self._log_odds + logits[0, :, 0].tolist())[-SMOOTHING_STEPS:]
        return sigmoid(sum(max(CALM, value) for value in self._log_odds) / SMOOTHING_STEPS - MODEL_BIAS)

    def _forget(self, position: int) -> None:
        self._memory, self._position = self._blank, position
        self._energies = np.zeros(PEAK_FRAMES, np.float32)
        self._log_odds = [CALM] * SMOOTHING_STEPS


class WindowDetector:
    """Anyone's classifier of a window of sound. Two windows in a row must pass `passing`."""

    def __init__(self, classify: Callable[[Samples], float], *, window_s: float, passing: float) -> None:
        self._classify, self._length, self._passing = classify, round(window_s * RATE), min(passing, 0.999)
        self._latest = 0.0

    def score(self, heard: History, resumed: bool) -> float:
        before = 0.0 if resumed else self._latest
        self._latest = self._classify(padded(heard, heard.stop, self._length))
        both = min(1.0, max(0.0, min(before, self._latest)))
        return both * (1 - self._passing) / (both * (1 - self._passing) + (1 - both) * self._passing)
