"""One clip, from its first sample to its event."""

import json

from auricle.device.config.logger import LoggerSettings
from auricle.device.modes.logger.clip_files import to_pcm
from auricle.device.modes.logger.cutter import Piece, Span
from auricle.device.modes.logger.events import Sound
from auricle.device.modes.logger.index import Row, when
from auricle.device.modes.logger.store import ClipStore
from auricle.device.modes.logger.tagger import Mark, Rules, Tagger
from auricle.device.storage.clock import Stamp
from auricle.dsp.levels import decibels, peak_of


class Take:
    """Tags, resamples and stores the pieces of a clip. `origin_s` is where their positions count from."""

    def __init__(
        self, settings: LoggerSettings, rules: Rules | None, store: ClipStore | None, rate: int, origin_s: float
    ) -> None:
        self._settings, self._store, self._rate, self._origin_s = settings, store, rate, origin_s
        self._tagger = Tagger(rules, rate) if rules else None
        self._resampler = None
        if store and (clip_rate := settings.clip_rate(rate)) != rate:
            import soxr

            self._resampler = soxr.ResampleStream(rate, clip_rate, 1, dtype="float32")
        self._count = 0
        self._peak = 0.0
        self._begun = False

    def feed(self, piece: Piece, began: Stamp) -> Sound | None:
        """After the last piece, the clip's event, unless the classifier has turned it down."""
        self._count += len(piece.samples)
        self._peak = max(self._peak, peak_of(piece.samples))
        samples = self._tagger.feed(piece.samples, last=piece.last) if self._tagger else piece.samples
        if self._tagger and (self._tagger.ignored or (piece.last and not self._tagger.wanted)):
            if self._store:
                self._store.discard()
            return None
        if self._resampler:
            samples = self._resampler.resample_chunk(samples, last=piece.last)
        if self._store and len(samples):
            if not self._begun:
                self._begun = True
                self._store.begin(self._row(piece.span, began))
            self._store.append(to_pcm(samples))
        return self._finish(piece, began) if piece.last else None

    def _row(self, span: Span, began: Stamp) -> Row:
        row = when(began) | {"rate": self._settings.clip_rate(self._rate), "trigger": span.trigger}
        band = {"low_hz": self._settings.low_hz, "high_hz": self._settings.high_hz}
        return row | band if span.trigger == "sound" else row

    def _finish(self, piece: Piece, began: Stamp) -> Sound:
        span, seconds, peak_db = piece.span, self._count / self._rate, round(decibels(self._peak**2), 1)
        tags = self._tagger.marks() if self._tagger else []
        onset_s, offset_s = ((at - piece.start) / self._rate for at in (span.onset, span.offset))
        marks = tags or [Mark("sound", max(0.0, onset_s), offset_s, 1.0)]
        path = None
        if self._store:
            stored = [(mark.label, *(round(value, 3) for value in mark[1:])) for mark in marks]
            row = self._row(span, began) | {"seconds": seconds, "peak_db": peak_db, "marks": json.dumps(stored)}
            names = [tag.label.replace(",", ";") for tag in tags]  # GUANO's lists are separated by commas.
            path = self._store.finish(row, {"Species Auto ID": "".join(names[:1]), "Tags": ", ".join(names)})
        start_s = self._origin_s + piece.start / self._rate
        scores = {tag.label: tag.score for tag in tags} or None
        clip = str(path) if path else None
        return Sound(start_s, start_s + seconds, marks[0].label, marks[0].score, span.trigger, peak_db, scores, clip)
