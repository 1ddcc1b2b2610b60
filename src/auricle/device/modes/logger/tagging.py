"""Turn a classifier's scores into detections: along a clip that another trigger chose, or as the trigger itself."""

from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from auricle.common.errors import UsageError
from auricle.common.files import signature
from auricle.device.config.logger import LoggerSettings
from auricle.device.modes.classifier import load_classifier, read_labels
from auricle.dsp import Floats
from auricle.lexicon.classifier.model import Classifier, ScoredWindow, WindowScorer
from auricle.lexicon.classifier.ranges import RangeModel, week_of
from auricle.lexicon.classifier.settings import RangeSettings


class ClipMark(NamedTuple):
    """A detection in a clip, in seconds from the clip's start. Sound that nothing named has no score."""

    label: str
    start: float
    end: float
    score: float | None


class HeardWindow(NamedTuple):
    """A window's classes that reach the threshold, with their scores, and whether it holds sound to ignore."""

    start_s: float
    end_s: float
    found: list[tuple[int, float]]
    power: float
    ignored: bool

    def moved(self, seconds: float) -> "HeardWindow":
        return self._replace(start_s=self.start_s + seconds, end_s=self.end_s + seconds)


@dataclass
class TagRules:
    """A classifier, the positions of the labels to keep and to ignore, and the model of their ranges."""

    settings: LoggerSettings
    classifier: Classifier
    keep: frozenset[int]
    ignore: list[int]
    ranges: RangeModel | None
    out_of_range: int = 0
    """How many detections the range model has ruled out."""

    def scorer(self, rate: int, wanted: Callable[[float], bool] | None = None) -> WindowScorer:
        return WindowScorer(self.classifier, rate, overlap=self.settings.overlap, wanted=wanted)

    def hear(self, window: ScoredWindow, wall: float) -> HeardWindow:
        """Pick a window's detections. `wall` is its Unix time; near 0 there is no clock, and so no season."""
        found, settings = (window.scores >= self.classifier.threshold).nonzero()[0], self.settings
        if self.ranges and len(found):
            moment = datetime.fromtimestamp(wall, UTC)
            week = week_of(moment) if moment.year > 1970 else None
            plausible = self.ranges.plausible(settings.latitude, settings.longitude, week)[found]
            self.out_of_range += int((~plausible).sum())
            found = found[plausible]
        ignored = bool(self.ignore) and bool((window.scores[self.ignore] >= settings.ignore_threshold).any())
        scored = list(zip(found.tolist(), window.scores[found].tolist(), strict=True))
        return HeardWindow(window.start_s, window.end_s, scored, window.power, ignored)

    def marks(self, windows: Sequence[HeardWindow]) -> list[ClipMark]:
        """List a clip's detections by class: those to keep first, and then the loudest, so the rolls do not name it."""
        weights, marks = defaultdict[int, float](float), defaultdict[int, list[ClipMark]](list)
        for window in windows:
            for index, score in window.found:
                weights[index] += score * window.power
                marks[index].append(ClipMark(self.classifier.labels[index], window.start_s, window.end_s, score))
        ranked = sorted(marks, key=lambda index: (index not in self.keep, -weights[index]))
        return [mark for index in ranked for mark in marks[index]]


def load_tag_rules(settings: LoggerSettings, *, keep: bool = False) -> TagRules | None:
    """Load the classifier, if one is set. With `keep` it stays loaded for the next file."""
    model = load_classifier(settings.classifier, "logger.classifier", keep=keep)
    if model is None:
        return None
    wanted, ignored = model.indices(settings.keep, "logger.keep"), model.indices(settings.ignore, "logger.ignore")
    ranges = None
    if settings.range.model:
        if settings.latitude is None:
            raise UsageError("logger.range needs the place: set logger.latitude and logger.longitude")
        files = tuple(signature(path) for path in (settings.range.model, settings.range.labels) if path)
        ranges = (_load_ranges if keep else _load_ranges.__wrapped__)(settings.range, model, files)
    return TagRules(settings, model, frozenset(wanted), ignored, ranges)


