"""Scoring a typed syllable: the speech model against its phones."""

from collections.abc import Iterator, Sequence

import numpy as np

from auricle.dsp import Floats
from auricle.dsp.chains import Chains, Guesses, Warping
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.phones import PHONE_INDEX
from auricle.lexicon.speech.spectra import PARTS
from auricle.lexicon.syllable.scorer import chain_guesses
from auricle.lexicon.syllable.syllables import Syllable

WARPING = Warping(stay=0, skip=2, beam=12, slack=1.5)
CEILING = 9
"""No frame costs more than this, so that one which the model gets wrong does not sink a word."""


def part_costs(log_parts: Floats) -> Floats:
    """How far each part of each phone is behind the likeliest, in nats."""
    return np.minimum(log_parts.max(axis=1, keepdims=True) - log_parts, np.float32(CEILING))


class TypedScorer:
    def __init__(self, syllables: Sequence[Syllable]) -> None:
        chains = {
            number: [[PHONE_INDEX[phone] * PARTS + part for phone in syllable.sounds for part in range(PARTS)]]
            for number, syllable in enumerate(syllables)
            if not syllable.recorded
        }
        self._chains = Chains(chains, [round(25 + 1.5 * syllable.length) for syllable in syllables], WARPING)

    def guesses(self, frames: Frames, cuts: Sequence[int]) -> Iterator[Guesses]:
        return chain_guesses(self._chains, frames.log_parts, part_costs)
