"""Finding the phrase of a command in recognised words."""

from collections.abc import Iterator, Sequence

from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import extractOne

from auricle.lexicon.speech.matcher import ACCEPTED, Hit, closest
from auricle.lexicon.syllable.analyser import Marked, score_of
from auricle.lexicon.syllable.events import UNKNOWN
from auricle.lexicon.syllable.syllables import key_of
from auricle.lexicon.text.patterns import MAX_WORDS, Phrase

MODE = "syllable"


class Commands:
    """Phrases are compared by their letters, so it does not matter how the vocabulary parts or hyphenates them."""

    def __init__(self, phrases: Sequence[Phrase]) -> None:
        self._phrases = {key_of(phrase.text): phrase for phrase in reversed(phrases)}
        self.labels = list(dict.fromkeys(phrase.label for phrase in phrases))
        self.most_words = max((len(phrase.words) for phrase in phrases), default=0)

    def find(self, words: Sequence[Marked], first: int, *, inside: bool, only: str | None) -> Hit | None:
        """The phrase that `words` are, or with `inside` hold. Failing that the nearest, scored so as to reject it."""
        keys = ["?" if word.text == UNKNOWN else key_of(word.text) for word in words]
        for spans in _spans(len(words), inside):
            found = [(self._phrases.get("".join(keys[span])), words[span]) for span in spans]
            hits = [_hit(phrase, said, first, _weakest(said)) for phrase, said in found if phrase]
            if hit := closest(hit for hit in hits if only in (None, hit.label)):
                return hit
        allowed = [key for key, phrase in self._phrases.items() if only in (None, phrase.label)]
        near = extractOne("".join(keys), allowed, scorer=Levenshtein.normalized_similarity) if words else None
        return _hit(self._phrases[near[0]], words, first, 0.8 * ACCEPTED * near[1]) if near else None


def _spans(count: int, inside: bool) -> Iterator[list[slice]]:
    """The longest first."""
    for length in range(min(count, MAX_WORDS), 0, -1) if inside else [count]:
        yield [slice(start, start + length) for start in range(count - length + 1)]


def _weakest(words: Sequence[Marked]) -> float:
    """One syllable tells "lamp on" from "lamp off", so a command is only as sure as its worst."""
    return min(score_of([step]) * (1 - (word.distance or 0)) for word in words for step in word.steps)


def _hit(phrase: Phrase, words: Sequence[Marked], first: int, score: float) -> Hit:
    start, stop = first + words[0].start, first + words[-1].stop
    return Hit(MODE, phrase.label, start, stop, score, phrase.text, dict(phrase.slots) or None)
