"""The spell checker: the word whose sounds are nearest to some syllables that spell none."""

from collections.abc import Iterable

from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import extractOne

from auricle.lexicon.speech.phones import PHONE_INDEX
from auricle.lexicon.syllable.vocabulary import Vocabulary

_PRIVATE_LETTERS = 0xE000


class SpellChecker:
    """The distance is the edit distance, in phones or in letters, as a share of the longer of the two."""

    def __init__(self, vocabulary: Vocabulary, *, furthest: float) -> None:
        self._furthest = furthest
        self._letters = [
            "".join(one.sounds if one.recorded else (chr(_PRIVATE_LETTERS + PHONE_INDEX[p]) for p in one.sounds))
            for one in vocabulary.syllables
        ]
        spelled = [(word, spelling) for word, own in vocabulary.spellings.items() for spelling in own]
        self._words = [word for word, _ in spelled]
        self._spelled = [self._joined(spelling) for _, spelling in spelled]

    def suggest(self, syllables: Iterable[int]) -> tuple[str, float] | None:
        if not self._furthest:
            return None
        found = extractOne(
            self._joined(syllables),
            self._spelled,
            scorer=Levenshtein.normalized_distance,
            score_cutoff=self._furthest + 1e-6,
        )
        return (self._words[found[2]], float(found[1])) if found else None

    def _joined(self, syllables: Iterable[int]) -> str:
        return "".join(self._letters[number] for number in syllables)
