"""Recorded commands, told apart by VTS, SRA and the nearest neighbours of each (Diaconescu et al.)."""

import numpy as np

from auricle.dsp import Floats, Samples
from auricle.dsp.invariants import invariant_string, to_levels
from auricle.dsp.sra import Indices, StringBank, Weighted
from auricle.dsp.vts import vts_kept
from auricle.dsp.word_ends import word_span
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.matcher import Hit, Matcher
from auricle.lexicon.speech.spectra import FRAME
from auricle.lexicon.speech.takes import Takes

_NEIGHBOURS = 2
_LONE_DISTANCE = 0.4
_SLACK = 1.05


def _string(samples: Samples) -> tuple[Weighted, int, int]:
    """Return the invariants of the word in `samples`, and where it starts and stops."""
    span = word_span(samples)
    start, stop = (span.start, span.stop) if span else (0, len(samples))
    levels = to_levels(samples[start:stop])
    return invariant_string(levels[vts_kept(levels)]), start, stop


def _distance(similarities: Floats) -> float:
    return 1 - float(np.sort(similarities)[-_NEIGHBOURS:].mean())


class StringMatcher(Matcher):
    """Compare whole words, so it cannot look inside other speech."""

    def __init__(self, takes: Takes, *, tolerance: float = 1.0) -> None:
        strings = {label: [_string(take) for take in its] for label, its in takes.items()}
        self.labels = list(takes)
        self.longest = 2 * max(stop - start for its in strings.values() for _, start, stop in its) // FRAME
        self._bank = StringBank([string for its in strings.values() for string, _, _ in its])
        owners = np.repeat(np.arange(len(takes)), [len(its) for its in takes.values()])
        self._rows = {label: np.flatnonzero(owners == at) for at, label in enumerate(takes)}
        self._thresholds = {
            label: tolerance * self._threshold(self._rows[label], [string for string, _, _ in its])
            for label, its in strings.items()
        }

    def _threshold(self, rows: Indices, strings: list[Weighted]) -> float:
        if len(rows) < 2:
            return _LONE_DISTANCE
        others = (self._bank.similarities(string, np.delete(rows, at)) for at, string in enumerate(strings[:3]))
        return _SLACK * max(0.1, float(np.mean([_distance(similarities) for similarities in others])))

    def match(self, frames: Frames, *, inside: bool = False, only: str | None = None) -> Hit | None:
        string, start, stop = _string(frames.samples)
        similarities = self._bank.similarities(string)
        distances = {label: _distance(similarities[rows]) for label, rows in self._rows.items()}
        label = only or min(distances, key=distances.__getitem__)
        score = 1 / (1 + (distances[label] / self._thresholds[label]) ** 8)
        return Hit(self.mode, label, frames.start + start // FRAME, frames.start + stop // FRAME, score)
