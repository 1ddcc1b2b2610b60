"""Score each word of an aligned phrase again, with a network that knows which sounds should be where.

The search charges the same for a sound wherever it is missed. The rescorer has learned which misses accents, noise and
neighbouring sounds explain, and which only another word does. `training/rescorer` trains it.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from auricle.dsp import Floats
from auricle.dsp.phone_graph import Indices
from auricle.lexicon.phonological.decoder import AlignedPhrase
from auricle.lexicon.phonological.scores import PAUSES
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.spectra import PARTS, POWER_FLOOR

RESCORER = "rescorer.npz"
EDGE, BETWEEN, FIRST_PHONE = range(3)
"""The kinds of segment: a pause outside the phrase, one within it, and then each phone in each of its forms."""
LAYERS = 6
MEASURES = 7
MOST_AVERAGED = 4
"""The frames of a longer third add up instead, so that a word in a long pause is not diluted."""
_BESIDE = 4  # Frames. Inside running speech, what lies further from the phrase is other words.


class PhraseLayout(NamedTuple):
    """A phrase as a row of segments: its phones, and a pause, which may be empty, on each side of each word."""

    kinds: Indices
    measures: Floats
    """(segments, measures): how long each is, and how it fits."""
    frames: Indices
    """The frames that count, in order."""
    counts: Indices
    """(segments, `PARTS`): how many of those the beginning, middle and end of each have."""


class WordScores(NamedTuple):
    """The log-odds that each word was said, and that the phrase was, with nothing more."""

    words: Floats
    whole: float
    merit: float
    """Means nothing alone. Between two phrases in the same frames, the difference is the log-odds of the first."""


def lay_out(found: AlignedPhrase, *, inside: bool) -> PhraseLayout:
    """Share out the frames, but for those of an "um" or a "please"."""
    phones, ignored = found.phones, found.in_fillers
    places = np.arange(len(phones.words)) + phones.words + 1
    count, numbers = places[-1] + 2, np.arange(len(ignored))
    kinds = np.full(count, BETWEEN, np.int32)
    kinds[[0, -1]], kinds[places] = EDGE, FIRST_PHONE + (phones.columns - PAUSES) // PARTS
    if inside:
        ignored = ignored | (numbers < phones.starts[0] - _BESIDE) | (numbers >= phones.stops[-1] + _BESIDE)
    frames = numbers[~ignored]
    starts = np.zeros(count, np.int64)
    starts[places + 1], starts[places] = phones.stops, phones.starts
    lengths = np.diff(np.searchsorted(frames, starts), append=len(frames))
    outer = (lengths + 1) // PARTS
    measures = np.zeros((count, MEASURES), np.float32)
    said = lengths[places]
    of_phones = np.log(said / said.mean()), np.sqrt(phones.costs) / 2, np.sqrt(phones.costs / said), phones.heard
    measures[places, :4] = np.transpose(of_phones)
    measures[:, 4], measures[:, 5], measures[:, 6] = np.log1p(lengths) - 1, np.log(said.mean() / 4), inside
    return PhraseLayout(kinds, measures, frames.astype(np.int32), np.transpose((outer, lengths - 2 * outer, outer)))


def frame_features(frames: Frames) -> Floats:
    """Describe each frame by the model's answer, and by its spectrum and level against the utterance's."""
    under = (frames.level_db.max() - frames.level_db)[:, None]
    spectra = np.log(frames.powers / max(frames.powers.max(), POWER_FLOOR) + np.float32(1e-6))
    spectra -= spectra[under[:, 0] < 15].mean(axis=0)
    logs = np.log(frames.parts + np.float32(1e-5))
    columns = (0.25 * logs + 2, 4 * np.sqrt(frames.phones), 0.25 * spectra + 0.5, np.exp(-0.1 * under) * 3)
    return np.hstack((*columns, frames.speech[:, None]), dtype=np.float32)


def _pooled(sums: Floats, counts: NDArray[np.int64]) -> Floats:
    return np.hstack((sums / counts, sums / np.sqrt(counts) / 2), dtype=np.float32)


class Rescorer:
    """Score any number of phrases against the frames of one utterance."""

    def __init__(self, weights: Mapping[str, Floats], frames: Frames, *, inside: bool) -> None:
        self._weights, self._inside = weights, inside
        self._heard = np.maximum(self._linear("frame", frame_features(frames)), 0)
        self._scene = self._linear("scene", np.log1p(self._heard.mean(axis=0)))

    def score(self, found: AlignedPhrase) -> WordScores:
        layout = lay_out(found, inside=self._inside)
        counts, segments = layout.counts.flatten(), len(layout.kinds)
        totals = np.zeros((len(layout.frames) + 1, self._heard.shape[1]), np.float32)
        np.cumsum(self._heard[layout.frames], axis=0, out=totals[1:])
        thirds = totals[counts.cumsum()] - totals[counts.cumsum() - counts]
        thirds /= counts.clip(1, MOST_AVERAGED)[:, None]
        first, second = np.hsplit(self._linear("thirds", np.log1p(thirds).reshape(segments, -1)), 2)
        gain, other_gain, shift = np.hsplit(self._weights["kinds"][layout.kinds], 3)
        padded = np.zeros((segments + 2, first.shape[1]), np.float32)
        rows, measured = padded[1:-1], self._linear("measures", layout.measures)
        np.maximum(first * (1 + gain) + second * other_gain + shift + measured + self._scene, 0, out=rows)
        for layer in range(LAYERS):
            rows += np.maximum(self._linear(f"layers.{layer}", np.hstack((padded[:-2], rows, padded[2:]))), 0)
        pauses = np.flatnonzero(layout.kinds < FIRST_PHONE)
        by_word = np.add.reduceat(rows[:-1], pauses[:-1]) - rows[pauses[:-1]]
        words = self._head("word", _pooled(by_word, np.diff(pauses)[:, None] - 1))
        (whole,) = self._head("whole", _pooled(rows.sum(axis=0)[None], np.array([[segments]])))
        return WordScores(words, float(whole), float(self._head("merit", rows).sum()))

    def _head(self, name: str, rows: Floats) -> Floats:
        return self._linear(f"{name}.output", np.maximum(self._linear(f"{name}.hidden", rows), 0))[:, 0]

    def _linear(self, name: str, rows: Floats) -> Floats:
        return np.asarray(rows @ self._weights[name] + self._weights[f"{name}.bias"])
