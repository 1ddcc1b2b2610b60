"""Tagging a clip with the user's classifier, and deciding whether it is kept."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from auricle.device.config.logger import LoggerSettings
from auricle.device.modes.classifier import load_classifier
from auricle.dsp import Floats
from auricle.lexicon.classifier.model import Classifier
from auricle.lexicon.classifier.windows import Window, WindowScorer

MAX_TAGS = 5


class Mark(NamedTuple):
    """Something in a clip, in seconds from its start."""

    label: str
    start: float
    end: float
    score: float


@dataclass(frozen=True)
class Rules:
    """A classifier, and the positions of the labels to keep and to ignore."""

    classifier: Classifier
    keep: list[int]
    ignore: list[int]
    ignore_threshold: float


def load_rules(settings: LoggerSettings) -> Rules | None:
    model = load_classifier(settings.classifier, "logger.classifier")
    if model is None:
        return None
    keep, ignore = model.indices(settings.keep, "logger.keep"), model.indices(settings.ignore, "logger.ignore")
    return Rules(model, keep, ignore, settings.ignore_threshold)


class Tagger:
    """Follows one clip. With an ignore list it holds sound back until every window over it has been found clean."""

    def __init__(self, rules: Rules, rate: int) -> None:
        self._rules, self._rate = rules, rate
        self._scorer = WindowScorer(rules.classifier, rate)
        self._held: Floats = np.empty(0, np.float32)
        self._passed = 0
        self._heard: dict[int, Mark] = {}
        self._weights = np.zeros(len(rules.classifier.labels))
        self.ignored = False

    def feed(self, samples: Floats, *, last: bool) -> Floats:
        """The sound that may now be written."""
        if not self.ignored:
            for window in self._scorer.feed(samples) + (self._scorer.flush() if last else []):
                self._note(window)
        if self.ignored:
            return samples[:0]
        if not self._rules.ignore:
            return samples
        held = np.concatenate((self._held, samples))
        count = len(held) if last else min(len(held), int(self._scorer.settled_s * self._rate) - self._passed)
        self._held, self._passed = held[count:], self._passed + count
        return held[:count]

    @property
    def wanted(self) -> bool:
        return not self.ignored and (not self._rules.keep or any(index in self._heard for index in self._rules.keep))

    def marks(self) -> list[Mark]:
        """The tags, those on the keep list first. Loud windows count most, so the quiet rolls do not name the clip."""
        ranked = sorted(self._heard, key=lambda index: (index not in self._rules.keep, -self._weights[index]))
        return [self._heard[index] for index in ranked[:MAX_TAGS]]

    def _note(self, window: Window) -> None:
        classifier = self._rules.classifier
        self.ignored |= bool((window.scores[self._rules.ignore] >= self._rules.ignore_threshold).any())
        self._weights += window.scores * window.power
        for index in np.flatnonzero(window.scores >= classifier.threshold).tolist():
            mark = self._heard.get(index, Mark(classifier.labels[index], window.start_s, 0.0, 0.0))
            self._heard[index] = mark._replace(end=window.end_s, score=max(mark.score, float(window.scores[index])))
