"""Know a smoke or carbon monoxide alarm by its tone and its rhythm. No model takes part.

A tone alone is no alarm, since music and appliances have many. So the strongest pure tone of each range is followed
through time, and held against the rhythms that alarms are built to give.
"""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from auricle.dsp import RATE, Floats
from auricle.dsp.background import BANDS, HOP, WINDOW, band_at, mel_power
from auricle.dsp.blocks import History
from auricle.dsp.rhythms import BurstMatch, beeping_regularity, keep_tones, match_burst
from auricle.lexicon.cry.features import STEP
from auricle.lexicon.events import AlarmSound, Event

LOOK, VIEW = 4 * STEP, 16 * STEP
"""Every 1.9 s, the last 7.7 s are searched."""
CLEAR_MATCH, FAINT_MATCH, REGULARITY = 0.82, 0.6, 0.62
"""The least score of a burst in a series of two, of one in a series of three, and of fast beeping."""
LEAST_SHARE, LONE_SHARE = 0.3, 0.45
"""The share of its range's tones that a band needs to be searched at all, and to match faintly. A voice wanders over
the bands, even a toy's that keeps time."""
SAME_TEMPO, JITTER = 1.11, RATE // 8
"""By what factor the bursts of one alarm may seem to differ in length, and by how many samples in their spacing."""
FAST_PERIODS = (5, 35)
"""Fast beeping repeats every 0.1 to 0.7 s."""
REPEAT, ENDS_AFTER = 30 * RATE, 20 * RATE
"""An alarm is told again this often, and is over when it has not been heard for so long."""


class Rhythm(NamedTuple):
    """A burst of beeps, in frames of 20 ms: each one's length, the quiet on each side, and the whole cycle."""

    label: str
    beeps: int
    length: int
    quiet: int
    cycle: tuple[int, int]


RHYTHMS = (Rhythm("smoke", 3, 25, 50, (145, 400)), Rhythm("co", 4, 5, 75, (245, 350)))
"""Smoke's longest cycle leaves room for the spoken warning that some alarms give between their bursts."""


class Horn(NamedTuple):
    """A range of bands in which alarms sound, the least score of a burst there, and what fast beeping there means."""

    low: int
    high: int
    match: float
    fast: str | None


HORNS = (
    Horn(band_at(480), band_at(560), CLEAR_MATCH, None),
    Horn(band_at(1650), band_at(2300), FAINT_MATCH, "alarm"),
    Horn(band_at(2400), band_at(2850), FAINT_MATCH, "smoke"),
    Horn(band_at(2950), band_at(3700), FAINT_MATCH, "smoke"),
)
"""The low horn that is made for bedrooms shares its pitch with tunes. The range of the others is split in three, so
that a louder tone hides less of it."""


class BeepBurst(NamedTuple):
    start: int
    band: int
    match: BurstMatch


class AlarmDetector:
    """Give `alarm_sound` while an alarm sounds. It rests unless something has sounded lately. Positions are samples."""

    def __init__(self) -> None:
        self._tones: Floats = np.zeros((VIEW // HOP, BANDS), np.float32)
        self._looked = self._onset = 0
        self._sounded = self._heard = self._told = -REPEAT
        self._bursts: dict[tuple[Horn, Rhythm], deque[BeepBurst]] = defaultdict(lambda: deque(maxlen=8))

    def is_awake(self, now: int) -> bool:
        """Say whether an alarm may be sounding. Fast beeps soon pass for the background, so the gate cannot tell."""
        return now - self._sounded <= VIEW + LOOK or now - self._heard <= ENDS_AFTER

    def hear(self, heard: History, *, sounding: bool) -> list[Event]:
        """Hear the latest step, in which something was `sounding` over the background, or not."""
        now = heard.stop
        if sounding:
            self._sounded = now
        if now % LOOK or not self.is_awake(now):
            return []
        self._follow_tones(heard)
        found = [alarm for horn in HORNS for alarm in self._alarms_of(horn, now)]
        if not found:
            return []
        label, start, score = max(found, key=lambda alarm: (alarm[0] != "alarm", alarm[2]))
        if now - self._heard > ENDS_AFTER:
            self._onset, self._told = max(0, start), -REPEAT
        self._heard = now
        if now - self._told < REPEAT - LOOK:
            return []
        self._told = now
        return [AlarmSound(self._onset / RATE, now / RATE, label, score)]

    def _follow_tones(self, heard: History) -> None:
        length = min(heard.stop - self._looked, VIEW) + WINDOW - HOP
        samples = heard.read(heard.stop - length, heard.stop)
        tones = keep_tones(mel_power(np.concatenate((np.zeros(length - len(samples), np.float32), samples))))
        self._tones, self._looked = np.concatenate((self._tones[len(tones) :], tones)), heard.stop

    def _alarms_of(self, horn: Horn, now: int) -> Iterator[tuple[str, int, float]]:
        """Yield the label, start and score of each alarm that the strongest tone of a range has just shown."""
        powers = self._tones[:, horn.low : horn.high + 1].sum(axis=0).tolist()
        strongest, whole = max(powers), sum(powers)
        if strongest <= LEAST_SHARE * whole:
            return
        band = horn.low + powers.index(strongest)
        least = horn.match if strongest >= LONE_SHARE * whole else CLEAR_MATCH
        envelope = np.sqrt(self._tones[:, band])
        for rhythm in RHYTHMS:
            match = match_burst(
                envelope, beeps=rhythm.beeps, length=rhythm.length, quiet=rhythm.quiet, ends=LOOK // HOP
            )
            if match.score >= least and _pauses(envelope, match, rhythm):
                burst, earlier = BeepBurst(now - match.age * HOP, band, match), self._bursts[horn, rhythm]
                if series := _series(earlier, burst, rhythm):
                    yield rhythm.label, series[0].start, min(each.match.score for each in series)
                earlier.append(burst)
        if horn.fast and (score := beeping_regularity(envelope, periods=FAST_PERIODS)) >= REGULARITY:
            yield horn.fast, now - VIEW, score


def _pauses(envelope: Floats, match: BurstMatch, rhythm: Rhythm) -> bool:
    """Say whether the tone rests after a burst. Any three beeps of a pump that never does would pass for one."""
    length = round((2 * rhythm.beeps - 1) * rhythm.length * match.stretch)
    burst, after = np.split(envelope[-match.age :][: length + round(rhythm.quiet * match.stretch)], [length])
    return bool(2 * after.mean() < burst.mean())


def _series(earlier: Iterable[BeepBurst], burst: BeepBurst, rhythm: Rhythm) -> tuple[BeepBurst, ...]:
    """Find the bursts that make an alarm of `burst`: two that are clear, or three fainter ones that keep time."""
    for second in earlier:
        if not _follows(second, burst, rhythm):
            continue
        if min(second.match.score, burst.match.score) >= CLEAR_MATCH:
            return second, burst
        for first in earlier:
            if _follows(first, second, rhythm) and abs(first.start + burst.start - 2 * second.start) <= JITTER:
                return first, second, burst
    return ()


def _follows(before: BeepBurst, burst: BeepBurst, rhythm: Rhythm) -> bool:
    """Say whether two bursts are one alarm's: at one pitch and tempo, and one cycle apart."""
    slower, faster = sorted((before.match.stretch, burst.match.stretch), reverse=True)
    in_time = rhythm.cycle[0] <= (burst.start - before.start) / HOP <= rhythm.cycle[1]
    return in_time and abs(before.band - burst.band) <= 1 and slower <= SAME_TEMPO * faster
