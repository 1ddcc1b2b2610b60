"""Write speech down for the `syllable` mode, and find commands in the words."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import extractOne

from auricle.lexicon.events import Event
from auricle.lexicon.speech.endpoints import MARGIN
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.matcher import ACCEPTED, Hit, Matcher, begins_another, closest
from auricle.lexicon.syllable.analyser import MarkedWord, score_of
from auricle.lexicon.syllable.decoder import WordDecoder
from auricle.lexicon.syllable.dictation import LONGEST, Dictation
from auricle.lexicon.syllable.events import UNKNOWN
from auricle.lexicon.syllable.settings import SyllableSettings
from auricle.lexicon.syllable.syllables import key_of
from auricle.lexicon.text.graph import MAX_WORDS, Phrase

MODE = "syllable"

_FRAMES_A_WORD = 50


class PhraseFinder:
    """Find phrases by their letters, so it does not matter how the vocabulary parts or hyphenates them."""

    def __init__(self, phrases: Sequence[Phrase]) -> None:
        self._phrases = {key_of(phrase.text): phrase for phrase in reversed(phrases)}
        self.labels = list(dict.fromkeys(phrase.label for phrase in phrases))
        self._texts = [phrase.text for phrase in phrases]
        self.most_words = max((len(phrase.words) for phrase in phrases), default=0)

    def find(self, words: Sequence[MarkedWord], first: int, *, inside: bool, only: str | None) -> Hit | None:
        """Find the phrase that `words` are, or with `inside` hold; or else the nearest, scored so as to reject it."""
        keys = ["?" if word.text == UNKNOWN else key_of(word.text) for word in words]
        for spans in _spans(len(words), inside):
            found = [(self._phrases.get("".join(keys[span])), words[span]) for span in spans]
            hits = [_hit(phrase, said, first, _weakest(said)) for phrase, said in found if phrase]
            if hit := closest(hit for hit in hits if only in (None, hit.label)):
                return replace(hit, may_continue=begins_another(hit.phrase or "", self._texts))
        allowed = [key for key, phrase in self._phrases.items() if only in (None, phrase.label)]
        near = extractOne("".join(keys), allowed, scorer=Levenshtein.normalized_similarity) if words else None
        return _hit(self._phrases[near[0]], words, first, 0.8 * ACCEPTED * near[1]) if near else None


def _spans(count: int, inside: bool) -> Iterator[list[slice]]:
    """Yield the spans of each length, the longest first."""
    for length in range(min(count, MAX_WORDS), 0, -1) if inside else [count]:
        yield [slice(start, start + length) for start in range(count - length + 1)]


def _weakest(words: Sequence[MarkedWord]) -> float:
    """Score a command by its worst syllable, since one tells "lamp on" from "lamp off"."""
    return min(score_of([step]) * (1 - (word.distance or 0)) for word in words for step in word.steps)


def _hit(phrase: Phrase, words: Sequence[MarkedWord], first: int, score: float) -> Hit:
    start, stop = first + words[0].start, first + words[-1].stop
    return Hit(MODE, phrase.label, start, stop, score, phrase.text, dict(phrase.slots) or None)


class SyllableMatcher(Matcher):
    """Follow the stream to write it down. Commands are asked for apart, as they cannot wait for a long pause."""

    mode = MODE

    def __init__(self, decoder: WordDecoder, commands: PhraseFinder, settings: SyllableSettings) -> None:
        self._decoder, self._commands, self._dictation = decoder, commands, Dictation(decoder, settings)
        self.labels = commands.labels
        self.longest = min(LONGEST, _FRAMES_A_WORD * (commands.most_words + 1)) if self.labels else 0

    def follow(self, frames: Frames) -> list[Hit | Event]:
        return [*self._dictation.feed(frames)]

    def flush(self) -> list[Hit | Event]:
        return [*self._dictation.flush()]

    def match(self, frames: Frames, *, inside: bool = False, only: str | None = None) -> Hit | None:
        if not self.labels:
            return None
        if not inside and len(spoken := np.flatnonzero(frames.speech)):  # The rest is the background's.
            frames = frames.between(frames.start + int(spoken[0]) - MARGIN, frames.start + int(spoken[-1]) + 1 + MARGIN)
        words = self._decoder.readings(self._decoder.variants(frames)[:3])[0].words
        return self._commands.find(words, frames.start, inside=inside, only=only)
