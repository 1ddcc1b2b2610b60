"""Decode frames into ranked words (scorers, interpreter, analyser), and build the decoder for a vocabulary.

The method is that of Diaconescu et al. (RO a 2018 00512). Its language databases are not public, so the syllables,
their trie and their bigrams come from the user's vocabulary.

The interpreter keeps at most 16 variants at each 20 ms. A variant takes its next syllable from the trie; failing that
from the bigrams, then from all other syllables, and then it marks noise and starts again. A syllable pays for an
unusual length, and for holding too few or too many vowel centres. Where more than three letters are listed they are
expected in runs, so a change between a letter and another word costs a little.
"""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from auricle.common.errors import UsageError
from auricle.dsp import Floats
from auricle.dsp.interpreter import Grammar, Rules, Variant, interpret
from auricle.dsp.vowel_centres import centred_levels, nuclei, strength_db, troughs
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.syllable.analyser import Analyser, SpellChecker, WordSequence, ranked
from auricle.lexicon.syllable.grammar import ExampleCounts, grammar_of
from auricle.lexicon.syllable.scorers import (
    ClassicScorer,
    RecordedScorer,
    SyllableScorer,
    TypedScorer,
    merged,
    part_costs,
)
from auricle.lexicon.syllable.settings import SyllableSettings
from auricle.lexicon.syllable.syllables import FAINT_DB, SyllableTakes, parts_of
from auricle.lexicon.syllable.vocabulary import SyllableVocabulary, recorded_spellings, typed_spellings
from auricle.lexicon.text.pronounce import Pronouncer

_LOUD_AS_SILENCE = 4
_BACKGROUND_DB, _BACKGROUND = 13, 0.45
"""Speech this far under the loudest may be a television, so as silence it costs no more than a word that fits."""

log = logging.getLogger(__name__)
_ENROL = "`auricle enroll --mode syllable WORD`"


@dataclass(frozen=True)
class WordDecoder:
    """Decode frames, counted from the first that it is given. It keeps nothing, so streams can share it."""

    scorers: Sequence[SyllableScorer]
    grammar: Grammar
    analyser: Analyser
    foreign: bool
    """Whether words may have sounds that the model takes for noise, so that loudness must count as speech too."""

    def variants(self, frames: Frames) -> list[Variant]:
        strength = strength_db(centred_levels(frames.samples))
        centres = nuclei(strength)
        guesses = merged(self.scorers, frames, troughs(strength, centres))
        return interpret(guesses, self._rests(frames), centres, self.grammar, self.analyser.rules)

    def readings(self, variants: Sequence[Variant]) -> list[WordSequence]:
        return ranked([self.analyser.read(variant) for variant in variants])

    def _rests(self, frames: Frames) -> Floats:
        """Price each frame as silence."""
        if not frames.parts.shape[1]:
            return frames.speech * np.float32(_LOUD_AS_SILENCE)
        costs = np.ascontiguousarray(part_costs(frames.log_parts)[:, 0])
        if self.foreign:
            level = frames.level_db
            faint = max(level.max() - FAINT_DB, np.sort(level)[len(level) // 10] + 6)
            return np.asarray(np.maximum(costs, np.clip((level - faint) / 10, 0, 1) * _LOUD_AS_SILENCE), np.float32)
        return np.asarray(np.where(frames.far_below(_BACKGROUND_DB), np.minimum(costs, _BACKGROUND), costs), np.float32)


def vocabulary_of(words: Sequence[str], enrolled: SyllableTakes, pronouncer: Pronouncer | None) -> SyllableVocabulary:
    """Spell each word from the takes, or else from the dictionary. With no `pronouncer`, leave the rest out."""
    spellings = recorded_spellings(words, enrolled)
    others = [word for word in words if word not in spellings]
    if others and pronouncer:
        try:
            spellings |= typed_spellings(others, pronouncer)
        except UsageError as error:
            raise UsageError(f"{error}; or record it with {_ENROL}") from error
    elif others and spellings:
        log.warning('--classic hears only enrolled words, so %d are left out, such as "%s"', len(others), others[0])
    if not spellings:
        listing = (
            "list them with --vocabulary FILE, or " if pronouncer else "with --classic it hears only enrolled ones, so "
        )
        raise UsageError(f"the syllable mode has no words: {listing}record some with {_ENROL}")
    marked = {part for label in enrolled.labels if len(parts := parts_of(label)) > 1 for part in parts}
    spare = [syllable for syllable in enrolled.references if syllable.name in marked]
    return SyllableVocabulary({word: spellings[word] for word in words if word in spellings}, spare)


def _noise_cost(vocabulary: SyllableVocabulary) -> float:
    """Price a frame of noise. The more ways a word may begin, the better some word fits, so the cheaper it is."""
    return min(max(1.5 - 0.155 * math.log(len(vocabulary.root.children)), 0.78), 1.15)


def build_decoder(
    vocabulary: SyllableVocabulary,
    enrolled: SyllableTakes,
    settings: SyllableSettings,
    *,
    sentences: Sequence[str] = (),
    classic: bool = False,
    coins: bool = False,
) -> WordDecoder:
    kinds = {syllable.recorded for syllable in vocabulary.syllables}
    scorers: list[SyllableScorer] = [TypedScorer(vocabulary.syllables)] if False in kinds else []
    if True in kinds:
        scorers.append((ClassicScorer if classic else RecordedScorer)(vocabulary.syllables, enrolled))
    examples = ExampleCounts(sentences, vocabulary.spellings)
    rules = Rules(noise=_noise_cost(vocabulary) / settings.strictness)
    if coins and any(node.children for node in vocabulary.root.children.values()):
        # New words lie off the trie, so leaving it must be cheap, and a middling fit must not end the search.
        rules = rules._replace(bigram=2, other=2.5, accept=0.3)
    checker = SpellChecker(vocabulary, furthest=settings.spelling_distance)
    analyser = Analyser(vocabulary, examples, checker, rules, coins)
    return WordDecoder(scorers, grammar_of(vocabulary, examples), analyser, foreign=True in kinds)
