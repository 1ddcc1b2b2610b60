"""Tell which of a classifier's species occur at a place and a time of year, with one of BirdNET's range models."""

from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from auricle.common.errors import UsageError
from auricle.dsp import Floats
from auricle.lexicon.classifier.engines import open_engine
from auricle.lexicon.classifier.labels import species_key

WEEKS = range(1, 49)


def week_of(day: date) -> int:
    """Count as BirdNET does: four weeks to a month, of which the last runs to the month's end."""
    return 4 * (day.month - 1) + min(3, (day.day - 1) // 7) + 1


def _is_no_species(label: str) -> bool:
    first, _, second = label.partition("_")
    return first == second


class RangeModel:
    """Join a range model's `species` to a classifier's `labels` by scientific name. A class that it lacks is let be."""

    def __init__(self, path: Path, species: Sequence[str], labels: Sequence[str], threshold: float) -> None:
        self._engine, self._threshold = open_engine(path), threshold
        try:
            count = len(self._scores(0, 0, 1))
        except Exception as error:  # Neither library's errors share a base class.
            raise UsageError(f"{path}: it does not take a latitude, a longitude and a week") from error
        if count != len(species):
            raise UsageError(f"{path}: it scores {count} species, but its labels file has {len(species)}")
        # BirdNET 2.4 lists sounds such as `Dog_Dog` among its species, and finds them nowhere.
        positions = {species_key(name): at for at, name in enumerate(species) if not _is_no_species(name)}
        self._positions = np.array([positions.get(species_key(label), -1) for label in labels])
        if (self._positions < 0).all():
            raise UsageError(f"{path}: it knows none of the classifier's labels")
        self.plausible = lru_cache(maxsize=4)(self._plausible)

    def _plausible(self, latitude: float, longitude: float, week: int | None) -> NDArray[np.bool_]:
        """Mark each of the classifier's labels that may be heard. With no week, any time of year will do."""
        scores = np.max([self._scores(latitude, longitude, each) for each in ([week] if week else WEEKS)], axis=0)
        return np.asarray((self._positions < 0) | (scores[self._positions] >= self._threshold))

    def _scores(self, latitude: float, longitude: float, week: int) -> Floats:
        scores = self._engine.run(np.array([[latitude, longitude, week]], self._engine.dtype))[0]
        return np.asarray(scores, np.float32).ravel()
