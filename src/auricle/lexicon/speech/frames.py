"""Hold what the speech modes know of each 20 ms. It is computed once, however many modes listen."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from auricle.dsp import Floats, Samples
from auricle.dsp.mel import cosine_basis
from auricle.lexicon.speech.phones import FEATURE_TABLE, PHONES
from auricle.lexicon.speech.spectra import BANDS, FRAME, PARTS, POWER_FLOOR

CEPSTRA = 13
_PHONE_OF_PART = np.repeat(np.eye(len(PHONES), dtype=np.float32), PARTS, axis=0)
_SYLLABLE = 5  # Frames either side of a peak of the level that belong to it.
_LEAST = np.float32(1e-8)


@dataclass(frozen=True, eq=False)
class Frames:
    """Consecutive frames of a stream, from frame number `start`. Frame `n` is samples `n * FRAME` onwards.

    With no model, `parts` and `embedding` have no columns, and what is derived from them cannot be asked for.
    """

    start: int
    samples: Samples
    powers: Floats
    """(frames, bands): the mel spectrum."""
    speech: NDArray[np.bool_]
    """Whether someone is speaking."""
    parts: Floats
    """(frames, phones * PARTS): the probability of the beginning, middle and end of each phone. Silence is column 0."""
    embedding: Floats

    def __len__(self) -> int:
        return len(self.speech)

    @property
    def stop(self) -> int:
        return self.start + len(self.speech)

    def between(self, start: int, stop: int) -> "Frames":
        """Return as many of the stream's frames `start:stop` as are here."""
        low = min(max(start - self.start, 0), len(self))
        high = max(stop - self.start, low)
        rows = slice(low, high)
        samples = self.samples[low * FRAME : high * FRAME]
        return Frames(
            self.start + low, samples, self.powers[rows], self.speech[rows], self.parts[rows], self.embedding[rows]
        )

    def far_below(self, under_db: float) -> NDArray[np.bool_]:
        """Mark the frames that are more than 0.1 s from any within `under_db` of the loudest speech."""
        loud = self.level_db > self.level_db.max(where=self.speech, initial=-np.inf) - under_db
        return np.asarray(np.convolve(loud, np.ones(2 * _SYLLABLE + 1))[_SYLLABLE:-_SYLLABLE] == 0)

    @cached_property
    def phones(self) -> Floats:
        """(frames, phones): probabilities, in the order of `PHONES`."""
        return self.parts @ _PHONE_OF_PART

    @cached_property
    def log_parts(self) -> Floats:
        return np.asarray(np.log(self.parts + _LEAST), np.float32)

    @cached_property
    def features(self) -> Floats:
        """(frames, features): the probability of each phonological feature, in the order of `FEATURES`."""
        return self.phones @ FEATURE_TABLE

    @cached_property
    def level_db(self) -> Floats:
        return level_db(self.powers)

    @cached_property
    def cepstra(self) -> Floats:
        """(frames, CEPSTRA). Only the first depends on the level."""
        floor = 1e-4 * self.powers.mean(axis=1, keepdims=True) + POWER_FLOOR
        return np.asarray(np.log(self.powers + floor) @ cosine_basis(BANDS, CEPSTRA), np.float32)


def level_db(powers: Floats) -> Floats:
    """Measure the level of each row of mel powers."""
    return np.asarray(10 * np.log10(powers.sum(axis=1) / powers.shape[1] + POWER_FLOOR), np.float32)


def join(pieces: Sequence[Frames]) -> Frames:
    """Join one or more consecutive pieces."""
    if len(pieces) == 1:
        return pieces[0]
    columns = zip(*((one.samples, one.powers, one.speech, one.parts, one.embedding) for one in pieces), strict=True)
    return Frames(pieces[0].start, *map(np.concatenate, columns))
