"""Define the `text` event."""

from dataclasses import dataclass

from auricle.lexicon.events import Event

UNKNOWN = "[unknown]"
"""Stands in the text for speech that is no word of the vocabulary."""


@dataclass(frozen=True)
class Word:
    """One word. If its `syllables` spelled none, they are given, with the `distance` of any correction."""

    text: str
    start: float
    end: float
    score: float
    syllables: str | None = None
    distance: float | None = None


@dataclass(frozen=True)
class Alternative:
    text: str
    score: float


@dataclass(frozen=True)
class Text(Event):
    """The label is the words, separated by spaces. `alternatives` are the runners-up, from the best."""

    type = "text"
    words: tuple[Word, ...] = ()
    alternatives: tuple[Alternative, ...] = ()
