"""Remember what has been going on for the last minute, such as a lullaby, a television or a crowd.

The model hears three seconds at a time, and in three seconds a singer can pass for a baby. What came before tells them
apart: a new voice stands out from it, and more of the same does not.
"""

import math
from bisect import insort
from collections import deque

from auricle.lexicon.cry.features import STEP

SPAN = 125 * STEP
_FIFTH = SPAN // STEP // 5
MUSIC_MEMORY = 33 * STEP
"""The share of music fades by 1/e in 16 s, so a voice that goes on over it is soon taken for what it is."""


class UsualValue:
    """Follow the value that a fifth of the last minute's steps reached. A step that was not added had `least`."""

    def __init__(self, least: float) -> None:
        self._least = least
        self._steps: deque[tuple[int, float]] = deque()
        self._sorted: list[float] = []

    def add(self, now: int, value: float) -> None:
        if value > self._least:
            self._steps.append((now, value))
            insort(self._sorted, value)

    def at(self, now: int) -> float:
        while self._steps and self._steps[0][0] < now - SPAN:
            self._sorted.remove(self._steps.popleft()[1])
        return self._sorted[-_FIFTH] if len(self._sorted) >= _FIFTH else self._least


class Backdrop:
    """Hold the usual level of the last minute, how like a cry it has been, and how much of it was music.

    Positions are samples of the stream, and `calm` is the least log-odds of a cry that count.
    """

    def __init__(self, calm: float) -> None:
        self.level_db, self.log_odds = UsualValue(-math.inf), UsualValue(calm)
        self._music, self._music_at = 0.0, 0

    def add(self, now: int, *, level_db: float, log_odds: float, music: float) -> None:
        """Take in the step that ends at `now`. `music` is the chance that it is music."""
        self.level_db.add(now, level_db)
        self.log_odds.add(now, log_odds)
        self._music, self._music_at = self.music(now) + music * STEP / MUSIC_MEMORY, now

    def music(self, now: int) -> float:
        """Return the share of music in the recent past, from 0 to about 1."""
        return self._music * math.exp((self._music_at - now) / MUSIC_MEMORY)
