"""Tones that stand for words, and a matcher that hears them, so that only the rules are on trial."""

import numpy as np

from auricle.dsp import RATE
from auricle.lexicon.speech.matcher import Hit, Matcher, closest
from auricle.lexicon.speech.spectra import FRAME

PITCHES = {"lamp": 500, "fan": 1000, "computer": 1500, "chat": 2500, "off": 3000, "yes": 750, "no": 2000}
WORD_S = 0.4


class Tones(Matcher):
    longest = 50

    def __init__(self, *labels, mode="command", sureness=0.9):
        self.labels, self.mode, self.sureness = labels, mode, sureness

    def match(self, frames, *, inside=False, only=None):
        spectra = np.abs(np.fft.rfft(frames.samples.reshape(-1, FRAME)))
        pitches = np.where(spectra.max(axis=1) > 0.1, spectra.argmax(axis=1) * RATE // FRAME, 0)
        return closest(self._hit(label, pitches, frames.start, inside) for label in ([only] if only else self.labels))

    def _hit(self, label, pitches, start, inside):
        its = np.flatnonzero(pitches == PITCHES[label]).tolist()
        share = len(its) / max(20, len(its) if inside else np.count_nonzero(pitches))
        return Hit(self.mode, label, start + its[0], start + its[-1] + 1, self.sureness * share**4) if its else None


def scene(*parts):
    """Words by name, or as (name, seconds, gain), and pauses in seconds."""

    def sound(part, seconds=WORD_S, gain=0.3):
        if not isinstance(part, str):
            return np.zeros(round(part * RATE))
        return gain * np.sin(2 * np.pi * PITCHES[part] / RATE * np.arange(round(seconds * RATE)))

    return np.concatenate(
        [sound(*part) if isinstance(part, tuple) else sound(part) for part in parts], dtype=np.float32
    )
