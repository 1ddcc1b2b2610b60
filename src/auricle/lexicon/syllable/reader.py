"""From a stretch of frames to its ranked readings: scorers, then the interpreter, then the analyser."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from auricle.dsp import Floats
from auricle.dsp.interpreter import Grammar, Variant, interpret
from auricle.dsp.vowel_centres import centred_levels, nuclei, strength_db, troughs
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.syllable.analyser import Analyser, Reading, ranked
from auricle.lexicon.syllable.scorer import Scorer, merged
from auricle.lexicon.syllable.typed import part_costs

_CLASSIC_SPEECH_AS_SILENCE = 3


@dataclass(frozen=True)
class Reader:
    """It keeps nothing of what it reads, so streams can share it. Frames are counted from the first that it is given."""

    scorers: Sequence[Scorer]
    grammar: Grammar
    analyser: Analyser

    def variants(self, frames: Frames) -> list[Variant]:
        strength = strength_db(centred_levels(frames.samples))
        centres = nuclei(strength)
        guesses = merged(self.scorers, frames, troughs(strength, centres))
        return interpret(guesses, _rests(frames), centres, self.grammar, self.analyser.rules)

    def readings(self, variants: Sequence[Variant]) -> list[Reading]:
        return ranked([self.analyser.read(variant) for variant in variants])


def _rests(frames: Frames) -> Floats:
    """What each frame costs as silence."""
    if frames.parts.shape[1]:
        return np.ascontiguousarray(part_costs(frames.log_parts)[:, 0])
    return frames.speech * np.float32(_CLASSIC_SPEECH_AS_SILENCE)
