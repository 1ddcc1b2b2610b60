"""Prepare the stream: cut it into steps, bridge its gaps, take the steady background out, and gate it."""

from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from auricle.dsp import Floats, Samples
from auricle.dsp.background import BANDS, HOP, STEP_FRAMES, WINDOW, BackgroundSubtractor, mel_power
from auricle.dsp.gaps import GapBridge
from auricle.dsp.segments import ReturnMethod
from auricle.dsp.tones import find_tones, remove_tones

STEP = STEP_FRAMES * HOP
"""The samples for which a detector gives one score: 0.48 s."""
HISTORY_STEPS = 65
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
RISE_DB, SWING_DB = 8.0, 4.5
"""A loud step rises over the background by the first, and over its own quietest frames by the second. A voice or a
cough starts and stops, while a fan only swells."""
PULSE_DB = 7.0
"""This swing is enough alone: fast beeps leave no pause in which the background could be heard."""
MAX_SPIKE_DB = 15.0
"""The loudest frame of a tick or a drip stands further than this over the level that it holds."""

GAP_DB = -110.0
"""No microphone is as silent as this, not even a faint one in 16 bits."""

_FRAME_ENDS = np.arange(HOP, STEP + 1, HOP)
_LOW_HELD_PEAK = np.array([1, -LOUD_FRAMES, -1])
_MOST_AT_ONCE = 64 * STEP


class RecentSound:
    """Hold what a detector may look at: the latest steps, as samples and as spectra. Positions are samples."""

    def __init__(self) -> None:
        self.stop = 0
        self.samples: deque[Samples] = deque(maxlen=HISTORY_STEPS)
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

    @property
    def start(self) -> int:
        """The position of the oldest sample that is still held."""
        return self.stop - len(self.samples) * STEP

    def read(self, start: int, stop: int) -> Samples:
        """Copy as much of `start:stop` as is held."""
        first, offset = divmod(max(0, start - self.start), STEP)
        steps = np.concatenate([np.empty(0, np.float32), *islice(self.samples, first, None)])
        return steps[offset:][: max(0, stop - max(start, self.start))]

    def without_tones(self, length: int) -> Samples:
        """Read the latest `length` samples with steady tones notched out, and silence before the stream's start."""
        if self.stop - self._tones_at >= TONE_VIEW or self.stop <= TONE_VIEW:
            self._tones, self._tones_at = find_tones(self.read(self.stop - TONE_VIEW, self.stop)), self.stop
        samples = remove_tones(self.read(self.stop - length, self.stop), self._tones)
        return samples if len(samples) == length else np.pad(samples, (length - len(samples), 0))


class GatedStep(NamedTuple):
    """One step of the stream."""

    is_open: bool
    is_loud: bool
    """Something clearly sounds in it, which the safety net counts."""
    level_db: float
    """The level of its `LOUD_FRAMES` loudest frames, background and all."""


def _is_loud(rise_db: float, levels_db: list[float]) -> bool:
    low_db, held_db, peak_db = levels_db
    return peak_db - held_db < MAX_SPIKE_DB and held_db - low_db > (SWING_DB if rise_db > RISE_DB else PULSE_DB)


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

    def steps(self, samples: Samples, is_awake: Callable[[], bool] = lambda: True) -> Iterator[GatedStep]:
        """Add each step of `samples`, which holds whole ones, to `heard`, and yield it.

        Steps that are all closed and not loud are yielded as one, unless their listener `is_awake`.
        """
        for start in range(0, len(samples), _MOST_AT_ONCE):
            yield from self._steps(samples[start : start + _MOST_AT_ONCE], is_awake)

    def last_step(self, samples: Samples) -> GatedStep:
        """Fill up the stream's last samples with silence. All else rises over that, so it dates no new sound."""
        before, was_sounding = self.sounded, self.sounded == self.heard.stop
        (step,) = self.steps(np.pad(samples, (0, STEP - len(samples))))
        if not was_sounding:
            self.sounded = before
        return step

    def _steps(self, samples: Samples, is_awake: Callable[[], bool]) -> Iterator[GatedStep]:
        heard, joined = self.heard, np.concatenate((self._overlap, samples))
        self._overlap, sounds = joined[len(samples) :], joined[len(self._overlap) :].reshape(-1, STEP)
        spectra = mel_power(joined).reshape(-1, STEP_FRAMES, BANDS)
        power, rise_db, level_db = self._background.feed(self._bridge.feed(spectra.copy().reshape(-1, BANDS)))
        sounding = (self._search.feed(rise_db)[1] >= 0).reshape(-1, STEP_FRAMES)
        rises, levels = rise_db.reshape(-1, STEP_FRAMES), level_db.reshape(-1, STEP_FRAMES)
        rises.sort()
        levels.sort()
        levels_db, foregrounds = levels.take(_LOW_HELD_PEAK, axis=1).tolist(), power.reshape(spectra.shape)
        louds = list(map(_is_loud, rises[:, -LOUD_FRAMES].tolist(), levels_db))
        if self._open_for <= 1 and not (any(louds) or sounding.any() or is_awake()):
            self._open_for, heard.stop = 0, heard.stop + len(samples)
            heard.samples.extend(sounds)
            heard.spectra.extend(spectra[-SPECTRA_STEPS:])
            heard.foreground.extend(foregrounds[-KEPT_STEPS:])
            yield GatedStep(False, False, levels_db[-1][1])
            return
        ends, opens = (sounding * _FRAME_ENDS).max(axis=1).tolist(), []
        for end in ends:
            self._open_for = HANG_STEPS + 1 if end else max(0, self._open_for - 1)
            opens.append(self._open_for > 0)
        for at, end in enumerate(ends):
            if end:
                self.sounded = heard.stop + end
            if not heard.coming:
                heard.coming.extend(foregrounds[at : [*opens, False].index(False, at + 1)])
            heard.stop, heard.level_db = heard.stop + STEP, levels_db[at][1]
            heard.samples.append(sounds[at])
            heard.spectra.append(spectra[at])
            heard.foreground.append(heard.coming.popleft())
            yield GatedStep(opens[at], louds[at], heard.level_db)
