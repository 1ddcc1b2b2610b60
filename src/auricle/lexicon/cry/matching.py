"""Score a burst for each need: SRA and a match of the voice against every reference, then the k nearest."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from auricle.dsp import Floats
from auricle.dsp.sra import StringBank, symbol_similarities
from auricle.lexicon.cry.bank import Take, decode
from auricle.lexicon.cry.bursts import VOICE_SIZE, Burst
from auricle.lexicon.cry.settings import MethodSettings
from auricle.lexicon.events import NEEDS
from auricle.lexicon.runtime import MODELS, shipped_weights

STARTER = MODELS / "cry-starter.npz"
VOICE_SPACE = MODELS / "cry-voices.npz"
STARTER_WEIGHT = 0.25
"""A stranger's cry tells little, so a likeness to one counts for this much of a likeness to the baby's own."""
MIN_NEEDS = 2
"""While only one need has been taught, every cry of that baby resembles it, so none is named."""
_STRINGS_GAIN, _VOICE_GAIN = 6.0, 2.4
_STRINGS_BESIDE_VOICE = 0.8


@cache
def starter_takes() -> list[Take]:
    """Load the strangers' cries that ship with Auricle."""
    return decode(STARTER.read_bytes(), STARTER)


def _directions(bursts: Sequence[Burst]) -> Floats:
    """Place bursts as unit vectors where one baby's bursts spread evenly, so that what differs is the voice."""
    space = shipped_weights(VOICE_SPACE.name)
    placed = (np.array([burst.voice for burst in bursts]).reshape(-1, VOICE_SIZE) - space["mean"]) @ space["whitening"]
    return np.asarray(placed / (np.linalg.norm(placed, axis=1, keepdims=True) + 1e-9), np.float32)


class BurstBank:
    """Hold the bursts of the starter bank and of some further takes, ready to be compared with."""

    def __init__(self, takes: Sequence[Take]) -> None:
        starter = starter_takes()
        self._strangers = sum(len(take.bursts) for take in starter)
        bursts = [burst for take in (*starter, *takes) for burst in take.bursts]
        self.owners = np.array([at for at, take in enumerate((*starter, *takes), -len(starter)) for _ in take.bursts])
        """For each burst, the index of its take; those of the starter bank are negative."""
        self._invariants = StringBank([burst.invariants for burst in bursts])
        self._symbols = [burst.symbols for burst in bursts]
        self._voices = _directions(bursts)

    def likeness(self, burst: Burst, kind: str) -> Floats:
        """Compare with each burst of the bank, in standard deviations above the likeness to strangers' cries."""
        if kind == "invariants":
            raw = self._invariants.similarities(burst.invariants)
        elif kind == "symbols":
            raw = symbol_similarities(burst.symbols, self._symbols)
        else:
            raw = self._voices @ _directions([burst])[0]
        strangers = raw[: self._strangers]
        return np.asarray((raw - strangers.mean()) / (strangers.std() + 1e-3), np.float32)


def gains(method: MethodSettings) -> dict[str, float]:
    """Return the log-odds that one standard deviation of each kind of likeness is worth. Fusion adds them up."""
    strings = ("invariants", "symbols") if method.representation == "both" else (method.representation,)
    each = (_STRINGS_BESIDE_VOICE if method.voice else _STRINGS_GAIN) / len(strings)
    return dict.fromkeys(strings, each) | ({"voice": _VOICE_GAIN} if method.voice else {})


def nearest(likeness: Floats, classes: NDArray[np.int64], count: int, method: MethodSettings) -> Floats:
    """Score each of `count` classes. A averages the k best overall by class; B, the k best of each class."""
    best = slice(method.neighbours or None)
    order = np.argsort(-likeness, kind="stable")[best if method.classifier == "A" else slice(None)]
    ranked, among = likeness[order], classes[order]
    own = (ranked[among == number][best] for number in range(count))
    return np.array([values.mean() if len(values) else 0 for values in own], np.float32)


@dataclass(frozen=True)
class Vote:
    """One burst's log-odds for each class, and its length. Without `may_name`, no verdict is conclusive."""

    log_odds: Floats
    seconds: float
    may_name: bool = True


class NeedMatcher:
    """Score bursts against the starter bank and what the parent taught."""

    def __init__(self, taught: Sequence[Take], method: MethodSettings) -> None:
        self._taught, self._method = taught, method
        self._may_name = len({take.label for take in taught if take.bursts}) >= MIN_NEEDS

    @cached_property
    def _references(self) -> tuple[BurstBank, NDArray[np.int64], Floats]:
        """The bank, with each burst's need and weight. It waits for the first hint, which a quiet night never has."""
        bank = BurstBank(self._taught)
        needs = np.array([NEEDS.index(take.label) for take in (*starter_takes(), *self._taught) for _ in take.bursts])
        return bank, needs, np.where(bank.owners < 0, STARTER_WEIGHT, 1).astype(np.float32)

    def vote(self, burst: Burst) -> Vote:
        """Give the burst's log-odds for each need."""
        (bank, needs, weights), log_odds = self._references, np.zeros(len(NEEDS), np.float32)
        for kind, gain in gains(self._method).items():
            log_odds += gain * nearest(bank.likeness(burst, kind) * weights, needs, len(NEEDS), self._method)
        return Vote(log_odds, burst.seconds, self._may_name)
