"""Turn variants of syllables into ranked words: the analyser of Diaconescu et al., with its spell checker."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import extractOne

from auricle.dsp.interpreter import NOISE, Rules, Step, Variant
from auricle.lexicon.speech.phones import PHONE_INDEX
from auricle.lexicon.syllable.events import UNKNOWN
from auricle.lexicon.syllable.grammar import ExampleCounts
from auricle.lexicon.syllable.vocabulary import SyllableVocabulary

_PRIVATE_LETTERS = 0xE000

TIE = 0.25
"""Variants whose costs differ by less are level on SRR."""
HALF_SCORE_COST = 0.7
"""A syllable that costs this much a frame scores 0.5."""
_LONGEST_CORRECTION = 6
_SHORTEST_UNKNOWN = 10


class SpellChecker:
    """Suggest the nearest word by edit distance, in phones or in letters, as a share of the longer of the two."""

    def __init__(self, vocabulary: SyllableVocabulary, *, furthest: float) -> None:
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


def score_of(steps: Sequence[Step]) -> float:
    cost = sum(step.cost for step in steps) / sum(step.stop - step.start for step in steps)
    return float(0.5 ** (max(cost, 0) / HALF_SCORE_COST))


class MarkedWord(NamedTuple):
    """Some steps marked as a word. `heard` names them if the trie did not have them."""

    text: str
    steps: Sequence[Step]
    heard: str | None = None
    distance: float | None = None

    @property
    def start(self) -> int:
        return self.steps[0].start

    @property
    def stop(self) -> int:
        return self.steps[-1].stop

    @property
    def score(self) -> float:
        return 0.0 if self.text == UNKNOWN else score_of(self.steps) * (1 - (self.distance or 0))


@dataclass(frozen=True)
class WordSequence:
    """One sequence of words. `cost` is that of all its syllables and noise, so the highest SRR is the lowest cost."""

    words: Sequence[MarkedWord]
    cost: float

    @cached_property
    def text(self) -> str:
        return " ".join(word.text for word in self.words)

    @property
    def ends_score(self) -> float:
        """SweRR: the mean score of the first and last syllables of the words that needed no correction."""
        ends = [score_of([word.steps[at]]) for word in self.words if word.score and not word.heard for at in (0, -1)]
        return fmean(ends or [0])

    @property
    def spelling_cost(self) -> float:
        return sum(word.distance or 0 for word in self.words)


def ranked(readings: Sequence[WordSequence]) -> list[WordSequence]:
    """Rank by SRR, among those level on it by SweRR, and then by spelling cost. Each text is given once."""
    left = sorted(readings, key=lambda reading: reading.cost)
    order = []
    while left:
        level = [reading for reading in left if reading.cost <= left[0].cost + TIE]
        if len(level) > 1:
            level.sort(key=lambda reading: (-round(reading.ends_score, 2), reading.spelling_cost))
        order.append(level[0])
        left = [reading for reading in left if reading.text != order[-1].text]
    return order


@dataclass(frozen=True)
class Analyser:
    """Mark syllables as words. With `coins`, recorded ones that spell no word are written as a new one."""

    vocabulary: SyllableVocabulary
    examples: ExampleCounts
    checker: SpellChecker
    rules: Rules
    coins: bool = False

    def read(self, variant: Variant) -> WordSequence:
        """Mark all the steps in the cheapest way: with as few words, corrections and unknowns as may be."""
        steps = variant.steps
        best: dict[int, tuple[float, list[MarkedWord]]] = {0: (0, [])}
        for start in range(len(steps)):
            cost, words = best[start]
            for word, price in self._from(steps[start:], words[-1].text if words else ""):
                pauses = word.stop - word.start - sum(step.stop - step.start for step in word.steps)
                total, stop = cost + price + self.rules.gap * pauses, start + len(word.steps)
                if stop not in best or total < best[stop][0]:
                    best[stop] = total, [*words, word]
        return WordSequence(_tidied(best[len(steps)][1]), variant.cost)

    def _from(self, steps: Sequence[Step], before: str) -> Iterator[tuple[MarkedWord, float]]:
        """Yield each word that could begin these steps, with its price."""
        word, stray = self.rules.word, self.rules.word + self.rules.other
        yield self._unknown(steps[:1]), 2 * stray
        node, spelled = self.vocabulary.root, set()
        for count, step in enumerate(steps, 1):
            if step.syllable not in node.children:
                break
            node = node.children[step.syllable]
            if node.words:
                spelled.add(count)
                yield MarkedWord(self._choose(node.words, before), steps[:count]), word
        if not any(step.tier for step in steps[: _LONGEST_CORRECTION + 1]):
            return
        for count in range(1, min(len(steps), _LONGEST_CORRECTION) + 1):
            span = steps[:count]
            if span[-1].syllable == NOISE:
                return
            if count in spelled or not any(step.tier for step in steps[: count + 1]):
                continue
            names = [self.vocabulary.syllables[step.syllable] for step in span]
            if self.coins and count > 1 and all(name.recorded for name in names):
                yield MarkedWord(self._named(span), span), stray
            elif found := self.checker.suggest(step.syllable for step in span):
                yield MarkedWord(found[0], span, self._named(span), found[1]), word + stray * found[1]

    def _choose(self, homophones: Sequence[str], before: str) -> str:
        """Choose by the examples, and where they are silent, "o" after a letter and "oh" after a number."""
        letters = self.vocabulary.letters
        alike = sorted(homophones, key=lambda word: bool(before) and (word in letters) != (before in letters))
        return self.examples.likeliest(alike, before)

    def _unknown(self, steps: Sequence[Step]) -> MarkedWord:
        return MarkedWord(UNKNOWN, steps, None if steps[0].syllable == NOISE else self._named(steps))

    def _named(self, steps: Sequence[Step]) -> str:
        return "-".join(self.vocabulary.syllables[step.syllable].name for step in steps)


def _tidied(words: Sequence[MarkedWord]) -> list[MarkedWord]:
    """Join unknowns in a row, and drop one too short to be a word: it is a breath or a click."""
    joined: list[MarkedWord] = []
    for word in words:
        if joined and joined[-1].text == word.text == UNKNOWN:
            last = joined.pop()
            word = MarkedWord(
                UNKNOWN, [*last.steps, *word.steps], "-".join(filter(None, (last.heard, word.heard))) or None
            )
        joined.append(word)
    return [word for word in joined if word.text != UNKNOWN or word.stop - word.start >= _SHORTEST_UNKNOWN]
