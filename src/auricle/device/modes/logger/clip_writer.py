"""Take one clip from its first sample to its event: tag it, decide whether it is kept, and store it."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from auricle.device.config.logger import LoggerSettings
from auricle.device.modes.classifier import load_classifier
from auricle.device.modes.logger.clip_files import Fields, to_pcm
from auricle.device.modes.logger.index import Row, time_columns
from auricle.device.storage.clock import Stamp
from auricle.dsp import Floats
from auricle.dsp.levels import decibels, peak_of
from auricle.lexicon.classifier.model import Classifier, ScoredWindow, WindowScorer
from auricle.lexicon.events import Event

MAX_TAGS = 5
UNTAGGED = "sound"


@dataclass(frozen=True)
class Sound(Event):
    """A clip from `start` to `end`, rolls included. `clip` is its file, if one was stored."""

    type = "sound"
    trigger: str = "sound"
    peak_db: float | None = None
    tags: dict[str, float] | None = None
    clip: str | None = None
    repaired: bool | None = None
    """It was cut short in an earlier run."""


class ClipSpan(NamedTuple):
    """A part to keep, in samples. What it is kept for runs from `onset` to `offset`; the rest is the rolls."""

    start: int
    stop: int
    onset: int
    offset: int
    trigger: str


class ClipPiece(NamedTuple):
    """The next samples of the clip that began at `start`. The last piece may be empty."""

    start: int
    samples: Floats
    span: ClipSpan
    last: bool


class ClipMark(NamedTuple):
    """Something in a clip, in seconds from its start."""

    label: str
    start: float
    end: float
    score: float


class ClipDestination(Protocol):
    """Where clips go, one at a time: the daemon's store, or an import's staging folder."""

    def begin(self, clip: Row) -> None: ...

    def append(self, pcm: bytes) -> None: ...

    def finish(self, clip: Row, fields: Fields) -> Path | None: ...

    def discard(self) -> None: ...


@dataclass(frozen=True)
class TagRules:
    """A classifier, and the positions of the labels to keep and to ignore."""

    classifier: Classifier
    keep: list[int]
    ignore: list[int]
    ignore_threshold: float


def load_tag_rules(settings: LoggerSettings, *, keep: bool = False) -> TagRules | None:
    """Load the classifier, if one is set. With `keep` it stays loaded for the next file."""
    model = load_classifier(settings.classifier, "logger.classifier", keep=keep)
    if model is None:
        return None
    wanted, ignored = model.indices(settings.keep, "logger.keep"), model.indices(settings.ignore, "logger.ignore")
    return TagRules(model, wanted, ignored, settings.ignore_threshold)


class ClipTagger:
    """Tag one clip. With an ignore list, hold sound back until every window over it has been found clean."""

    def __init__(self, rules: TagRules, rate: int) -> None:
        self._rules, self._rate = rules, rate
        self._scorer = WindowScorer(rules.classifier, rate)
        self._held: Floats = np.empty(0, np.float32)
        self._passed = 0
        self._heard: dict[int, ClipMark] = {}
        self._weights = np.zeros(len(rules.classifier.labels))
        self.ignored = False

    def feed(self, samples: Floats, *, last: bool) -> Floats:
        """Return the sound that may now be written."""
        for window in self._scorer.feed(samples) + (self._scorer.flush() if last else []):
            self._note(window)
        if not self._rules.ignore:
            return samples
        held = np.concatenate((self._held, samples))
        count = len(held) if last else min(len(held), int(self._scorer.settled_s * self._rate) - self._passed)
        self._held, self._passed = held[count:], self._passed + count
        return held[:count]

    @property
    def wanted(self) -> bool:
        return not self._rules.keep or any(index in self._heard for index in self._rules.keep)

    def marks(self) -> list[ClipMark]:
        """List the tags, those to keep first. Loud windows count most, so the quiet rolls do not name the clip."""
        ranked = sorted(self._heard, key=lambda index: (index not in self._rules.keep, -self._weights[index]))
        return [self._heard[index] for index in ranked[:MAX_TAGS]]

    def _note(self, window: ScoredWindow) -> None:
        classifier = self._rules.classifier
        self.ignored |= bool((window.scores[self._rules.ignore] >= self._rules.ignore_threshold).any())
        self._weights += window.scores * window.power
        for index in np.flatnonzero(window.scores >= classifier.threshold).tolist():
            mark = self._heard.get(index, ClipMark(classifier.labels[index], window.start_s, 0.0, 0.0))
            self._heard[index] = mark._replace(end=window.end_s, score=max(mark.score, float(window.scores[index])))


class ClipWriter:
    """Tag, resample and store the pieces of one clip. With `drop_speech`, all of it waits in memory for the verdict."""

    def __init__(
        self, settings: LoggerSettings, rules: TagRules | None, destination: ClipDestination | None, rate: int
    ) -> None:
        self._settings, self._destination, self._rate = settings, destination, rate
        self._tagger = ClipTagger(rules, rate) if rules else None
        self._talk = self._resampler = None
        if settings.drop_speech:
            from auricle.lexicon.classifier.talk import TalkDetector

            self._talk = TalkDetector(rate)
        if destination and (clip_rate := settings.clip_rate(rate)) != rate:
            import soxr

            self._resampler = soxr.ResampleStream(rate, clip_rate, 1, dtype="float32")
        self._unwritten: list[bytes] = []
        self._count = 0
        self._peak = 0.0
        self._begun = self._refused = False

    def feed(self, piece: ClipPiece, start_s: float, began: Stamp) -> Sound | None:
        """Take the next piece of the clip that `began` at `start_s`. Return its event at its end, if it is kept."""
        if self._refused:
            return None
        self._count += len(piece.samples)
        self._peak = max(self._peak, peak_of(piece.samples))
        samples = self._screen(piece)
        if samples is None:
            self._refused, self._unwritten = True, []
            if self._destination:
                self._destination.discard()
            return None
        if self._destination:
            if self._resampler:
                samples = self._resampler.resample_chunk(samples, last=piece.last)
            if len(samples):
                self._unwritten.append(to_pcm(samples))
            if piece.last or not self._talk:
                self._write(self._destination, piece.span, began)
        return self._finish(piece, start_s, began) if piece.last else None

    def _screen(self, piece: ClipPiece) -> Floats | None:
        """Return the sound that has passed so far, or None if the clip is turned down."""
        if self._talk and self._talk.feed(piece.samples, last=piece.last):
            return None
        if self._tagger is None:
            return piece.samples
        samples = self._tagger.feed(piece.samples, last=piece.last)
        return None if self._tagger.ignored or (piece.last and not self._tagger.wanted) else samples

    def _write(self, destination: ClipDestination, span: ClipSpan, began: Stamp) -> None:
        if self._unwritten and not self._begun:
            self._begun = True
            destination.begin(self._row(span, began))
        for pcm in self._unwritten:
            destination.append(pcm)
        self._unwritten = []

    def _row(self, span: ClipSpan, began: Stamp) -> Row:
        row = time_columns(began) | {"rate": self._settings.clip_rate(self._rate), "trigger": span.trigger}
        band = {"low_hz": self._settings.low_hz, "high_hz": self._settings.high_hz}
        return row | band if span.trigger == "sound" else row

    def _finish(self, piece: ClipPiece, start_s: float, began: Stamp) -> Sound:
        span, seconds, peak_db = piece.span, self._count / self._rate, round(decibels(self._peak**2), 1)
        tags = self._tagger.marks() if self._tagger else []
        onset_s, offset_s = ((at - piece.start) / self._rate for at in (span.onset, span.offset))
        marks = tags or [ClipMark(UNTAGGED, max(0.0, onset_s), offset_s, 1.0)]
        path = None
        if self._destination:
            stored = [(mark.label, *(round(value, 3) for value in mark[1:])) for mark in marks]
            row = self._row(span, began) | {"seconds": seconds, "peak_db": peak_db, "marks": json.dumps(stored)}
            names = [tag.label.replace(",", ";") for tag in tags]  # GUANO's lists are separated by commas.
            path = self._destination.finish(row, {"Species Auto ID": "".join(names[:1]), "Tags": ", ".join(names)})
        scores = {tag.label: tag.score for tag in tags} or None
        clip = str(path) if path else None
        return Sound(start_s, start_s + seconds, marks[0].label, marks[0].score, span.trigger, peak_db, scores, clip)
