"""Shift the hint by the time since a feed, a sleep or a change, at first by rules of thumb and then by feedback."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from auricle.dsp import Floats
from auricle.lexicon.events import NEEDS

CARE_KINDS = ("fed", "slept", "woke", "changed")
STALE_H = 12.0
"""After this long, it is likelier that the parent has stopped logging."""
MAX_SHIFT = 1.5
"""The widest gap that care opens between two needs: too little to name one with no help from the sound."""
_PHRASES = {"fed": "last fed", "slept": "fell asleep", "woke": "woke", "changed": "last changed"}
# For each need, hours since the care and the log-odds that they add.
_RULES: dict[str, dict[str, tuple[Sequence[float], Sequence[float]]]] = {
    "fed": {"hunger": ((0.5, 1.5, 3), (-0.8, 0, 1.0)), "burp": ((0.3, 1, 2), (0.7, 0, -0.4))},
    "slept": {"tired": ((0.3, 1, 2), (0.5, 0, -0.4))},
    "woke": {"tired": ((0.3, 1, 2), (-0.6, 0, 0.8))},
    "changed": {"discomfort": ((0.3, 1.5, 3.5), (-0.4, 0, 0.6))},
}
_RULES_WORTH = 6
"""The rules count as this many answers."""


@dataclass(frozen=True)
class Lesson:
    """A need that the parent named, and the hours since each kind of care at that cry."""

    need: str
    since_h: Mapping[str, float]


@dataclass(frozen=True)
class Context:
    """The log-odds to add to each need, and why."""

    shifts: Floats = field(default_factory=lambda: np.zeros(len(NEEDS), np.float32))
    reasons: tuple[str, ...] = ()


def hours_since(care: Sequence[tuple[str, float]], now: float) -> dict[str, float]:
    """Count the hours since each kind of care in a log of Unix times. Of `slept` and `woke`, only the later holds."""
    since = {kind: (now - at) / 3600 for kind, at in sorted(care, key=lambda entry: entry[1]) if at <= now}
    if "slept" in since and "woke" in since:
        del since["slept" if since["slept"] >= since["woke"] else "woke"]
    return {kind: since[kind] for kind in CARE_KINDS if since.get(kind, STALE_H) < STALE_H}


def context(since_h: Mapping[str, float], lessons: Sequence[Lesson]) -> Context:
    """Work out each need's shift from the hours since care and the parent's earlier answers."""
    usual = _frequencies(lessons, np.ones(len(lessons), np.float32), np.ones(len(NEEDS), np.float32))
    shifts, reasons = 0.5 * np.log(usual * len(NEEDS)), []
    for kind, hours in since_h.items():
        rule = np.array([np.interp(hours, *_RULES[kind].get(need, ((0,), (0,)))) for need in NEEDS])
        known = [lesson for lesson in lessons if kind in lesson.since_h]
        apart = np.log((np.array([lesson.since_h[kind] for lesson in known]) + 0.5) / (hours + 0.5))
        shifts += np.log(_frequencies(known, np.exp(-0.5 * (apart / 0.3) ** 2), usual * np.exp(rule)) / usual)
        reasons.append(f"{_PHRASES[kind]} {span(hours)} ago")
    if usual.max() > 2 / len(NEEDS):
        reasons.append(f"your commonest answer is {NEEDS[usual.argmax()]}")
    shifts = np.maximum(shifts - shifts.max(), -MAX_SHIFT)
    return Context((shifts - np.median(shifts)).astype(np.float32), tuple(reasons))


def span(hours: float) -> str:
    """Write a length of time, such as `3 h 10 min`."""
    whole, minutes = divmod(round(hours * 60), 60)
    return f"{whole} h {minutes} min" if whole and minutes else f"{whole} h" if whole else f"{minutes} min"


def _frequencies(lessons: Sequence[Lesson], weights: Floats, expected: Floats) -> Floats:
    counts = np.bincount(np.array([NEEDS.index(lesson.need) for lesson in lessons], int), weights, len(NEEDS))
    return np.asarray((counts + _RULES_WORTH * expected / expected.sum()) / (counts.sum() + _RULES_WORTH), np.float32)
