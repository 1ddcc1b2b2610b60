"""The sound of one episode, gathered for the hint in a few stretches, however long the baby cries."""

from itertools import pairwise

import numpy as np

from auricle.dsp import RATE, Samples
from auricle.dsp.blocks import History
from auricle.lexicon.cry.bursts import find_bursts
from auricle.lexicon.cry.prints import VIEW
from auricle.lexicon.cry.settings import MethodSettings

STRETCH = 6 * RATE
STRETCHES = 3
LULL = 2 * RATE
"""After this long without crying, what has been gathered is weighed without waiting for more."""
MAX_BREATH = round(1.5 * RATE)


def find_onset(heard: History, earliest: int, method: MethodSettings) -> int:
    """Where the latest run of bursts began, looking no further back than `earliest`."""
    earliest = max(earliest, heard.start)
    bursts = find_bursts(heard.read(earliest, heard.stop), method)
    after_pauses = [burst.start for before, burst in pairwise(bursts) if burst.start - before.stop > MAX_BREATH]
    return earliest + max(after_pauses, default=bursts[0].start if bursts else 0)


class Episode:
    """Positions are samples of the stream."""

    def __init__(self, heard: History, onset: int) -> None:
        self.onset, self.cried = onset, heard.stop
        self.end = heard.stop
        # It starts with all that the detector had in view, which `not-a-cry` must know again.
        self._sound = heard.read(min(onset, heard.stop - VIEW), heard.stop)
        self._fresh = max(0, len(self._sound) - (heard.stop - onset))
        self._stretches = 0

    def extend(self, heard: History, sounded: int) -> None:
        """The baby is still crying, and was last heard at `sounded`."""
        if self._stretches < STRETCHES:
            latest = heard.read(max(self.cried, heard.stop - VIEW), heard.stop)
            self._sound = np.concatenate((self._sound, latest))
        self.cried, self.end = heard.stop, max(self.end, sounded)

    def stretch(self, now: int, *, last: bool = False) -> tuple[Samples, int] | None:
        """If it is time for a hint: all the sound so far, and where the part begins that is new."""
        waiting = len(self._sound) - self._fresh
        if waiting < STRETCH and not (waiting and (last or now - self.cried >= LULL)):
            return None
        fresh, self._fresh = self._fresh, len(self._sound)
        self._stretches += 1
        return self._sound, fresh
