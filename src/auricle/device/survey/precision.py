"""Work out from the verdicts how a species' precision rises with its score, and the threshold that gives one."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from auricle.device.modes.logger.index import IndexConnection
from auricle.device.survey.verdicts import CONFIRMED, REJECTED, RENAMED

USUAL_PRECISION = 0.9
LEAST_VERDICTS = 10
"""A threshold rests on at least so many verdicts at or above it."""


class PrecisionPoint(NamedTuple):
    """Of the `reviewed` detections that score at least `score`, so many were `right`."""

    score: float
    reviewed: int
    right: int


@dataclass(frozen=True)
class PrecisionCurve:
    """The verdicts on one class of one model, from the highest score down."""

    label: str
    model_sha256: str
    points: list[PrecisionPoint]

    def threshold(self, precision: float) -> PrecisionPoint | None:
        """Find the lowest score of a right detection from which that share, or more, was right."""
        before = [0, *(point.right for point in self.points)]
        good = (
            point
            for point, right_above in zip(self.points, before, strict=False)
            if point.right > right_above
            and point.reviewed >= LEAST_VERDICTS
            and point.right >= precision * point.reviewed - 1e-9
        )
        return min(good, default=None)


def precision_curves(index: IndexConnection) -> dict[int, PrecisionCurve]:
    """Return the curves of the whole log, by the label's id. What was renamed was wrong, and `unsure` is left out."""
    query = f"""SELECT own.id, own.name, own.model_sha256, score,
            verdict != '{REJECTED}' AND coalesce(new.name, own.name) = own.name
        FROM detections INDEXED BY detections_by_review CROSS JOIN reviews ON reviews.id = review
        JOIN labels AS own ON own.id = detections.tagged LEFT JOIN labels AS new ON new.id = renamed
        WHERE review IS NOT NULL AND score IS NOT NULL AND verdict IN ('{CONFIRMED}', '{RENAMED}', '{REJECTED}')"""
    outcomes = defaultdict(list)
    for number, name, model, score, right in index.tuples(query):
        outcomes[number, name, model].append((score, right))
    curves = {}
    for (number, name, model), scored in outcomes.items():
        points, reviewed, right = [], 0, 0
        for score, equals in groupby(sorted(scored, reverse=True), itemgetter(0)):
            for _, was_right in equals:
                reviewed, right = reviewed + 1, right + was_right
            points.append(PrecisionPoint(score, reviewed, right))
        curves[number] = PrecisionCurve(name, model, points)
    return curves
