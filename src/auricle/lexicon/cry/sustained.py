"""Tell of a sound that goes on without a cry alert. No detector catches every cry, so this is the safety net."""

from bisect import bisect_left, insort
from collections import deque
from typing import NamedTuple

from auricle.dsp import RATE
from auricle.lexicon.cry.detectors import Hearing
from auricle.lexicon.cry.features import STEP, GatedStep
from auricle.lexicon.cry.network import POOLED_STEPS, SoundSource
from auricle.lexicon.events import Event, SustainedSound

DURATION = 45 * RATE
MAX_PAUSE = 12 * RATE
"""A longer pause starts the count again. Music or noise may mask a voice, so under those it may be twice as long."""
MIN_SHARE, LATELY = 0.15, DURATION // 3
"""The share of steps that must be loud: in all of `DURATION`, and in its last third."""
LATEST, SPARSE_SHARE, SUSPECT = 60 * RATE, 0.03, 0.025
"""After this long one whimper every ten seconds will do, if the detector's score has been as high as `SUSPECT`."""
NEW_DB, MEMORY = 3.5, 4 * DURATION
"""A step is new if it stands this far over nine in ten of a told sound's steps, of which so long is remembered."""
DENSE_SHARE = 0.5
"""So is any step of a sound that fills this share of the time, and twice as much as the told one did."""
PLAYING_STEPS = 28
"""Something is playing if this many steps of `DURATION`, three in ten, were loud and nothing like a cry."""
_VOICE, _MUSIC, _NOISE, _OTHER = SoundSource


class LoudStep(NamedTuple):
    end: int
    level_db: float
    source: SoundSource
    may_be_played: bool
    """The model took it for music or noise, yet a little for a cry, with nothing playing: a faint whimper, maybe."""


