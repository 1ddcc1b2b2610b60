"""Turn the bursts' votes into a verdict on the episode, by two criteria and three strategies (Diaconescu et al.)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cmp_to_key
from typing import Literal

import numpy as np

from auricle.dsp import Floats
from auricle.lexicon.cry.matching import Vote
from auricle.lexicon.cry.settings import Criterion, MethodSettings

Outcome = Literal["conclusive", "inconclusive", "rejected"]


@dataclass(frozen=True)
class Verdict:
    """The class that leads, whether that is enough to name it, and each class's score. The scores add up to 1."""

    outcome: Outcome
    leader: int
    scores: Floats


def relevance(votes: Sequence[Vote], criterion: Criterion, prior: Floats | float = 0) -> Floats:
    """Give each class's share under one criterion. A cry's bursts are much alike, so votes are averaged, not added."""
    weights = [vote.seconds for vote in votes] if criterion == "length" else None
    log_odds = np.average([vote.log_odds for vote in votes], axis=0, weights=weights) + prior
    odds = np.exp(log_odds - log_odds.max())
    return np.asarray(odds / odds.sum(), np.float32)


def verdict(votes: Sequence[Vote], method: MethodSettings, prior: Floats | float = 0) -> Verdict:
    """Judge the votes by the method's strategy. `prior` is added to their log-odds."""
    shares = np.array([relevance(votes, criterion, prior) for criterion in method.criteria])
    if method.strategy == "minca":
        found = minca(shares, min_margin=method.min_margin)
    else:
        found = (fulea if method.strategy == "fulea" else rusu)(shares, min_score=method.min_score)
    if found.outcome == "conclusive" and not all(vote.may_name for vote in votes):
        return replace(found, outcome="inconclusive")
    return found


def fulea(shares: Floats, *, min_score: float) -> Verdict:
    """Take the criteria in turn, until one is conclusive. A later one may only confirm the first one's leader."""
    leader = int(shares[0].argmax())
    for row in shares:
        if row.argmax() != leader:
            return Verdict("rejected", leader, shares[0])
        if row[leader] > min_score:
            return Verdict("conclusive", leader, row)
    return Verdict("inconclusive", leader, shares[0])


def minca(shares: Floats, *, min_margin: float) -> Verdict:
    """Order the classes by the first criterion that parts them by the margin. The first must so lead the next."""

    def behind(one: int, other: int) -> int:
        return next((int(np.sign(gap)) for gap in shares[:, other] - shares[:, one] if abs(gap) > min_margin), 0)

    first, second = sorted(np.argsort(-shares[0], kind="stable").tolist(), key=cmp_to_key(behind))[:2]
    return Verdict("conclusive" if behind(first, second) else "rejected", first, shares.mean(axis=0))


def rusu(shares: Floats, *, min_score: float) -> Verdict:
    """Add the criteria. The leader must pass the threshold."""
    scores = shares.mean(axis=0)
    return Verdict("conclusive" if scores.max() > min_score else "inconclusive", int(scores.argmax()), scores)
