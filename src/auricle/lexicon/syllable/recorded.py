"""Scoring a recorded syllable: its references, warped over the speech model's frames."""

from collections.abc import Iterator, Sequence

import numpy as np

from auricle.dsp import Floats
from auricle.dsp.chains import Chains, Guesses, Warping
from auricle.lexicon.speech.ear import frames_of
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.spectra import FRAME
from auricle.lexicon.syllable.scorer import chain_guesses
from auricle.lexicon.syllable.syllables import Syllable
from auricle.lexicon.syllable.takes import Enrolled

WARPING = Warping(stay=0.5, skip=0.5, beam=8, slack=2, second_share=0.4, second_gap=0.5)
P = dict(ph=1.0, cep=1.0, emb=1.0, scale=1.0, off=0.0, lead=10, power=0.35)


def vectors(frames: Frames) -> Floats:
    def unit(rows):
        return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-6)

    cep = frames.cepstra[:, 1:] * np.sqrt(np.arange(1, 13, dtype=np.float32))
    parts = [
        unit(frames.phones ** P["power"]) * P["ph"] ** 0.5,
        unit(cep) * P["cep"] ** 0.5,
        unit(frames.embedding) * P["emb"] ** 0.5,
    ]
    return np.concatenate(parts, axis=1) / (P["ph"] + P["cep"] + P["emb"]) ** 0.5


class RecordedScorer:
    def __init__(self, syllables: Sequence[Syllable], enrolled: Enrolled) -> None:
        wanted = {at: enrolled.references[syllable] for at, syllable in enumerate(syllables) if syllable.recorded}
        offsets, rows, count = {}, [], 0
        for take in sorted({reference.take for own in wanted.values() for reference in own}):
            samples = enrolled.takes[take]
            frames = frames_of(np.pad(samples, (P["lead"] * FRAME, 0)))
            rows.append(vectors(frames.between(P["lead"], P["lead"] + max(1, len(samples) // FRAME))))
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
        return (1 - P["off"] - rows @ self._states) * P["scale"]
