"""The hint for one episode, which firms up as more of it is heard."""

from typing import Protocol

import numpy as np

from auricle.dsp import Samples
from auricle.lexicon.cry.bank import TAKE_BURSTS, Take, encode, key_of
from auricle.lexicon.cry.bursts import Burst, bursts_of
from auricle.lexicon.cry.care import Context
from auricle.lexicon.cry.matching import NeedMatcher, Vote
from auricle.lexicon.cry.prints import Print, print_of
from auricle.lexicon.cry.settings import MethodSettings
from auricle.lexicon.cry.strategies import verdict
from auricle.lexicon.events import NEEDS, UNSURE, CryEnded, CryNeed, Event


class Knowledge(Protocol):
    """What the parent has taught and logged."""

    matcher: NeedMatcher
    quieted: list[Print]

    def context(self) -> Context:
        """What the care log says at this moment."""

    def reload(self) -> list[Event]:
        """Take up any change, and return the faults that this met or ended."""

    def keep(self, key: str, samples: Samples) -> None:
        """Store an episode's sound, if the parent wants that."""


class Hint:
    """Only one thread at a time calls `hear`."""

    def __init__(self, onset_s: float, method: MethodSettings, knowledge: Knowledge) -> None:
        self._onset_s, self._method, self._knowledge = onset_s, method, knowledge
        self._bursts: list[Burst] = []
        self._votes: list[Vote] = []
        self._key = ""
        self._latest = (UNSURE, 0.0, b"")

    def hear(self, samples: Samples, fresh: int, now_s: float) -> list[Event]:
        """Weigh the episode's sound from `fresh` on. Returns the hint if it is the first, or has changed."""
        bursts = bursts_of(samples[fresh:], self._method, TAKE_BURSTS)
        self._bursts += bursts
        self._votes += map(self._knowledge.matcher.vote, bursts)
        context = self._knowledge.context()
        votes = self._votes or [Vote(np.zeros(len(NEEDS), np.float32), 1)]
        found = verdict(votes, self._method, context.shifts)
        label = NEEDS[found.leader] if found.outcome == "conclusive" and self._votes else UNSURE
        is_news = not self._key or label != self._latest[0]
        self._key = self._key or key_of(samples.tobytes())
        longest = sorted(self._bursts, key=lambda burst: -burst.seconds)[:TAKE_BURSTS]
        evidence = encode([Take(self._key, UNSURE, tuple(longest), print_of(samples))])
        score = float(found.scores[found.leader])
        self._latest = (label, score, evidence)
        self._knowledge.keep(self._key, samples)
        needs = dict(zip(NEEDS, found.scores.tolist(), strict=True))
        event = CryNeed(self._onset_s, now_s, label, score, needs, context.reasons, evidence=evidence)
        return [event] if is_news else []

    def ended(self, end_s: float) -> list[Event]:
        label, score, evidence = self._latest
        return [CryEnded(self._onset_s, end_s, label, score, evidence=evidence)]
