"""Align each phrase that was heard to its own words, and to words that were not said."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cdist

from auricle.lexicon.phonological.contrasts import reversals_of
from auricle.lexicon.phonological.decoder import FILLERS, SKIP, align
from auricle.lexicon.phonological.graphs import SearchGraph, grammar_graph, phrase_graph
from auricle.lexicon.phonological.rescorer import PhraseLayout, frame_features, lay_out
from auricle.lexicon.phonological.scores import column_of, columns_of, frame_scores, phone_of
from auricle.lexicon.speech.phones import PHONE_INDEX, PHONES, VOWELS
from auricle.lexicon.text.graph import PhraseGraph
from auricle.lexicon.text.patterns import Pattern
from auricle.lexicon.text.words import Words
from training.data.phrases import common_words, large_pattern, lexicon_of, word_counts, words_apart
from training.rescorer.speech import Heard

SAID, UNKNOWN, WRONG, BESIDE_EXTRA = 1, -1, 0, 2
"""Labels. Speech that is not in the text lies before or after a word `BESIDE_EXTRA`, or has been squeezed into it."""
_EDITS = {"two sounds": 0.46, "close": 0.18, "fitting": 0.1, "unsaid": 0.07, "extra": 0.15, "joined": 0.04}
_CLOSEST_OF = (1, 8, 8, 60, 60, 400)
_BEST_OF, _STRAYS, _STRAY_SETS = 10, (100, 400, 1500), 2
_GRAMMARS, _AGAINST_A_GRAMMAR, _AGAINST_A_LIST = 24, 0.2, 0.7
_TEXTS = 4
_RESPELLED = 0.07
"""The share of words that are typed a sound away from how they were said, as they are for someone with an accent."""
_LONG_WORD, _MISREAD = 4, 0.3
_EITHER_WAY = "IH-IY IH-EH EH-AE EH-EY AE-AA AA-AH AO-OW AO-AH UH-UW UH-AH OW-AW ER-AH AY-AA OY-AY V-W S-Z TH-F TH-S"
_TYPED_AND_SAID = "N-M N-NG T-P T-K D-B D-G TH-T DH-D DH-Z F-P V-B V-F D-T G-K JH-CH JH-Y L-W L-OW NG-N"
_UNRELEASED = ("T", "D", "K", "L", "R")


def _accents() -> dict[int, list[str]]:
    """List, for each phone that was said, those that it may stand for."""
    pairs = [pair.split("-") for pair in f"{_EITHER_WAY} {_TYPED_AND_SAID}".split()]
    typed_for = defaultdict(list)
    for typed, said in pairs + [pair.split("-")[::-1] for pair in _EITHER_WAY.split()]:
        typed_for[PHONE_INDEX[said]].append(typed)
    return typed_for


class Text(NamedTuple):
    layout: PhraseLayout
    words: list[int]
    whole: int


class Example(NamedTuple):
    features: np.ndarray
    texts: list[Text]


class ExampleMaker:
    """Draw most wrong words from the `phrases` that were said, so that no spelling gives itself away."""

    def __init__(self, phrases: Sequence[Words], seed: int) -> None:
        self._rng = np.random.default_rng(seed)
        said = [word for words in phrases for word in words]
        lexicon = lexicon_of({"": [(word,) for word in sorted({*said, *common_words()})]})
        entries, self._unstressed = lexicon.entries, set(filter(lexicon.is_unstressed, lexicon.entries))
        self._spellings = {word: list(map(columns_of, entry.variants)) for word, entry in entries.items()}
        self._accents = _accents()
        self._sounds = {word: bytes(map(phone_of, own[0])) for word, own in self._spellings.items()}
        self._said = {weak: [word for word in said if (word in self._unstressed) == weak] for weak in (False, True)}
        short = [words for words in phrases if len(words) < 5 and len(self._phones(words)) > 3]
        lists = (dict.fromkeys(map(" ".join, self._drawn(short, size))) for size in _STRAYS * _STRAY_SETS)
        self._lists = list(map(self._graph_of, lists))
        choices = [" ".join(words[:2]) for words in short]
        self._grammars = [self._graph_of([large_pattern(choices, self._rng)]) for _ in range(_GRAMMARS)]

    def example(self, heard: Heard) -> Example:
        words, rng = heard.words, self._rng
        fits = frame_scores(heard.frames, speech_before=heard.inside, speech_after=heard.inside)
        if heard.inside:
            first = rng.integers(len(words) - 1)
            words = words[first : first + rng.integers(2, 5)]
        texts = []
        if words:
            texts.append(([[word] for word in words], [SAID] * len(words), SAID))
            texts += [self._edited(words, extras=not heard.inside) for _ in range(_TEXTS)]
        if not words or (len(words) < 7 and rng.random() < _AGAINST_A_LIST):
            texts += self._stray(heard.words, fits, self._lists)
        if not words or (len(words) > 2 and rng.random() < _AGAINST_A_GRAMMAR):
            texts += self._stray(heard.words, fits, self._grammars)
        placed = []
        for choices, labels, whole in texts:
            respelled = rng.random(len(choices)) < _RESPELLED
            spellings = {str(at): self._spelled(own, respelled=respelled[at]) for at, own in enumerate(choices)}
            if found := align(phrase_graph(tuple(spellings), spellings, FILLERS), fits):
                layout = lay_out(found, inside=heard.inside)
                if BESIDE_EXTRA in labels and found.in_fillers.any():  # An "um" took it, which the calibration sees.
                    labels, whole = [UNKNOWN if label == BESIDE_EXTRA else label for label in labels], UNKNOWN
                placed.append(Text(layout, labels, whole))
        return Example(frame_features(heard.frames).astype(np.float16), placed)

    def _spelled(self, words: list[str], *, respelled: bool) -> list[tuple[int, ...]]:
        """Spell a choice of words. Wrong ones are respelled too, or an odd spelling would pass for right."""
        spellings = [spelling for word in words for spelling in self._spellings[word]]
        if not respelled or len(spellings[0]) < 2:
            return spellings
        own = self._spellings[self._drawn(words, 1)[0]][0]
        if len(own) >= _LONG_WORD and self._rng.random() < _MISREAD:
            return [self._misread(own)]
        places = [at for at, column in enumerate(own) if phone_of(column) in self._accents]
        if not places or self._rng.random() < 0.15:
            return [(*own, column_of(self._drawn(_UNRELEASED, 1)[0], weak=True))]
        (at,) = self._drawn(places, 1)
        said, (typed,) = phone_of(own[at]), self._drawn(self._accents[phone_of(own[at])], 1)
        weak = own[at] == column_of(PHONES[said], weak=True)
        return [(*own[:at], column_of(typed, weak=weak), *own[at + 1 :])]

    def _misread(self, own: tuple[int, ...]) -> tuple[int, ...]:
        """Change or add any one vowel, as for someone who says a word as it is written, or slurs it."""
        vowel = column_of(self._drawn(sorted(VOWELS), 1)[0], weak=self._rng.random() < 0.5)
        places = [at for at, column in enumerate(own) if PHONES[phone_of(column)] in VOWELS]
        if places and self._rng.random() < 0.6:
            (at,) = self._drawn(places, 1)
            return (*own[:at], vowel, *own[at + 1 :])
        at = self._rng.integers(len(own)) + 1
        return (*own[:at], vowel, *own[at:])

    def _drawn(self, pool: Sequence, count: int) -> list:
        return [pool[at] for at in self._rng.integers(len(pool), size=count)]

    def _phones(self, words: Words) -> bytes:
        return b"".join(self._sounds[word] for word in words)

    def _graph_of(self, patterns: Iterable[str]) -> tuple[PhraseGraph, SearchGraph]:
        graph = PhraseGraph((Pattern(text, "", defers=True) for text in patterns), {})
        return graph, grammar_graph(graph, self._spellings, FILLERS)

    def _stray(self, words: Words, fits: np.ndarray, pool: list[tuple[PhraseGraph, SearchGraph]]) -> Iterator[tuple]:
        """Find the best of many other phrases, as a device does in talk."""
        phrases, graph = self._drawn(pool, 1)[0]
        if best := graph.phones.best_mark(fits, graph.end, skip=SKIP, beam=35):
            stray = phrases.words_at(best[1])
            if " ".join(stray) not in " ".join(words) and Levenshtein.distance(*map(self._phones, (stray, words))) > 1:
                yield [[word] for word in stray], [UNKNOWN] * len(stray), WRONG

    def _others(self, word: str, count: int) -> list[str]:
        """Draw words that are two sounds or more from `word`, the closest first."""
        drawn = self._drawn(self._said[word in self._unstressed and self._rng.random() < 0.4], count + 8)
        apart = cdist([self._sounds[word]], [self._sounds[other] for other in drawn], scorer=Levenshtein.distance)[0]
        far = np.flatnonzero(apart >= 2)[:count]
        return [drawn[at] for at in far[np.argsort(apart[far], kind="stable")]] or self._others(word, count)

    def _edited(self, words: Words, *, extras: bool) -> tuple[list[list[str]], list[int], int]:
        """Change about every fourth word. Each place has a choice of words, of which the best fit will be taken."""
        rng, choices, labels = self._rng, [[word] for word in words], [UNKNOWN] * len(words)
        odds = np.array([0.25 if word in self._unstressed else 1.0 for word in words])
        places, whole = [], UNKNOWN
        while odds.any():
            places.append(at := rng.choice(len(words), p=odds / odds.sum()))
            odds[max(0, at - 2) : at + 3] = 0
        for at in sorted(places, reverse=True):
            word, edit = words[at], rng.choice(list(_EDITS), p=list(_EDITS.values()))
            is_audible = len(self._sounds[word]) > 1 + (word in self._unstressed)
            if edit == "extra" and extras and len(words) > 1 and is_audible:
                del choices[at], labels[at]
                for beside in {max(0, at - 1), min(at, len(labels) - 1)}:
                    labels[beside] = BESIDE_EXTRA
                whole = WRONG if len(words) < 7 else UNKNOWN
            elif edit == "unsaid":
                choices.insert(at, self._drawn(self._said[False], rng.choice((1, 4))))
                labels.insert(at, WRONG)
            else:
                if (opposites := reversals_of(word, "en")) and rng.random() < 0.5:
                    others = self._drawn(opposites, 2)
                elif edit == "two sounds" and (near := words_apart(word, 2)):
                    often = np.sqrt([word_counts()[other] + 1 for other in near])
                    others = [near[rng.choice(len(near), p=often / often.sum())]]
                else:
                    others = self._others(word, _BEST_OF if edit == "fitting" else rng.choice(_CLOSEST_OF))
                span = slice(at, at + 1 + (edit == "joined"))
                choices[span], labels[span] = [others if edit == "fitting" else others[:1]], [WRONG]
        return choices, labels, whole
