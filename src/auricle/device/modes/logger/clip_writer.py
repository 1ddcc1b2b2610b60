"""Take one clip from its first sample to its event: tag it, decide whether it is kept, and store it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Protocol

from auricle.device.config.logger import LoggerSettings
from auricle.device.modes.logger.clip_files import Fields, to_pcm
from auricle.device.modes.logger.index import Row, time_columns
from auricle.device.modes.logger.schema import UNTAGGED
from auricle.device.modes.logger.tagging import ClipMark, ClipTagger, HeardWindow, TagRules
from auricle.device.storage.clock import Stamp
from auricle.dsp import Floats
from auricle.dsp.levels import decibels, peak_of
from auricle.lexicon.events import Event

TAGS_IN_FILE = 5
"""A clip's metadata have a fixed size, and name only its first tags. The index has them all."""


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
    windows: Sequence[HeardWindow] = ()
    """From the classifier as a trigger: the detections of this piece, in seconds from the clip's start."""
    ignored: bool = False


class ClipDestination(Protocol):
    """Where clips go, one at a time: the daemon's store, or an import's staging folder."""

    def begin(self, clip: Row) -> None: ...

    def append(self, pcm: bytes) -> None: ...

    def finish(self, clip: Row, marks: list[ClipMark], fields: Fields) -> Path | None:
        """Index the clip with its detections, whether or not its sound was begun, and return its file."""

    def discard(self) -> None: ...


class ClipWriter:
    """Tag, resample and store the pieces of one clip. With `drop_speech`, all of it waits in memory for the verdict.

    A clip that is turned down leaves nothing, unless the classifier was its trigger: its detections are then indexed as
    `withheld`, with no sound and no event. With `copy` off, no sound is stored and the clip is indexed as `linked`.
    """

    def __init__(
        self,
        settings: LoggerSettings,
        rules: TagRules | None,
        destination: ClipDestination | None,
        rate: int,
        *,
        copy: bool = True,
    ) -> None:
        self._settings, self._rules, self._destination, self._rate = settings, rules, destination, rate
        self._copy = copy
        self._tagger = ClipTagger(rules, rate) if rules and settings.trigger != "classifier" else None
        self._windows = self._tagger.windows if self._tagger else []
        self._talk = self._resampler = None
        if settings.drop_speech:
            from auricle.lexicon.classifier.talk import TalkDetector

            self._talk = TalkDetector(rate)
        if destination and copy and (clip_rate := settings.clip_rate(rate)) != rate:
            import soxr

            self._resampler = soxr.ResampleStream(rate, clip_rate, 1, dtype="float32")
        self._unwritten: list[bytes] = []
        self._count = 0
        self._peak = 0.0
        self._begun = self._refused = False

    def feed(self, piece: ClipPiece, start_s: float, began: Stamp) -> Sound | None:
        """Take the next piece of the clip that `began` at `start_s`. Return its event at its end, if it is kept."""
        self._count += len(piece.samples)
        self._peak = max(self._peak, peak_of(piece.samples))
        self._windows += piece.windows
        if not self._refused:
            self._store(piece, began)
        if not piece.last or (self._refused and self._settings.trigger != "classifier"):
            return None
        sound = self._finish(piece, start_s, began)
        return None if self._refused else sound

    def _store(self, piece: ClipPiece, began: Stamp) -> None:
        samples, destination = self._screen(piece, began), self._destination
        if samples is None:
            self._refused, self._unwritten = True, []
            if destination:
                destination.discard()
        elif destination and self._copy:
            if self._resampler:
                samples = self._resampler.resample_chunk(samples, last=piece.last)
            if len(samples):
                self._unwritten.append(to_pcm(samples))
            if piece.last or not self._talk:
                self._write(destination, piece.span, began)

    def _screen(self, piece: ClipPiece, began: Stamp) -> Floats | None:
        """Return the sound that has passed so far, or None if the clip is turned down."""
        if piece.ignored or (self._talk and self._talk.feed(piece.samples, last=piece.last)):
            return None
        return self._tagger.feed(piece.samples, began.wall, last=piece.last) if self._tagger else piece.samples

    def _write(self, destination: ClipDestination, span: ClipSpan, began: Stamp) -> None:
        if self._unwritten and not self._begun:
            self._begun = True
            destination.begin(self._row(span, began))
        for pcm in self._unwritten:
            destination.append(pcm)
        self._unwritten = []

    def _row(self, span: ClipSpan, began: Stamp) -> Row:
        rate = self._settings.clip_rate(self._rate) if self._copy else self._rate
        row = time_columns(began) | {"rate": rate, "trigger": span.trigger}
        band = {"low_hz": self._settings.low_hz, "high_hz": self._settings.high_hz}
        return row | band if span.trigger == "sound" else row

    def _finish(self, piece: ClipPiece, start_s: float, began: Stamp) -> Sound:
        span, seconds, peak_db = piece.span, self._count / self._rate, round(decibels(self._peak**2), 1)
        marks, tags = self._rules.marks(self._windows) if self._rules else [], dict[str, float]()
        for mark in marks:
            tags[mark.label] = max(tags.get(mark.label, 0.0), mark.score or 0.0)
        # With the classifier as the trigger, a clip with no detection is the rest of a roll after `max_clip_s`.
        if not marks and span.trigger != "classifier":
            onset_s, offset_s = ((at - piece.start) / self._rate for at in (span.onset, span.offset))
            onset_s, offset_s = max(0.0, onset_s), min(offset_s, seconds)
            marks = [ClipMark(UNTAGGED, *((onset_s, offset_s) if onset_s < offset_s else (0.0, seconds)), None)]
        path = None
        if self._destination:
            state = "withheld" if self._refused else "unstored" if self._copy else "linked"
            row = self._row(span, began) | {"seconds": seconds, "peak_db": peak_db, "state": state}
            names = [name.replace(",", ";") for name in list(tags)[:TAGS_IN_FILE]]  # GUANO's lists have commas.
            fields = {"Species Auto ID": "".join(names[:1]), "Tags": ", ".join(names)}
            path = self._destination.finish(row, marks, fields)
        (label, score), clip = next(iter(tags.items()), (UNTAGGED, 1.0)), str(path) if path else None
        return Sound(start_s, start_s + seconds, label, score, span.trigger, peak_db, tags or None, clip)
