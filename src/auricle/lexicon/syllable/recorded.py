"""Scoring a recorded syllable: its references, warped over the speech model's frames."""

from collections.abc import Iterator, Sequence

import numpy as np

from auricle.dsp import Floats
from auricle.dsp.chains import Chains, Guesses, Warping
from auricle.lexicon.speech.ear import frames_of
from auricle.lexicon.speech.frames import CEPSTRA, Frames
from auricle.lexicon.speech.spectra import FRAME
from auricle.lexicon.syllable.scorer import chain_guesses
from auricle.lexicon.syllable.syllables import Syllable
from auricle.lexicon.syllable.takes import Enrolled

WARPING = Warping(stay=0.25, skip=0.25, beam=7, slack=1.0, second_share=0.4, second_gap=0.25)
_LEAD_IN = 10
_LIFTER = np.sqrt(np.arange(1, CEPSTRA, dtype=np.float32))
_SHARES = (0.32, 0.48, 0.2)
_NATS_A_DISTANCE = 3
_FORGIVEN = 0.4
"""This share of a frame's distance from the nearest of all states is put down to the room and the day."""


def vectors(frames: Frames) -> Floats:
    """The phones that the model considers, the cepstra and the model's embedding, joined at a length of 1."""
    views = (np.maximum(frames.parts**0.35 - np.float32(0.05), 0), frames.cepstra[:, 1:] * _LIFTER, frames.embedding)
    scaled = [
        view * (share**0.5 / (np.linalg.norm(view, axis=1, keepdims=True) + 1e-6))
        for view, share in zip(views, _SHARES, strict=True)
    ]
    return np.concatenate(scaled, axis=1, dtype=np.float32)


class RecordedScorer:
    def __init__(self, syllables: Sequence[Syllable], enrolled: Enrolled) -> None:
        wanted = {at: enrolled.references[syllable] for at, syllable in enumerate(syllables) if syllable.recorded}
        offsets, rows, count = {}, [], 0
        for take in sorted({reference.take for own in wanted.values() for reference in own}):
            samples = enrolled.takes[take]
            frames = frames_of(np.pad(samples, (_LEAD_IN * FRAME, 0)))
            rows.append(vectors(frames.between(_LEAD_IN, _LEAD_IN + max(1, len(samples) // FRAME))))
            offsets[take], count = count, count + len(rows[-1])
        self._states = np.ascontiguousarray(np.concatenate(rows).T)
        chains = {
            number: [range(offsets[one.take] + one.start, offsets[one.take] + one.stop) for one in own]
            for number, own in wanted.items()
        }
        self._chains = Chains(chains, [round(10 + 1.7 * syllable.length) for syllable in syllables], WARPING)

    def guesses(self, frames: Frames, cuts: Sequence[int]) -> Iterator[Guesses]:
        return chain_guesses(self._chains, vectors(frames), self._costs)

    def _costs(self, rows: Floats) -> Floats:
        costs = rows @ self._states
        costs -= 1 - _FORGIVEN * (1 - costs.max(axis=1, keepdims=True))
        costs *= -_NATS_A_DISTANCE
        return costs
