"""Name a vowel by regions of the F1-F2 plane (Kubzdela, 1979): one ellipse each, trained from examples."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from auricle.dsp.vowel_centres import Vowel

Doubles = NDArray[np.float64]

REFERENCE_PITCH_HZ = 170
_PITCH_POWER = 0.3
"""Across men, women and children, formants rise with about this power of the pitch."""
_LEAST_SPREAD = 0.03


def normalised_hz(vowel: Vowel) -> Doubles:
    """Scale F1 and F2 to those that a voice of `REFERENCE_PITCH_HZ` would have."""
    pitch = min(max(vowel.pitch, 90), 300)
    return np.array([hertz * (REFERENCE_PITCH_HZ / pitch) ** _PITCH_POWER for hertz in (vowel.f1, vowel.f2)])


@dataclass(frozen=True, eq=False)
class Region:
    """The mean and covariance of the logarithms of a vowel's normalised formants."""

    mean: Doubles
    covariance: Doubles

    def distance(self, vowel: Vowel) -> float:
        """Measure from the middle, in standard deviations."""
        offset = np.log(normalised_hz(vowel)) - self.mean
        return float(np.sqrt(offset @ np.linalg.solve(self.covariance, offset)))

    def outline_hz(self, deviations: float) -> Doubles:
        """Return points round the ellipse: (points, 2)."""
        angles = np.linspace(0, 2 * np.pi, 49)
        circle = deviations * np.stack((np.cos(angles), np.sin(angles)), axis=1)
        return np.asarray(np.exp(self.mean + circle @ np.linalg.cholesky(self.covariance).T))


def train_regions(examples: Mapping[str, Sequence[Vowel]], *, outlier: float = 3) -> dict[str, Region]:
    """Fit a region for each label. Examples `outlier` deviations from a first fit have slipped, and are left out."""
    regions = {}
    for label, vowels in examples.items():
        rough = _fit(vowels)
        regions[label] = _fit([vowel for vowel in vowels if rough.distance(vowel) < outlier])
    return regions


def name_vowel(regions: Mapping[str, Region], vowel: Vowel, *, furthest: float = 4) -> str | None:
    """Name the likeliest region, of those within `furthest` deviations."""
    near = {label: distance for label, region in regions.items() if (distance := region.distance(vowel)) <= furthest}
    return min(
        near, key=lambda label: near[label] ** 2 + np.log(np.linalg.det(regions[label].covariance)), default=None
    )


def _fit(vowels: Sequence[Vowel]) -> Region:
    points = np.log([normalised_hz(vowel) for vowel in vowels])
    offsets = points - points.mean(axis=0)
    return Region(points.mean(axis=0), offsets.T @ offsets / len(points) + _LEAST_SPREAD**2 * np.eye(2))
