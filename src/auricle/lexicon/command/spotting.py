"""Recorded commands, found by the spotter."""

import numpy as np

from auricle.dsp.spotter import Spotter, Templates
from auricle.lexicon.command.vectors import vectors
from auricle.lexicon.speech.ear import frames_of
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.matcher import Hit, Matcher
from auricle.lexicon.speech.takes import Takes


class Spotting(Matcher):
    def __init__(self, takes: Takes, *, classic: bool, tolerance: float) -> None:
        self.labels = list(takes)
        self._owners = [label for label, its in takes.items() for _ in its]
        self._templates = Templates(
            [vectors(frames_of(t, classic=classic))[: len(t) // 160] for its in takes.values() for t in its]
        )
        self.longest = 2 * int(self._templates.lengths.max())
        self._threshold = 0.3 * tolerance

    def match(self, frames: Frames, *, inside: bool = False, only: str | None = None) -> Hit | None:
        before = np.cumsum(frames.speech * np.float32(0 if inside else 0.5), dtype=np.float32)
        costs, lengths = Spotter(self._templates).feed(vectors(frames), before)
        costs += (before[-1] - before)[:, None] * self._templates.weights
        costs[:, [only not in (None, owner) for owner in self._owners]] = np.inf
        end, which = map(int, np.unravel_index(costs.argmin(), costs.shape))
        stop = frames.start + end + 1
        score = 1 / (1 + (max(0.0, float(costs[end, which])) / self._threshold) ** 4)
        return Hit("command", self._owners[which], stop - int(lengths[end, which]), stop, score)