class ToldSound:
    """Remember how loud a sound has been since it was told, so that a new one over it can be told too."""

    def __init__(self, steps: list[tuple[int, float]]) -> None:
        """`steps` are the end and the level of each loud step that was told."""
        self._fresh, self._lately = deque(steps), deque(end for end, _ in steps)
        self._settled: deque[tuple[int, float]] = deque()
        """The older steps, against which a new one is held."""
        self._levels: list[float] = []
        """Their levels, in order."""
        self.last = self._told = steps[-1][0]

    def covers(self, now: int, level_db: float) -> bool:
        """Take in a step, and say whether it is more of the same: neither louder, nor far more frequent.

        The latest `DURATION` is left out of the comparison, or a new sound would become usual before it was told.
        """
        fresh, settled, lately, levels, self.last = self._fresh, self._settled, self._lately, self._levels, now
        fresh.append((now, level_db))
        lately.append(now)
        while lately[0] <= now - LATELY:
            lately.popleft()
        while settled and settled[0][0] < now - MEMORY:
            del levels[bisect_left(levels, settled.popleft()[1])]
        until = max(self._told, now - DURATION, (settled or fresh)[0][0])
        while fresh and fresh[0][0] <= until:
            settled.append(step := fresh.popleft())
            insort(levels, step[1])
        share = len(levels) * STEP / (until - settled[0][0] + STEP)
        is_denser = len(lately) * STEP / LATELY >= max(DENSE_SHARE, 2 * share)
        return not is_denser and level_db < levels[len(levels) * 9 // 10] + NEW_DB

    def announce(self, now: int, level_db: float) -> None:
        """Take in a step that the parent knows of, however loud it is."""
        self.covers(now, level_db)
        self._told = now


class SustainedSoundDetector:
    """Give `sustained_sound` once for each sound that goes on. Music and sleep sounds do not count.

    Voices and other sounds are remembered apart, so that neither uses up the net for the other. A cry alert counts as
    a told voice. What was told is forgotten after `end_after_s` without it. Positions are samples of the stream.
    """

    def __init__(self, end_after_s: float) -> None:
        self.end_after_s = end_after_s
        self._loud: deque[LoudStep] = deque()
        """The loud steps of the last `DURATION` that nothing told covers."""
        self._harmless: deque[int] = deque(maxlen=PLAYING_STEPS)
        """Where the latest loud steps ended that were nothing like a cry."""
        self._told: dict[SoundSource, ToldSound] = {}
        self._onset = self._told_onset = 0
        self._masked = self._masked_since = -DURATION
        """Where the latest step of music or noise ended, and where the first of its run did."""
        self._suspected = False

    def seconds(self, now: int) -> float:
        """Return how long the sound that was told, or else the one being counted, has lasted. 0 if there is none."""
        if not all(self._has_ended(told, now) for told in self._told.values()):
            return (now - self._told_onset) / RATE
        return (now - self._onset) / RATE if self._is_counting(now) else 0.0

    def hear(self, step: GatedStep, now: int, hearing: Hearing, *, crying: bool) -> list[Event]:
        """Hear the step that ends at `now`. `crying` says that the cry alert has been raised."""
        is_playing = len(self._harmless) == PLAYING_STEPS and now - self._harmless[0] <= DURATION
        heard_as, may_be_cry = hearing.source, hearing.score >= SUSPECT
        if may_be_cry and (heard_as == _VOICE or not is_playing):
            self._suspected = True
        if not step.is_loud:
            return []
        if not may_be_cry:
            self._harmless.append(now)
        if heard_as in (_MUSIC, _NOISE) and (is_playing or not may_be_cry):
            self._hear_played(now, is_playing=is_playing)
            return []
        source = _OTHER if heard_as == _OTHER else _VOICE
        self._forget_ended(now)
        if crying:
            self._hear_crying(now, step.level_db)
            return []
        if source in self._told and self._told[source].covers(now, step.level_db):
            return []
        if not self._is_counting(now):
            self._loud.clear()
            # The model needs a few steps to know a sound, and may take its very start for a tick.
            first = self._masked_since if now - self._masked_since <= POOLED_STEPS * STEP else now
            self._onset, self._suspected = first - STEP, False
        self._loud.append(LoudStep(now, step.level_db, source, heard_as != source))
        while self._loud[0].end <= now - DURATION:
            self._loud.popleft()
        return self._tell(now) if self._has_lasted(now) else []

    def _has_ended(self, told: ToldSound, now: int) -> bool:
        return now - told.last > max(MAX_PAUSE, self.end_after_s * RATE)

    def _forget_ended(self, now: int) -> None:
        for source, told in tuple(self._told.items()):
            if self._has_ended(told, now):
                del self._told[source]

    def _is_counting(self, now: int) -> bool:
        last = self._loud[-1].end if self._loud else None
        return last is not None and now - last <= (2 if self._masked > last else 1) * MAX_PAUSE

    def _hear_played(self, now: int, *, is_playing: bool) -> None:
        """Note a step of music or noise. Once that goes on, its first notes were no whimpers after all."""
        self._masked_since = self._masked_since if now - self._masked <= MAX_PAUSE else now
        self._masked = now
        if is_playing and any(step.may_be_played for step in self._loud):
            self._loud, self._suspected = deque(step for step in self._loud if not step.may_be_played), False

    def _hear_crying(self, now: int, level_db: float) -> None:
        if not self._told:
            self._told_onset = now - STEP
        if _VOICE in self._told:
            self._told[_VOICE].announce(now, level_db)
        else:
            self._told[_VOICE] = ToldSound([(now, level_db)])
        self._loud.clear()

    def _has_lasted(self, now: int) -> bool:
        if now - self._onset < DURATION:
            return False
        share = len(self._loud) * STEP / DURATION
        is_whimpering = self._suspected and not self._told and now - self._onset >= LATEST and share >= SPARSE_SHARE
        lately = (step.end > now - LATELY for step in self._loud)
        return is_whimpering or (share >= MIN_SHARE and sum(lately) * STEP / LATELY >= MIN_SHARE)

    def _tell(self, now: int) -> list[Event]:
        share = min(1.0, len(self._loud) * STEP / DURATION)
        for source in (_VOICE, _OTHER):
            own = [(step.end, step.level_db) for step in self._loud if step.source == source]
            if 4 * len(own) >= len(self._loud):
                self._told[source] = ToldSound(own)
        self._told_onset = self._onset
        self._loud.clear()
        return [SustainedSound(self._onset / RATE, now / RATE, "sound", share)]
