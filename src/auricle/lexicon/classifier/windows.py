"""Running a classifier along a stream."""

from dataclasses import dataclass

import numpy as np
import soxr

from auricle.dsp import Floats
from auricle.lexicon.classifier.model import Classifier


@dataclass(frozen=True)
class Window:
    """Each class's score for a stretch of the stream, and the mean square of that stretch."""

    start_s: float
    end_s: float
    scores: Floats
    power: float


class WindowScorer:
    """Scores a stream at `rate` in windows that overlap by half."""

    def __init__(self, classifier: Classifier, rate: int) -> None:
        self._classifier = classifier
        self._resampler = soxr.ResampleStream(rate, classifier.rate, 1, dtype="float32")
        self._held: Floats = np.empty(0, np.float32)
        self._start = 0

    @property
    def settled_s(self) -> float:
        """No later window reaches back before this."""
        return self._start / self._classifier.rate

    def feed(self, samples: Floats) -> list[Window]:
        return self._add(self._resampler.resample_chunk(samples))

    def flush(self) -> list[Window]:
        """End the stream. What no window has covered yet is scored with silence after it."""
        windows = self._add(self._resampler.resample_chunk(self._held[:0], last=True))
        size = self._classifier.window
        covered = size - size // 2 if self._start else 0
        return [*windows, self._score()] if len(self._held) > covered else windows

    def _add(self, samples: Floats) -> list[Window]:
        self._held = np.concatenate((self._held, samples))
        windows = []
        while len(self._held) >= self._classifier.window:
            windows.append(self._score())
        return windows

    def _score(self) -> Window:
        size, rate = self._classifier.window, self._classifier.rate
        heard, start = self._held[:size], self._start
        scores = self._classifier.scores(np.pad(heard, (0, size - len(heard))))
        self._held, self._start = self._held[size // 2 :], start + size // 2
        return Window(start / rate, (start + len(heard)) / rate, scores, float(np.dot(heard, heard)) / size)
