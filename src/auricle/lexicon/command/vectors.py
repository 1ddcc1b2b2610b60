"""Frames as the spotter compares them: vectors of unit length."""

import numpy as np

from auricle.dsp import Floats
from auricle.lexicon.speech.frames import CEPSTRA, Frames
from auricle.lexicon.speech.phones import PHONES
from auricle.lexicon.speech.spectra import EMBEDDING

PHONETIC = slice(EMBEDDING, EMBEDDING + len(PHONES))
"""Where the phones lie in a vector that was made with the model."""
_LIFTER = np.arange(1, CEPSTRA, dtype=np.float32) ** 0.5
_BALLAST = 20
_FLATTENING = 0.35
_PHONES, _CEPSTRA = np.float32(0.6), np.float32(0.5)


def unit(rows: Floats) -> Floats:
    return np.asarray(rows / np.sqrt(np.einsum("ij,ij->i", rows, rows) + np.float32(1e-12))[:, None], np.float32)


def vectors(frames: Frames) -> Floats:
    """The model's embedding and phones joined with the cepstra, or with no model the cepstra alone."""
    cepstra = frames.cepstra[:, 1:] * _LIFTER
    if not frames.parts.shape[1]:
        # Beside a constant, a flat spectrum stays small, and its accidents are not blown up to unit length.
        return unit(np.hstack((cepstra, np.full((len(frames), 1), _BALLAST, np.float32))))
    return unit(
        np.hstack((unit(frames.embedding), _PHONES * unit(frames.phones**_FLATTENING), _CEPSTRA * unit(cepstra)))
    )


def phones_of(rows: Floats) -> Floats:
    """The phone probabilities again, from vectors that were made with the model."""
    chances = rows[:, PHONETIC] ** (1 / _FLATTENING)
    return np.asarray(chances / chances.sum(axis=1, keepdims=True), np.float32)
