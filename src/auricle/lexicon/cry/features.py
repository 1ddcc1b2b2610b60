"""Prepare the stream: cut it into steps, bridge its gaps, take the steady background out, and gate it."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from auricle.dsp import RATE, Floats, Samples
from auricle.dsp.background import BANDS, HOP, STEP_FRAMES, WINDOW, BackgroundSubtractor, mel_power
from auricle.dsp.blocks import History
from auricle.dsp.gaps import GapBridge
from auricle.dsp.segments import ReturnMethod
from auricle.dsp.tones import find_tones, remove_tones

STEP = STEP_FRAMES * HOP
"""The samples for which a detector gives one score: 0.48 s."""
HISTORY = 31 * RATE
"""Enough for the longest window that a classifier may have."""
KEPT_STEPS, SPECTRA_STEPS = 8, 16
TONE_VIEW = 8 * STEP
"""Steady tones are sought in this many samples, and sought again once those have passed."""

LOW_DB, HIGH_DB = 5.5, 7.5
"""The gate's thresholds on `rise_db`, in which a steady noise reads about 3.3."""
HANG_STEPS = 4
"""The gate stays open over a pause for breath."""
OPENING_STEPS = 8
"""A stream may begin in mid-cry, so the gate is open until a background has been heard."""
LOUD_FRAMES = 5
"""A sound counts by the level that it holds for this many frames of a step."""

GAP_DB = -110.0
"""No microphone is as silent as this, not even a faint one in 16 bits."""

_FRAME_ENDS = np.arange(HOP, STEP + 1, HOP)
_MOST_AT_ONCE = 64 * STEP


class RecentSound(History):
    """Hold what a detector may look at: the latest samples, and the foreground of the latest steps."""

    def __init__(self) -> None:
        super().__init__(HISTORY)
        self.spectra: deque[Floats] = deque(maxlen=SPECTRA_STEPS)
        """The mel power of each of the latest steps, as it was heard."""
        self.foreground: deque[Floats] = deque(maxlen=KEPT_STEPS)
        """The same with gaps bridged, and without the steady background."""
        self.coming: deque[Floats] = deque()
        """The same of the next steps, as far as they have arrived and the gate stays open for them."""
        self.level_db = 0.0
        """The latest step's `GatedStep.level_db`."""
        self._tones: Floats = np.empty(0, np.float32)
        self._tones_at = 0

    def without_tones(self, length: int) -> Samples:
        """Read the latest `length` samples with steady tones notched out, and silence before the stream's start."""
        if self.stop - self._tones_at >= TONE_VIEW or self.stop <= TONE_VIEW:
            self._tones, self._tones_at = find_tones(self.read(self.stop - TONE_VIEW, self.stop)), self.stop
        samples = remove_tones(self.read(self.stop - length, self.stop), self._tones)
        return samples if len(samples) == length else np.pad(samples, (length - len(samples), 0))


class GatedStep(NamedTuple):
    """One step of the stream: whether the gate is open, and the measures that the safety net reads."""

    is_open: bool
    rise_db: float
    """How far its `LOUD_FRAMES` loudest frames rise over the background."""
    swing_db: float
    """How far they stand over its own quietest frames."""
    spike_db: float
    """How far the very loudest stands over them."""
    level_db: float
    """Their own level, background and all."""


class CryGate:
    """Open while something rises over the background. In a quiet room or under a steady noise, nothing else runs."""

    def __init__(self, *, simple: bool = False) -> None:
        low, high = ((LOW_DB + HIGH_DB) / 2,) * 2 if simple else (LOW_DB, HIGH_DB)
        self._search = ReturnMethod(low=low, high=high, hold_s=0.04, min_s=0.08, max_s=10)
        self._bridge, self._background = GapBridge(silence_db=GAP_DB), BackgroundSubtractor()
        self._overlap: Samples = np.zeros(WINDOW - HOP, np.float32)
        self._open_for = OPENING_STEPS + 1
        self.heard = RecentSound()
        self.sounded = 0
        """Where the latest sound ended."""

    def steps(self, samples: Samples, matters: Callable[[GatedStep], bool] = lambda _: True) -> Iterator[GatedStep]:
        """Add each step of `samples`, which holds whole ones, to `heard`, and yield it.

        Where the gate stays closed, many steps are yielded as one with the loudest of their measures, unless that
        `matters`.
        """
        for start in range(0, len(samples), _MOST_AT_ONCE):
            yield from self._steps(samples[start : start + _MOST_AT_ONCE], matters)

    def last_step(self, samples: Samples) -> GatedStep:
        """Fill up the stream's last samples with silence. All else rises over that, so it dates no new sound."""
        before, was_sounding = self.sounded, self.sounded == self.heard.stop
        (step,) = self.steps(np.pad(samples, (0, STEP - len(samples))))
        if not was_sounding:
            self.sounded = before
        return step

    def _steps(self, samples: Samples, matters: Callable[[GatedStep], bool]) -> Iterator[GatedStep]:
        joined = np.concatenate((self._overlap, samples))
        self._overlap = joined[len(samples) :].copy()
        spectra = mel_power(joined).reshape(-1, STEP_FRAMES, BANDS)
        power, rise_db, level_db = self._background.feed(self._bridge.feed(spectra.copy().reshape(-1, BANDS)))
        sounding = (self._search.feed(rise_db)[1] >= 0).reshape(-1, STEP_FRAMES)
        rises, levels = rise_db.reshape(-1, STEP_FRAMES), level_db.reshape(-1, STEP_FRAMES)
        rises.sort()
        levels.sort()
        held = levels[:, -LOUD_FRAMES]
        measures = [each.tolist() for each in (rises[:, -LOUD_FRAMES], held - levels[:, 1], levels[:, -1] - held, held)]
        foregrounds, sounds = power.reshape(-1, STEP_FRAMES, BANDS), samples.reshape(-1, STEP)
        loudest = GatedStep(False, max(measures[0]), max(measures[1]), min(measures[2]), max(measures[3]))
        if self._open_for <= 1 and not sounding.any() and not matters(loudest):
            self._open_for = 0
            self.heard.append(samples)
            self.heard.spectra.extend(spectra[-SPECTRA_STEPS:])
            self.heard.foreground.extend(foregrounds[-KEPT_STEPS:])
            yield loudest
            return
        ends, opens = (sounding * _FRAME_ENDS).max(axis=1).tolist(), []
        for end in ends:
            self._open_for = max(self._open_for - 1, (HANG_STEPS + 1) * (end > 0))
            opens.append(self._open_for > 0)
        heard, steps = self.heard, map(GatedStep, opens, *measures)
        for at, (step, end, sound, spectrum) in enumerate(zip(steps, ends, sounds, spectra, strict=True)):
            if end:
                self.sounded = heard.stop + end
            if not heard.coming:
                heard.coming.extend(foregrounds[at : [*opens, False].index(False, at + 1)])
            heard.append(sound)
            heard.spectra.append(spectrum)
            heard.foreground.append(heard.coming.popleft())
            heard.level_db = step.level_db
            yield step
