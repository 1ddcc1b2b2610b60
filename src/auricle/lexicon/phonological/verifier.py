"""Hold one word against what else might have been said in its place: other words, and nothing at all."""

import json
from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import product
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from auricle.dsp import Floats
from auricle.dsp.phone_graph import Indices, PhoneGraph
from auricle.lexicon.phonological.graphs import SearchGraph, Spellings, choice_graph, phone_loop, word_tree
from auricle.lexicon.phonological.lexicon import Lexicon
from auricle.lexicon.phonological.scoring import columns_of, phone_of
from auricle.lexicon.text.pronounce import scan_cmudict
from auricle.lexicon.text.words import Words

RIVALS_FILE = Path(__file__).with_name("rivals.json")
"""Common English words, the numbers, and the words of homes. `python -m training.phonological` writes it."""
BEAM = 18.0
FAR_AHEAD = 20.0
"""A lead counts for no more than this."""
UNLIKELY = 4.0
"""What a contrast loses for being one of many that nobody typed."""
PHONE_COST = 5.0
"""What each phone costs a free string of them, so that it follows what was said and not each flicker of the model."""
_REMEMBERED_WORDS, _REMEMBERED_PHRASES = 256, 16
_FAR_BEHIND = 1000.0
_REMEMBERED_SPANS = 6  # The windows of running speech overlap, so a word comes again.


class Leads(NamedTuple):
    """By how many nats a word fits better than any other, and than nothing."""

    over_others: float
    over_nothing: float


class Contrast(NamedTuple):
    """A phrase with a contrast in place of one word, its score, and the `handicap` that has been taken off that."""

    words: Words
    score: float
    handicap: float


def _sounds(spelling: Sequence[int]) -> bytes:
    return bytes(map(phone_of, spelling))


@cache
def _rivals() -> tuple[PhoneGraph, Indices, list[bytes]]:
    """Build the tree of all rivals. Also return the last node and the sounds of each."""
    found = scan_cmudict(json.loads(RIVALS_FILE.read_bytes()))
    spellings = {_sounds(spelling): spelling for variants in found.values() for spelling in map(columns_of, variants)}
    return *word_tree([[spelling] for spelling in spellings.values()]), list(spellings)


class WordVerifier:
    """Measure a word's lead over its rivals, in the frames that it was aligned to."""

    def __init__(self, lexicon: Lexicon, spellings: Spellings, *, skip: float, beam: float) -> None:
        self._spellings, self.contrasts, self._skip, self._beam = spellings, lexicon.contrasts, skip, beam
        self._lexicon = lexicon
        self._tree, self._ends, self._sounds = _rivals()
        self._loop = phone_loop(PHONE_COST)
        self._contest = lru_cache(_REMEMBERED_WORDS)(self._build_contest)
        self._contrasted = lru_cache(_REMEMBERED_PHRASES)(self._build_contrasted)
        self._others = lru_cache(_REMEMBERED_SPANS)(self._score_others)

    def leads(self, word: str, fits: Floats, *, against_all: bool = True) -> Leads:
        """Compare the ways to fill `fits`, whose `EDGE` scores what comes before the word, and `GAP` what follows."""
        tree, ends, homophones = self._contest(word)
        own, nothing = tree.scores(fits, skip=self._skip)[ends].tolist()
        over_nothing = min(own - nothing, 2 * FAR_AHEAD)
        if not against_all:
            return Leads(0, over_nothing)
        others = self._others(fits.tobytes(), len(fits)).copy()
        others[homophones] = -np.inf
        return Leads(min(own - float(others.max()), BEAM), over_nothing)

    def best_contrast(self, words: Words, at: int, fits: Floats) -> Contrast | None:
        """Find the contrast that fits best in place of word `at`, if it has any.

        All the words move to make room. Else "minutes" would hide the end of "sixteen" from "six".
        """
        if words[at] not in self.contrasts:
            return None
        (graph, others), found = self._contrasted(words, at), []
        best = graph.phones.best_marks(fits, graph.end, skip=self._skip, within=UNLIKELY, beam=self._beam)
        for score, number in best:
            other, handicap = others[number]
            found.append(Contrast((*words[:at], *other.split(), *words[at + 1 :]), score - handicap, handicap))
        return max(found, key=attrgetter("score"), default=None)

    def under_any_phones(self, score: float, phones: int, fits: Floats) -> float:
        """Measure how far a path of so many `phones` is behind the best string of any."""
        free = float(self._loop.scores(fits, skip=self._skip)[2])
        return min(max(0.0, free - score + PHONE_COST * phones), _FAR_BEHIND)

    def _score_others(self, fits: bytes, frames: int) -> Floats:
        table = np.frombuffer(fits, np.float32).reshape(frames, -1)
        return self._tree.scores(table, skip=self._skip, beam=BEAM)[self._ends]

    def _build_contrasted(self, words: Words, at: int) -> tuple[SearchGraph, list[tuple[str, float]]]:
        """Spell out the phrase with each contrast of word `at`. Also list those, with their handicaps."""
        unlikely = self._lexicon.unlikely_contrasts(words[at])
        handicaps = {other: UNLIKELY * (other in unlikely) for other in self.contrasts[words[at]]}
        spellings = {word: self._spellings[word] for word in (*words, *handicaps)}
        for tens, unit in self._lexicon.longer_numbers(words[at]):
            both = product(self._spellings[tens], self._spellings[unit])
            handicaps[f"{tens} {unit}"], spellings[f"{tens} {unit}"] = UNLIKELY, [(*one, *two) for one, two in both]
        choices = [list(handicaps) if place == at else [word] for place, word in enumerate(words)]
        return choice_graph(choices, spellings), list(handicaps.items())

    def _build_contest(self, word: str) -> tuple[PhoneGraph, Indices, list[int]]:
        own = self._spellings[word]
        homophones = [self._sounds.index(sounds) for sounds in map(_sounds, own) if sounds in self._sounds]
        return *word_tree([own, []]), homophones
