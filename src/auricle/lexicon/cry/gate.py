"""Segmentation as a gate: in a quiet room, or under a steady noise, nothing else runs."""

from collections import deque
from collections.abc import Iterator

from auricle.dsp import RATE, Samples
from auricle.dsp.segments import FRAME, SILENCE_DB, Segmenter
from auricle.lexicon.cry.features import STEP

LOW_DB, HIGH_DB = 3.0, 5.0
HANG_STEPS = 4
"""The gate stays open over a pause for breath."""
MAX_BREATH = round(1.2 * RATE)


class Gate:
    def __init__(self, *, simple: bool = False) -> None:
        low_db, high_db = ((LOW_DB + HIGH_DB) / 2,) * 2 if simple else (LOW_DB, HIGH_DB)
        self._segmenter = Segmenter(low_db=low_db, high_db=high_db, hold_s=0.04, min_s=0.12, emphasis=0.9)
        # The stream may begin in mid-cry, so everything counts as sound until a floor has been heard.
        self._segmenter.assume_floor(SILENCE_DB)
        self._sounds: deque[list[int]] = deque(maxlen=64)
        self._open_for = self._position = 0

    def steps(self, samples: Samples) -> Iterator[tuple[Samples, bool]]:
        """Each step of `samples`, which holds whole ones, and whether the gate is open for it."""
        self._segmenter.feed(samples)
        since = self._segmenter.trace.since.reshape(-1, STEP // FRAME)
        for step, starts, sounds in zip(samples.reshape(-1, STEP), since, (since.max(1) >= 0).tolist(), strict=True):
            if sounds:
                self._note(starts.tolist())
            self._open_for = HANG_STEPS + 1 if sounds else max(0, self._open_for - 1)
            self._position += STEP
            yield step, self._open_for > 0

    def onset(self, earliest: int) -> int:
        """Where the present run of sounds began, looking no further back than `earliest`."""
        onset = None
        for start, stop in reversed(self._sounds):
            if stop <= earliest or (onset is not None and onset - stop > MAX_BREATH):
                break
            onset = start
        return earliest if onset is None else max(earliest, onset)

    @property
    def sounded(self) -> int:
        """Where the latest sound ended."""
        return self._sounds[-1][1] if self._sounds else 0

    def _note(self, starts: list[int]) -> None:
        for frame, start in enumerate(starts, 1):
            if start >= 0:
                if not self._sounds or self._sounds[-1][0] != start:
                    self._sounds.append([start, 0])
                self._sounds[-1][1] = self._position + frame * FRAME
