"""What to tell someone who has just recorded a command."""

import numpy as np

from auricle.dsp import Samples
from auricle.lexicon.command.commands import Commands
from auricle.lexicon.command.reference import Reference
from auricle.lexicon.speech.ear import frames_of
from auricle.lexicon.speech.matcher import ACCEPTED
from auricle.lexicon.speech.phones import PHONE_INDEX, VOWELS
from auricle.lexicon.speech.spectra import FRAME_S

_VOWELS = [PHONE_INDEX[vowel] for vowel in VOWELS]
_SHORT_S = 0.35
_LONG_S = 0.8


def sounds_like(takes: list[Samples], others: dict[str, Reference], *, classic: bool) -> list[str]:
    """The other commands that would accept one of these takes."""
    if not others:
        return []
    commands = Commands(others, classic=classic)
    fits = (commands.closest(frames_of(take, classic=classic)) for take in takes)
    return list(dict.fromkeys(fit.label for fit, score in fits if score >= ACCEPTED))


def is_short(takes: list[Samples], reference: Reference, *, classic: bool) -> bool:
    """Whether it is one syllable or thereabouts, which ordinary talk is full of."""
    seconds = FRAME_S * reference.length
    if classic or not _SHORT_S < seconds < _LONG_S:
        return seconds < (_SHORT_S + _LONG_S) / 2
    voiced = (frames_of(take).phones[:, _VOWELS].sum(axis=1) > 0.5 for take in takes)
    return bool(np.median([np.count_nonzero(vowel[1:] & ~vowel[:-1]) + vowel[0] for vowel in voiced]) < 2)
