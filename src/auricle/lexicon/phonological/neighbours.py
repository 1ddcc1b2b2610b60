"""Find the common English words that may have been said in the place of a typed one, as "garden" for "guard".

People say words, and not any string of sounds. So a word that fits loosely is doubted far more if another word fits
well, and an accent, which makes no other word of it, is forgiven.
"""

import json
import math
from collections import ChainMap
from collections.abc import Sequence
from functools import cache, lru_cache
from pathlib import Path

from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from auricle.dsp import Floats
from auricle.lexicon.phonological.decoder import FILLERS, AlignedPhrase, OneChange, align
from auricle.lexicon.phonological.graphs import Spellings, phrase_graph
from auricle.lexicon.phonological.scores import columns_of, phone_of
from auricle.lexicon.speech.phones import PHONE_INDEX
from auricle.lexicon.text.words import Words

COMMON_WORDS = Path(__file__).with_name("common-words.json")
"""The commonest words of the training texts, the most common first, each with its usual sounds."""
NEAREST, FURTHEST = 2, 3
"""By how many sounds a neighbour differs. One that is nearer is as likely to be an accent."""
MOST_NEIGHBOURS, RARITY = 60, 0.35
"""So many are searched for each word. Each nat of a neighbour's rank in the list counts as so much of a sound."""
MOST_TRIED = 4
_REMEMBERED_WORDS, _REMEMBERED_PHRASES = 128, 16


@cache
def _shipped_words() -> tuple[list[tuple[str, str]], list[bytes]]:
    """Load the words with their pronunciations, and those again with a byte for each phone."""
    words = list(json.loads(COMMON_WORDS.read_bytes()).items())
    numbers = {phone + stress: at for phone, at in PHONE_INDEX.items() for stress in ("", "0", "1", "2")}
    return words, [bytes(map(numbers.__getitem__, phones.split())) for _, phones in words]


class Neighbours:
    """Search the neighbours of a grammar's words. A phrase's are found when it is first heard."""

    def __init__(self, spellings: Spellings) -> None:
        self._spellings = spellings
        self._of_word = lru_cache(_REMEMBERED_WORDS)(self._find)
        self._of_phrase = lru_cache(_REMEMBERED_PHRASES)(self._spell_out)

    def closest(self, words: Words, places: Sequence[int], fits: Floats) -> list[tuple[int, Words, AlignedPhrase]]:
        """Change a word at one of the `places` in the few ways that fit best. Give each place, phrase and path."""
        search, spellings = self._of_phrase(words, tuple(places))
        found = []
        for at, other in list(dict.fromkeys(change[1:] for change in search.closest(fits)))[:MOST_TRIED]:
            changed = (*words[:at], other, *words[at + 1 :])
            if path := align(phrase_graph(changed, spellings, FILLERS), fits):
                found.append((at, changed, path))
        return found

    def _find(self, word: str) -> dict[str, Sequence[tuple[int, ...]]]:
        (words, all_sounds), ways = _shipped_words(), [bytes(map(phone_of, way)) for way in self._spellings[word]]
        near = process.extract(ways[0], all_sounds, scorer=Levenshtein.distance, score_cutoff=FURTHEST, limit=None)
        found: dict[str, Sequence[tuple[int, ...]]] = {}
        for sounds, _, rank in sorted(near, key=lambda one: one[1] + RARITY * math.log1p(one[2])):
            if all(Levenshtein.distance(sounds, way) >= NEAREST for way in ways):
                other, phones = words[rank]
                found[other] = [columns_of(tuple(phones.split()))]
                if len(found) == MOST_NEIGHBOURS:
                    break
        return found

    def _spell_out(self, words: Words, places: tuple[int, ...]) -> tuple[OneChange, Spellings]:
        others = [self._of_word(word) if at in places else {} for at, word in enumerate(words)]
        spellings = ChainMap({word: self._spellings[word] for word in words}, *others)
        return OneChange(words, list(map(list, others)), spellings), spellings
