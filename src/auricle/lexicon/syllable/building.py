"""Putting a reader together from the listed words and the enrolled takes."""

import logging
import math
from collections.abc import Sequence

from auricle.dsp.interpreter import Rules
from auricle.lexicon.errors import UsageError
from auricle.lexicon.syllable.analyser import Analyser
from auricle.lexicon.syllable.classic import ClassicScorer
from auricle.lexicon.syllable.examples import Examples
from auricle.lexicon.syllable.grammar import grammar_of
from auricle.lexicon.syllable.reader import Reader
from auricle.lexicon.syllable.recorded import RecordedScorer
from auricle.lexicon.syllable.scorer import Scorer
from auricle.lexicon.syllable.settings import SyllableSettings
from auricle.lexicon.syllable.spelling import SpellChecker
from auricle.lexicon.syllable.syllables import parts_of
from auricle.lexicon.syllable.takes import Enrolled
from auricle.lexicon.syllable.typed import TypedScorer
from auricle.lexicon.syllable.vocabulary import Vocabulary, recorded_spellings, typed_spellings
from auricle.lexicon.text.pronounce import Pronouncer

log = logging.getLogger(__name__)
_ENROL = "`auricle enroll --mode syllable WORD`"


def vocabulary_of(words: Sequence[str], enrolled: Enrolled, pronouncer: Pronouncer | None) -> Vocabulary:
    """A word is recorded if the takes can spell it, and otherwise typed. With no `pronouncer`, it is then left out."""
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
    return Vocabulary({word: spellings[word] for word in words if word in spellings}, spare)


def _noise_cost(vocabulary: Vocabulary) -> float:
    """The more ways a word may begin, the better some word fits any speech, so the cheaper noise must be."""
    return min(max(1.5 - 0.155 * math.log(len(vocabulary.root.children)), 0.78), 1.15)


def reader_of(
    vocabulary: Vocabulary,
    enrolled: Enrolled,
    settings: SyllableSettings,
    *,
    sentences: Sequence[str] = (),
    classic: bool = False,
    coins: bool = False,
) -> Reader:
    kinds = {syllable.recorded for syllable in vocabulary.syllables}
    scorers: list[Scorer] = [TypedScorer(vocabulary.syllables)] if False in kinds else []
    if True in kinds:
        scorers.append((ClassicScorer if classic else RecordedScorer)(vocabulary.syllables, enrolled))
    examples = Examples(sentences, vocabulary.spellings)
    rules = Rules(noise=_noise_cost(vocabulary) / settings.strictness)
    if coins and any(node.children for node in vocabulary.root.children.values()):
        # New words lie off the trie, so leaving it must be cheap, and a middling fit must not end the search.
        rules = rules._replace(bigram=2, other=2.5, accept=0.3)
    checker = SpellChecker(vocabulary, furthest=settings.spelling_distance)
    analyser = Analyser(vocabulary, examples, checker, rules, coins)
    return Reader(scorers, grammar_of(vocabulary, examples), analyser, foreign=True in kinds)