@lru_cache(maxsize=1)
def _load_ranges(settings: RangeSettings, classifier: Classifier, _signatures: object) -> RangeModel:
    assert settings.model
    species = read_labels(settings.labels) if settings.labels else classifier.labels
    return RangeModel(settings.model, species, classifier.labels, settings.threshold)


class ClipTagger:
    """Classify one clip. With an ignore list, hold sound back until every window over it has been found clean."""

    def __init__(self, rules: TagRules, rate: int) -> None:
        self._rules, self._rate, self._scorer = rules, rate, rules.scorer(rate)
        self._held: Floats = np.empty(0, np.float32)
        self._passed = 0
        self.windows: list[HeardWindow] = []
        """Those with a detection."""

    def feed(self, samples: Floats, wall: float, *, last: bool) -> Floats | None:
        """Return the sound that may now be written, or None if `keep` or `ignore` turns the clip down."""
        rules = self._rules
        for scored in self._scorer.feed(samples) + (self._scorer.flush() if last else []):
            if (window := rules.hear(scored, wall)).ignored:
                return None
            if window.found:
                self.windows.append(window)
        if last and rules.keep and not any(index in rules.keep for each in self.windows for index, _ in each.found):
            return None
        if not rules.ignore:
            return samples
        held = np.concatenate((self._held, samples))
        count = len(held) if last else min(len(held), int(self._scorer.settled_s * self._rate) - self._passed)
        self._held, self._passed = held[count:], self._passed + count
        return held[:count]


class ClassifierTrigger:
    """Classify every window of a stream that the schedule allows. Times are in seconds from the stream's start.

    Sound is given back only once every window over it has been scored, so a clip is cut with all its detections known.
    """

    def __init__(
        self, rules: TagRules, rate: int, wall_at: Callable[[float], float], is_open: Callable[[float], bool] | None
    ) -> None:
        self._rules, self._rate, self._wall_at = rules, rate, wall_at
        self._scorer = rules.scorer(rate, is_open and (lambda at_s: is_open(wall_at(at_s))))
        self._ruled_out = frozenset(rules.ignore)
        self._held: deque[Floats] = deque()
        self._passed = 0
        self._waiting: list[HeardWindow] = []
        self._ignored: list[HeardWindow] = []

    def feed(self, samples: Floats, recorded: Floats, *, last: bool = False) -> tuple[list[HeardWindow], list[Floats]]:
        """Score `recorded`. Return the new windows with a detection, and as much of `samples` as is now settled."""
        heard = [self._hear(each) for each in self._scorer.feed(recorded) + (self._scorer.flush() if last else [])]
        # No clip begins earlier than its pre-roll before what is settled.
        reach_s = self._passed / self._rate - self._rules.settings.pre_roll_s - 1
        self._ignored = [window for window in (*self._ignored, *heard) if window.ignored and window.end_s > reach_s]
        self._waiting += (found := [window for window in heard if window.found])
        self._held.append(samples)
        settled, parts = int(self._scorer.settled_s * self._rate), []
        while self._held and (last or self._passed < settled):
            part = self._held.popleft()
            if not last and len(part) > (count := settled - self._passed):
                self._held.appendleft(part[count:])
                part = part[:count]
            parts.append(part)
            self._passed += len(part)
        return found, parts

    def take(self, until_s: float) -> list[HeardWindow]:
        """Give out, once, the windows with a detection whose middle is not past this time."""
        count = sum(window.start_s + window.end_s <= 2 * until_s for window in self._waiting)
        taken, self._waiting = self._waiting[:count], self._waiting[count:]
        return taken

    def ignores(self, start_s: float, end_s: float) -> bool:
        return any(window.start_s < end_s and window.end_s > start_s for window in self._ignored)

    def _hear(self, scored: ScoredWindow) -> HeardWindow:
        window, keep = self._rules.hear(scored, self._wall_at(scored.start_s)), self._rules.keep
        if not (keep or self._ruled_out):
            return window
        found = [each for each in window.found if each[0] not in self._ruled_out and (not keep or each[0] in keep)]
        return window._replace(found=found)
