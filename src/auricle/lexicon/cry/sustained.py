"""Tell of a sound that goes on without a cry alert. No detector catches every cry, so this is the safety net."""

from collections import deque

from auricle.dsp import RATE
from auricle.lexicon.cry.features import STEP, GatedStep
from auricle.lexicon.events import Event, SustainedSound

DURATION = 45 * RATE
MAX_PAUSE = 12 * RATE
"""A longer pause starts the count again."""
MIN_SHARE = 0.15
"""The share of steps that must be loud: in all of `DURATION`, and in its last third."""
LATEST, SPARSE_SHARE, SUSPECT = 60 * RATE, 0.03, 0.025
"""After this long one whimper every ten seconds will do, if the detector's score has been as high as `SUSPECT`."""
RISE_DB, SWING_DB = 8.0, 4.5
"""A loud step passes both. A voice or a cough starts and stops, while a fan or the sound of waves only swells."""
PULSE_DB = 7.0
"""This swing is enough alone: fast beeps leave no pause in which the background could be heard."""
MAX_SPIKE_DB = 15.0
"""A tick or a drip dies away faster than this."""


def is_loud(step: GatedStep) -> bool:
    """Say whether something clearly sounds in a step."""
    return step.spike_db < MAX_SPIKE_DB and step.swing_db > (SWING_DB if step.rise_db > RISE_DB else PULSE_DB)


class SustainedSoundDetector:
    """Give `sustained_sound` once in an episode of sound, unless a cry was announced in it.

    After either has been told, the episode ends with `end_after_s` of quiet. Positions are samples of the stream.
    """

    def __init__(self, end_after_s: float) -> None:
        self._end_after = max(MAX_PAUSE, round(end_after_s * RATE))
        self._loud: deque[int] = deque()
        """Where each loud step of the last `DURATION` ended."""
        self._onset = 0
        self._told = self._suspected = False

    def seconds(self, now: int) -> float:
        """Return how long the present episode of sound has lasted, or 0 if there is none."""
        if not self._loud or now - self._loud[-1] > (self._end_after if self._told else MAX_PAUSE):
            return 0.0
        return (now - self._onset) / RATE

    def hear(self, step: GatedStep, now: int, *, score: float, crying: bool) -> list[Event]:
        """Hear the step that ends at `now`. `score` is the detector's, and `crying` says that it has alerted."""
        self._suspected |= score >= SUSPECT
        if not is_loud(step):
            return []
        if not self.seconds(now):
            self._loud.clear()
            self._onset, self._told, self._suspected = now - STEP, False, False
        self._loud.append(now)
        while self._loud[0] <= now - DURATION:
            self._loud.popleft()
        self._told |= crying
        if self._told or now - self._onset < DURATION:
            return []
        share = min(1.0, len(self._loud) * STEP / DURATION)
        lately = sum(end > now - DURATION // 3 for end in self._loud) * STEP / (DURATION // 3)
        is_whimpering = self._suspected and now - self._onset >= LATEST and share >= SPARSE_SHARE
        self._told = is_whimpering or min(share, lately) >= MIN_SHARE
        return [SustainedSound(self._onset / RATE, now / RATE, "sound", share)] if self._told else []
