"""Know a smoke or carbon monoxide alarm by its tone and its rhythm. No model takes part.

A tone alone is no alarm, since music and appliances have many. So the strongest pure tone of each range is followed
through time, and held against the rhythms that alarms are built to give.
"""

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from auricle.dsp import RATE, Floats
from auricle.dsp.background import HOP, band_at
from auricle.dsp.rhythms import BurstMatch, BurstSearch, ToneFollower, beeping_regularity
from auricle.lexicon.cry.features import SPECTRA_STEPS, STEP, RecentSound
from auricle.lexicon.events import AlarmSound, Event

LOOK, VIEW = 4 * STEP, SPECTRA_STEPS * STEP
"""Every 1.9 s, the last 7.7 s are searched."""
CLEAR_MATCH, FAINT_MATCH, REGULARITY = 0.82, 0.6, 0.62
"""The least score of a burst in a series of two, of one in a series of three, and of fast beeping."""
LEAST_SHARE, LONE_SHARE = 0.3, 0.45
"""The share of its range's tones that a band needs to be searched at all, and to match faintly. A voice wanders over
the bands, even a toy's that keeps time."""
SAME_TEMPO, JITTER = 1.11, RATE // 8
"""By what factor the bursts of one alarm may seem to differ in length, and by how many samples in their spacing."""
FAST_PERIODS, FAST_DUTY = (5, 35), 0.4
"""Fast beeping repeats every 0.1 to 0.7 s, and sounds for this share of each second."""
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
        self._follower = ToneFollower([(horn.low, horn.high) for horn in HORNS], VIEW // HOP)
        patterns = [(rhythm.beeps, rhythm.length, rhythm.quiet) for rhythm in RHYTHMS]
        self._search = BurstSearch(self._follower.envelopes, patterns, ends=LOOK // HOP)
        self._looked = self._onset = 0
        self._sounded = self._heard = self._told = -REPEAT
        self._bursts: dict[tuple[int, int], deque[BeepBurst]] = defaultdict(lambda: deque(maxlen=8))
        """The latest bursts of each horn and rhythm, by their numbers."""

    def is_awake(self, now: int) -> bool:
        """Say whether an alarm may be sounding. Fast beeps soon pass for the background, so the gate cannot tell."""
        return now - self._sounded <= VIEW + LOOK or now - self._heard <= ENDS_AFTER

    def hear(self, heard: RecentSound, *, sounding: bool) -> list[Event]:
        """Hear the latest step, in which something was `sounding` over the background, or not."""
        now = heard.stop
        if sounding:
            self._sounded = now
        if now % LOOK or not self.is_awake(now):
            return []
        if not (found := list(self._alarms(heard))):
            return []
        label, start, score = max(found, key=lambda alarm: (alarm[0] != "alarm", alarm[2]))
        if now - self._heard > ENDS_AFTER:
            self._onset, self._told = max(0, start), -REPEAT
        self._heard = now
        if now - self._told < REPEAT - LOOK:
            return []
        self._told = now
        return [AlarmSound(self._onset / RATE, now / RATE, label, score)]

    def _alarms(self, heard: RecentSound) -> Iterator[tuple[str, int, float]]:
        """Yield the label, start and score of each alarm that the strongest tone of a range has just shown."""
        now, envelopes = heard.stop, self._follower.envelopes
        fresh, self._looked = list(heard.spectra)[(self._looked - now) // STEP :], now
        tones, least = self._follower.feed(np.concatenate(fresh)), []
        for horn, (_, share, _) in zip(HORNS, tones, strict=True):
            least.append(horn.match if share >= LONE_SHARE else CLEAR_MATCH if share > LEAST_SHARE else math.inf)
        for at, pattern, match in self._search.find(least):
            if _pauses(envelopes[at], match, rhythm := RHYTHMS[pattern]):
                burst, earlier = BeepBurst(now - match.age * HOP, int(tones[at][0]), match), self._bursts[at, pattern]
                if series := _series(earlier, burst, rhythm):
                    yield rhythm.label, series[0].start, min(each.match.score for each in series)
                earlier.append(burst)
        for at, (_, share, duty) in enumerate(tones):
            is_unbroken = duty >= FAST_DUTY and share > LEAST_SHARE
            if is_unbroken and (label := HORNS[at].fast):
                score = beeping_regularity(envelopes[at], periods=FAST_PERIODS)
                if score >= REGULARITY:
                    yield label, now - VIEW, score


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
