"""Remember what has been going on for the last minute, such as a lullaby, a television or a crowd.

The model hears three seconds at a time, and in three seconds a singer can pass for a baby. What came before tells them
apart: a new voice stands out from it, and more of the same does not. What is playing also masks a real cry, so where it
has never passed for one, less is asked.
"""

import math
from bisect import bisect_left, insort
from collections import deque

import numpy as np

from auricle.dsp import Floats
from auricle.lexicon.cry.features import STEP
from auricle.lexicon.cry.network import FEATURES

SPAN_STEPS = 125
SPAN = SPAN_STEPS * STEP
_FIFTH = SPAN_STEPS // 5
SETTLES = 16 * STEP
"""A sound is remembered from this long after it was heard, or a cry would be familiar from its own beginning."""


class Backdrop:
    """Hold the usual level of the last minute, and its sounds that were at all like a cry. Positions are samples."""

    def __init__(self) -> None:
        self._steps: deque[tuple[int, float, float]] = deque()
        self._sorted_db: list[float] = []
        self._harmless = 0.0
        self._sounds: Floats = np.zeros((SPAN_STEPS, FEATURES), np.float32)
        self._settled: deque[int] = deque()
        """Where each sound ended that has a row in `_sounds`. The other rows are zero."""
        self._latest: deque[tuple[int, Floats]] = deque(maxlen=SPAN_STEPS)

    def add(self, now: int, level_db: float, harmless: float) -> None:
        """Take in the step that ends at `now`. `harmless` is 1 for nothing like a cry, and 0 for even odds of one."""
        self._steps.append((now, level_db, harmless))
        insort(self._sorted_db, level_db)
        self._harmless += harmless

    def level_db(self, now: int) -> float:
        """Return the level that a fifth of the last minute's steps reached. One that was not added had none."""
        self._expire(now)
        return self._sorted_db[-_FIFTH] if len(self._sorted_db) >= _FIFTH else -math.inf

    def harmless(self, now: int) -> float:
        """Say how full of sound that was nothing like a cry the last minute was: from 0, for a fifth of it, to 1."""
        self._expire(now)
        return max(0.0, (self._harmless - _FIFTH) / (SPAN_STEPS - _FIFTH))

    def remember(self, now: int, sound: Floats) -> None:
        """Keep the model's features of the step that ends at `now`, which have a length of 1."""
        self._latest.append((now, sound.copy()))

    def forget_latest(self, now: int) -> None:
        """Drop the sounds that have not settled, since they turned out to be the start of a cry."""
        self._settle(now)
        self._latest.clear()

    def likeness(self, now: int, sound: Floats) -> float:
        """Return the cosine between the model's features of a step and the nearest that are remembered."""
        self._settle(now)
        return float((cosines := self._sounds.dot(sound))[cosines.argmax()])

    def _expire(self, now: int) -> None:
        while self._steps and self._steps[0][0] < now - SPAN:
            _, level_db, harmless = self._steps.popleft()
            del self._sorted_db[bisect_left(self._sorted_db, level_db)]
            self._harmless -= harmless

    def _settle(self, now: int) -> None:
        while self._settled and self._settled[0] <= now - SPAN:
            self._sounds[self._settled.popleft() // STEP % SPAN_STEPS] = 0
        while self._latest and self._latest[0][0] < now - SETTLES:
            end, sound = self._latest.popleft()
            if end > now - SPAN:
                self._sounds[end // STEP % SPAN_STEPS] = sound
                self._settled.append(end)
