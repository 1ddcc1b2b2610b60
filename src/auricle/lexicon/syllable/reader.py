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
from auricle.lexicon.syllable.takes import FAINT_DB
from auricle.lexicon.syllable.typed import part_costs

_LOUD_AS_SILENCE = 4


@dataclass(frozen=True)
class Reader:
    """It keeps nothing of what it reads, so streams can share it. Frames count from the first it is given."""

    scorers: Sequence[Scorer]
    grammar: Grammar
    analyser: Analyser
    foreign: bool
    """Whether words may have sounds that the model takes for noise, so that loudness must count as speech too."""

    def variants(self, frames: Frames) -> list[Variant]:
        strength = strength_db(centred_levels(frames.samples))
        centres = nuclei(strength)
        guesses = merged(self.scorers, frames, troughs(strength, centres))
        return interpret(guesses, self._rests(frames), centres, self.grammar, self.analyser.rules)

    def readings(self, variants: Sequence[Variant]) -> list[Reading]:
        return ranked([self.analyser.read(variant) for variant in variants])

    def _rests(self, frames: Frames) -> Floats:
        """What each frame costs as silence."""
        if not frames.parts.shape[1]:
            return frames.speech * np.float32(_LOUD_AS_SILENCE)
        costs = np.ascontiguousarray(part_costs(frames.log_parts)[:, 0])
        if not self.foreign:
            return costs
        level = frames.level_db
        faint = max(level.max() - FAINT_DB, np.sort(level)[len(level) // 10] + 6)
        return np.asarray(np.maximum(costs, np.clip((level - faint) / 10, 0, 1) * _LOUD_AS_SILENCE), np.float32)
