"""Hear short phrases whose words are known, to fit on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from auricle.dsp import RATE
from auricle.lexicon.speech.endpoints import utterances_in
from auricle.lexicon.speech.extractor import frames_of
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.settings import SpeechSettings
from auricle.lexicon.text.words import Words
from training.data.mixing import HouseholdNoise
from training.data.phrases import SaidPhrase

MOST_WORDS = 5


class HeardPhrase(NamedTuple):
    words: Words
    frames: Frames


def trials(said: Sequence[SaidPhrase], split: str, *, classic: bool = False, noisy: bool = True) -> list[HeardPhrase]:
    """Hear each phrase, and with `noisy` every third over household noise. What is not one utterance is left out."""
    noise, made = HouseholdNoise(split, seed=1), []
    for number, (words, _, samples) in enumerate(said):
        padded = np.pad(samples, RATE // 3)
        heard = frames_of(noise.under(padded, snr_db=10 if noisy and number % 3 == 0 else 45), classic=classic)
        utterances = utterances_in(heard, SpeechSettings())
        if len(utterances) == 1:
            made.append(HeardPhrase(words, utterances[0]))
    return made
