"""Gather one episode of crying in a few stretches, however long it lasts, and work out the hint at its need."""

from itertools import pairwise
from typing import Protocol

import numpy as np

from auricle.dsp import RATE, Samples
from auricle.lexicon.cry.bank import TAKE_BURSTS, Take, encode, key_of
from auricle.lexicon.cry.bursts import Burst, bursts_of, find_bursts
from auricle.lexicon.cry.care import Context
from auricle.lexicon.cry.features import RecentSound
from auricle.lexicon.cry.fingerprints import VIEW, Fingerprint, fingerprint_of
from auricle.lexicon.cry.matching import NeedMatcher, Vote
from auricle.lexicon.cry.settings import MethodSettings
from auricle.lexicon.cry.strategies import verdict
from auricle.lexicon.events import NEEDS, UNSURE, CryEnded, CryNeed, Event

STRETCH = 6 * RATE
STRETCHES = 3
LULL = 2 * RATE
"""After this long without crying, what has been gathered is weighed without waiting for more."""
MAX_BREATH = round(1.5 * RATE)


def find_onset(heard: RecentSound, earliest: int, method: MethodSettings) -> int:
    """Find where the latest run of bursts began, looking no further back than `earliest`."""
    earliest = max(earliest, heard.start)
    bursts = find_bursts(heard.read(earliest, heard.stop), method)
    after_pauses = [burst.start for before, burst in pairwise(bursts) if burst.start - before.stop > MAX_BREATH]
    return earliest + max(after_pauses, default=bursts[0].start if bursts else 0)


class CryEpisode:
    """Gather the sound of an episode for its hint. Positions are samples of the stream."""

    def __init__(self, heard: RecentSound, onset: int) -> None:
        self.onset, self.cried = onset, heard.stop
        self.end = heard.stop
        # It starts with all that the detector had in view, which `not-a-cry` must know again.
        self._sound = heard.read(min(onset, heard.stop - VIEW), heard.stop)
        self._fresh = max(0, len(self._sound) - (heard.stop - onset))
        self._stretches = 0

    def extend(self, heard: RecentSound, sounded: int) -> None:
        """Note that the baby is still crying, and was last heard at `sounded`."""
        if self._stretches < STRETCHES:
            latest = heard.read(max(self.cried, heard.stop - VIEW), heard.stop)
            self._sound = np.concatenate((self._sound, latest))
        self.cried, self.end = heard.stop, max(self.end, sounded)

    def take_stretch(self, now: int, *, last: bool = False) -> tuple[Samples, int] | None:
        """Return all the sound so far and where its new part begins, or None if it is not time for a hint."""
        waiting = len(self._sound) - self._fresh
        if waiting < STRETCH and not (waiting and (last or now - self.cried >= LULL)):
            return None
        fresh, self._fresh = self._fresh, len(self._sound)
        self._stretches += 1
        return self._sound, fresh


class ReferenceSource(Protocol):
    """Supply what the parent has taught and logged."""

    matcher: NeedMatcher
    quieted: list[Fingerprint]

    def context(self) -> Context:
        """Return what the care log says at this moment."""

    def reload(self) -> list[Event]:
        """Take up any change, and return the faults that this met or ended."""

    def keep(self, key: str, samples: Samples) -> None:
        """Store an episode's sound, if the parent wants that."""


class NeedEstimator:
    """Work out an episode's hint, which firms up as more is heard. Only one thread at a time calls `hear`."""

    def __init__(self, onset_s: float, method: MethodSettings, references: ReferenceSource) -> None:
        self._onset_s, self._method, self._references = onset_s, method, references
        self._bursts: list[Burst] = []
        self._votes: list[Vote] = []
        self._key = ""
        self._latest = (UNSURE, 0.0, b"")

    def hear(self, samples: Samples, fresh: int, now_s: float) -> list[Event]:
        """Weigh the episode's sound from `fresh` on. Returns the hint if it is the first, or has changed."""
        bursts = bursts_of(samples[fresh:], self._method, TAKE_BURSTS)
        self._bursts += bursts
        self._votes += map(self._references.matcher.vote, bursts)
        context = self._references.context()
        votes = self._votes or [Vote(np.zeros(len(NEEDS), np.float32), 1)]
        found = verdict(votes, self._method, context.shifts)
        label = NEEDS[found.leader] if found.outcome == "conclusive" and self._votes else UNSURE
        is_news = not self._key or label != self._latest[0]
        self._key = self._key or key_of(samples.tobytes())
        longest = sorted(self._bursts, key=lambda burst: -burst.seconds)[:TAKE_BURSTS]
        evidence = encode([Take(self._key, UNSURE, tuple(longest), fingerprint_of(samples))])
        score = float(found.scores[found.leader])
        self._latest = (label, score, evidence)
        self._references.keep(self._key, samples)
        needs = dict(zip(NEEDS, found.scores.tolist(), strict=True))
        event = CryNeed(self._onset_s, now_s, label, score, needs, context.reasons, evidence=evidence)
        return [event] if is_news else []

    def ended(self, end_s: float) -> list[Event]:
        """Return the episode's `cry_ended`, with the hint as it stands."""
        label, score, evidence = self._latest
        return [CryEnded(self._onset_s, end_s, label, score, evidence=evidence)]
