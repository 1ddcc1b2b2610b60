"""The analyser of Diaconescu et al.: from variants of syllables to ranked sequences of words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean
from typing import NamedTuple

from auricle.dsp.interpreter import NOISE, Rules, Step, Variant
from auricle.lexicon.syllable.events import UNKNOWN
from auricle.lexicon.syllable.examples import Examples
from auricle.lexicon.syllable.spelling import SpellChecker
from auricle.lexicon.syllable.vocabulary import Vocabulary

TIE = 0.25
"""Variants whose costs differ by less are level on SRR."""
HALF_SCORE_COST = 0.7
"""A syllable that costs this much a frame scores 0.5."""
_LONGEST_CORRECTION = 6
_SHORTEST_UNKNOWN = 10


def score_of(steps: Sequence[Step]) -> float:
    cost = sum(step.cost for step in steps) / sum(step.stop - step.start for step in steps)
    return float(0.5 ** (max(cost, 0) / HALF_SCORE_COST))


class Marked(NamedTuple):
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
class Reading:
    """One sequence of words. `cost` is that of all its syllables and noise, so the highest SRR is the lowest cost."""

    words: Sequence[Marked]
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


def ranked(readings: Sequence[Reading]) -> list[Reading]:
    """By SRR, among those level on it by SweRR, and then by spelling cost. Each text is given once."""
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
    """With `coins`, recorded syllables that spell no word are written as a new one, and not marked unknown."""

    vocabulary: Vocabulary
    examples: Examples
    checker: SpellChecker
    rules: Rules
    coins: bool = False

    def read(self, variant: Variant) -> Reading:
        """The cheapest way to mark all the steps: as few words, corrections and unknowns as may be."""
        steps = variant.steps
        best: dict[int, tuple[float, list[Marked]]] = {0: (0, [])}
        for start in range(len(steps)):
            cost, words = best[start]
            for word, price in self._from(steps[start:], words[-1].text if words else ""):
                pauses = word.stop - word.start - sum(step.stop - step.start for step in word.steps)
                total, stop = cost + price + self.rules.gap * pauses, start + len(word.steps)
                if stop not in best or total < best[stop][0]:
                    best[stop] = total, [*words, word]
        return Reading(_tidied(best[len(steps)][1]), variant.cost)

    def _from(self, steps: Sequence[Step], before: str) -> Iterator[tuple[Marked, float]]:
        """Each word that could begin these steps, with its price."""
        word, stray = self.rules.word, self.rules.word + self.rules.other
        yield self._unknown(steps[:1]), 2 * stray
        node, spelled = self.vocabulary.root, set()
        for count, step in enumerate(steps, 1):
            if step.syllable not in node.children:
                break
            node = node.children[step.syllable]
            if node.words:
                spelled.add(count)
                yield Marked(self._choose(node.words, before), steps[:count]), word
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
                yield Marked(self._named(span), span), stray
            elif found := self.checker.suggest(step.syllable for step in span):
                yield Marked(found[0], span, self._named(span), found[1]), word + stray * found[1]

    def _choose(self, homophones: Sequence[str], before: str) -> str:
        """By the examples, and where they are silent "o" after a letter and "oh" after a number."""
        letters = self.vocabulary.letters
        alike = sorted(homophones, key=lambda word: bool(before) and (word in letters) != (before in letters))
        return self.examples.likeliest(alike, before)

    def _unknown(self, steps: Sequence[Step]) -> Marked:
        return Marked(UNKNOWN, steps, None if steps[0].syllable == NOISE else self._named(steps))

    def _named(self, steps: Sequence[Step]) -> str:
        return "-".join(self.vocabulary.syllables[step.syllable].name for step in steps)


def _tidied(words: Sequence[Marked]) -> list[Marked]:
    """Unknowns in a row are one, and one too short to be a word is a breath or a click."""
    joined: list[Marked] = []
    for word in words:
        if joined and joined[-1].text == word.text == UNKNOWN:
            last = joined.pop()
            word = Marked(UNKNOWN, [*last.steps, *word.steps], "-".join(filter(None, (last.heard, word.heard))) or None)
        joined.append(word)
    return [word for word in joined if word.text != UNKNOWN or word.stop - word.start >= _SHORTEST_UNKNOWN]
