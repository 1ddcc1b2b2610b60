"""Scoring a typed syllable: the speech model against its phones."""

import json
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from auricle.dsp import Floats
from auricle.dsp.chains import Chains, Guesses, Warping
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.phones import PHONE_INDEX, PHONES, VOWELS
from auricle.lexicon.speech.spectra import PARTS
from auricle.lexicon.syllable.scorer import chain_guesses
from auricle.lexicon.syllable.syllables import Syllable

WARPING = Warping(stay=0.2, skip=1.3, beam=9, slack=1.2)
CEILING = 9
"""No frame costs more than this, so that one which the model gets wrong does not sink a word."""
WITHIN_CLASS = 0.42
"""The model tells vowels from consonants far more surely than one vowel, or one consonant, from another."""
SHARES_FILE = Path(__file__).with_name("phone-shares.json")
_CLASSES = (slice(PARTS, PARTS * (1 + len(VOWELS))), slice(PARTS * (1 + len(VOWELS)), None))


@cache
def _rarity(*, weight: float = 0.85, least_share: float = 0.004) -> Floats:
    """The model favours the phones that books are full of. A vocabulary has its own, so that favour is taken back."""
    shares = json.loads(SHARES_FILE.read_text(encoding="utf-8"))
    commonest = max(shares.values())
    odds = [commonest / max(shares.get(phone, commonest), least_share) for phone in PHONES]
    return np.asarray(np.repeat(weight * np.log(odds), PARTS), np.float32)


def part_costs(log_parts: Floats) -> Floats:
    """How far each part of each phone is behind the likeliest, in nats."""
    fits = log_parts + _rarity()
    costs = fits.max(axis=1, keepdims=True) - fits
    for columns in _CLASSES:
        own = costs[:, columns]
        own -= (1 - WITHIN_CLASS) * (own - own.min(axis=1, keepdims=True))
    return np.asarray(np.minimum(costs, CEILING), np.float32)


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
