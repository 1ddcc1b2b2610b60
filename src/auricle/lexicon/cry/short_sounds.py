"""Tell of a child who calls, or of any short sound, for the parents who ask for that."""

from auricle.dsp import RATE
from auricle.lexicon.cry.detectors import Hearing
from auricle.lexicon.cry.features import STEP, GatedStep
from auricle.lexicon.cry.network import SoundSource
from auricle.lexicon.cry.settings import ShortSounds
from auricle.lexicon.events import Event, ShortSound

SURE_VOICE = 0.985
WAIT = 8 * STEP
"""A sound is told this long after its start, since the start of a cry sounds like a call. A cry alert replaces it."""
EPISODE_ENDS = 60 * RATE
"""Sounds that come closer together than this are one episode."""


class ShortSoundDetector:
    """Give `short_sound` once an episode, for the sounds that are `wanted`. Positions are samples of the stream."""

    def __init__(self, wanted: ShortSounds) -> None:
        self.wanted = wanted
        self.onset: int | None = None
        """Where the sound that waits to be told began."""
        self._sounded = -EPISODE_ENDS
        self._voice = 0.0

    def hear(self, step: GatedStep, now: int, hearing: Hearing, *, crying: bool) -> list[Event]:
        """Hear the step that ends at `now`. `crying` says that the cry alert has been raised."""
        if crying or self.wanted == "off":
            self.onset, self._sounded = None, now if crying else self._sounded
            return []
        is_other = self.wanted == "all" and step.is_loud and hearing.source in (SoundSource.VOICE, SoundSource.OTHER)
        if hearing.voice >= SURE_VOICE or is_other:
            if now - self._sounded >= EPISODE_ENDS:
                self.onset, self._voice = now - STEP, 0.0
            self._sounded, self._voice = now, max(self._voice, hearing.voice)
        return self.flush(now) if self.onset is not None and now - self.onset >= WAIT else []

    def flush(self, now: int) -> list[Event]:
        """Tell of the sound that waits, if there is one."""
        onset, self.onset = self.onset, None
        if onset is None:
            return []
        label, score = ("voice", self._voice) if self._voice >= SURE_VOICE else ("sound", 1 - self._voice)
        return [ShortSound(onset / RATE, now / RATE, label, score)]
