"""Tell whether the same words came twice from one mouth, or the second time from a loudspeaker.

When the words are the same, the average spectrum differs only by the voice and by its way to the microphone.
"""

import numpy as np

from auricle.dsp import Floats
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.spectra import BANDS

_LOUD_DB = 15  # Frames this near the peak are the voice, and not the room.
_FLOOR = 1e-4  # Of a frame's mean power, so that bands which hold only noise do not count.
_SAME_DB = 4.5


def voice_of(frames: Frames) -> Floats:
    """Return the shape of the average spectrum, in dB for each mel band. The level does not change it."""
    if not len(frames):
        return np.zeros(BANDS, np.float32)
    powers = frames.powers[frames.level_db > frames.level_db.max() - _LOUD_DB]
    spectrum = 10 * np.log10(powers / (powers.mean(axis=1, keepdims=True) + 1e-20) + _FLOOR).mean(axis=0)
    return np.asarray(spectrum - spectrum.mean(), np.float32)


def is_same_voice(one: Floats, other: Floats) -> bool:
    return bool(np.sqrt(np.mean((one - other) ** 2)) < _SAME_DB)
