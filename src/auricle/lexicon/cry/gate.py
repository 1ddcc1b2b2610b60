"""Segmentation as a gate: in a quiet room, or under a steady noise, nothing else runs."""

from collections.abc import Iterator

import numpy as np

from auricle.dsp import Samples
from auricle.dsp.segments import FRAME, SILENCE_DB, Segmenter
from auricle.lexicon.cry.features import STEP

LOW_DB, HIGH_DB = 3.0, 5.0
HANG_STEPS = 4
"""The gate stays open over a pause for breath."""
_FRAME_ENDS = np.arange(FRAME, STEP + 1, FRAME)


class Gate:
    def __init__(self, *, simple: bool = False) -> None:
        low_db, high_db = ((LOW_DB + HIGH_DB) / 2,) * 2 if simple else (LOW_DB, HIGH_DB)
        self._segmenter = Segmenter(low_db=low_db, high_db=high_db, hold_s=0.04, min_s=0.12, emphasis=0.9)
        # The stream may begin in mid-cry, so everything counts as sound until a floor has been heard.
        self._segmenter.assume_floor(SILENCE_DB)
        self._open_for = self._position = 0
        self.sounded = 0
        """Where the latest sound ended."""

    def steps(self, samples: Samples) -> Iterator[tuple[Samples, bool]]:
        """Each step of `samples`, which holds whole ones, and whether the gate is open for it."""
        self._segmenter.feed(samples)
        sounding = (self._segmenter.trace.since >= 0).reshape(-1, len(_FRAME_ENDS))
        for step, end in zip(samples.reshape(-1, STEP), (sounding * _FRAME_ENDS).max(axis=1).tolist(), strict=True):
            if end:
                self.sounded = self._position + end
            self._open_for = HANG_STEPS + 1 if end else max(0, self._open_for - 1)
            self._position += STEP
            yield step, self._open_for > 0
