"""Measure how well the need is told from the sound when no baby is ever compared with itself."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from auricle.lexicon.cry.bank import Take
from auricle.lexicon.cry.matching import BurstBank, Vote, gains, nearest
from auricle.lexicon.cry.settings import MethodSettings
from auricle.lexicon.cry.strategies import Verdict, verdict

Numbers = NDArray[np.int64]
REFERENCES_A_LABEL = 15
"""So that the cost grows with the recordings and not with their square, and a common label does not swamp the rest."""
DRAWS = 2000


class Trial:
    """Compare every take with references from the other babies, once for each kind of likeness."""

    def __init__(
        self, takes: Sequence[Take], babies: Sequence[str], kinds: Iterable[str], advance: Callable[[], None] | None
    ) -> None:
        self.labels = sorted({take.label for take in takes})
        self.truths = np.array([self.labels.index(take.label) for take in takes])
        self.babies = np.unique(babies, return_inverse=True)[1]
        self._takes, kinds = takes, list(kinds)
        chosen = self._references()
        bank = BurstBank([takes[at] for at in chosen])
        self._owners = chosen[bank.owners[bank.owners >= 0]]
        self._likeness = []
        for take in takes:
            rows = [{kind: bank.likeness(burst, kind)[bank.owners >= 0] for kind in kinds} for burst in take.bursts]
            self._likeness.append(rows)
            if advance:
                advance()

    def verdicts(self, method: MethodSettings) -> list[Verdict]:
        """Judge each take by this method."""
        found = []
        for take, baby, rows in zip(self._takes, self.babies, self._likeness, strict=True):
            others = self.babies[self._owners] != baby
            classes, votes = self.truths[self._owners[others]], []
            for burst, row in zip(take.bursts, rows, strict=True):
                parts = [
                    g * nearest(row[k][others], classes, len(self.labels), method) for k, g in gains(method).items()
                ]
                votes.append(Vote(np.sum(parts, axis=0), burst.seconds))
            found.append(verdict(votes, method))
        return found

    def _references(self) -> Numbers:
        """Choose references for each label, from as many different babies as can be."""
        seen: Counter[tuple[int, int]] = Counter()
        turns = []
        for pair in zip(self.truths.tolist(), self.babies.tolist(), strict=True):
            turns.append(seen[pair])
            seen[pair] += 1
        order = np.lexsort((np.random.default_rng(0).random(len(turns)), np.array(turns)))
        return np.concatenate([order[self.truths[order] == n][:REFERENCES_A_LABEL] for n in range(len(self.labels))])


@dataclass(frozen=True)
class Figures:
    """`confusion` has a row for each true label. `interval` holds 95 % of reweightings of the babies."""

    balanced_accuracy: float
    interval: tuple[float, float]
    chance: float
    p_value: float
    confusion: list[list[int]]


def balanced_mean(truths: Numbers, hits: NDArray[np.bool_], weights: NDArray[np.float64] | None = None) -> float:
    """Average the share of hits under each true label."""
    totals = np.bincount(truths, weights)
    return float(
        (np.bincount(truths, hits if weights is None else hits * weights)[totals > 0] / totals[totals > 0]).mean()
    )


def figures(truths: Numbers, guesses: Numbers, babies: Numbers) -> Figures:
    """Score the guesses. A baby's recordings are alike, so the interval and the permutation test move whole babies."""
    rng, count, size = np.random.default_rng(0), int(babies.max()) + 1, int(truths.max()) + 1
    hits = truths == guesses
    accuracy = balanced_mean(truths, hits)
    draws = (rng.exponential(size=count)[babies] for _ in range(DRAWS))  # The Bayesian bootstrap loses no rare label.
    low, high = np.percentile([balanced_mean(truths, hits, weights) for weights in draws], [2.5, 97.5]).tolist()
    in_order = guesses[np.argsort(babies, kind="stable")]
    shuffles = (truths[np.argsort(rng.permutation(count)[babies], kind="stable")] for _ in range(DRAWS))
    as_good = sum(balanced_mean(labels, labels == in_order) >= accuracy - 1e-9 for labels in shuffles)
    confusion = np.bincount(truths * size + guesses, minlength=size * size).reshape(size, size)
    return Figures(accuracy, (low, high), 1 / size, (as_good + 1) / (DRAWS + 1), confusion.tolist())
