"""Cutting the wanted parts of an unbroken stream into clips. Positions are in samples."""

from collections.abc import Iterator
from typing import NamedTuple

from auricle.dsp import Floats
from auricle.dsp.blocks import History


class Span(NamedTuple):
    """A part to keep. What it is kept for runs from `onset` to `offset`, and the rest is pre-roll and post-roll."""

    start: int
    stop: int
    onset: int
    offset: int
    trigger: str


class Piece(NamedTuple):
    """The next samples of the clip that began at `start`. The last piece may be empty."""

    start: int
    samples: Floats
    span: Span
    last: bool


class Cutter:
    """Joins spans that meet, and gives out their sound as soon as it has been heard."""

    def __init__(self, *, history: int, shortest: int, longest: int) -> None:
        self.history = History(history)
        self._shortest, self._longest = shortest, longest
        self._spans: list[Span] = []
        self._given = 0
        self._clip_start: int | None = None

    def want(self, span: Span) -> None:
        if span.stop <= self._given:
            return
        spans, self._spans = sorted([*self._spans, span]), []
        for each in spans:
            if self._spans and each.start <= (last := self._spans[-1]).stop:
                self._spans[-1] = last._replace(stop=max(last.stop, each.stop), offset=max(last.offset, each.offset))
            else:
                self._spans.append(each)

    def pieces(self, settled: float) -> Iterator[Piece]:
        """What can be given out, if no span that is still to come starts before `settled`."""
        while self._spans:
            span = self._spans[0]
            yield from self._heard(span)
            if span.stop >= settled:
                return
            if self._clip_start is not None:
                yield Piece(self._clip_start, self.history.read(0, 0), span, last=True)
            self._clip_start = None
            del self._spans[0]

    def _heard(self, span: Span) -> Iterator[Piece]:
        begin, stop = max(span.start, self._given, self.history.start), min(span.stop, self.history.stop)
        if begin > self._given and stop - begin < self._shortest:
            return
        while begin < stop:
            start = begin if self._clip_start is None else self._clip_start
            end = min(stop, start + self._longest)
            full = end == start + self._longest
            self._given, self._clip_start = end, None if full else start
            yield Piece(start, self.history.read(begin, end), span, last=full)
            begin = end
