"""Short phrases whose words are known, and phrases that are nearly those, for fitting and for benchmarks."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import groupby
from typing import ClassVar, NamedTuple

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from auricle.dsp import Samples
from auricle.dsp.segments import energy_db
from auricle.lexicon.phonological.lexicon import Lexicon
from auricle.lexicon.speech.endpoints import Endpointer, Utterance
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.phones import PHONE_INDEX
from auricle.lexicon.speech.settings import SpeechSettings
from auricle.lexicon.speech.spectra import FRAME, HOP
from auricle.lexicon.text.graph import PhraseGraph
from auricle.lexicon.text.patterns import Pattern
from auricle.lexicon.text.pronounce import Pronouncer, WordEntry, bare, scan_cmudict
from auricle.lexicon.text.words import Words, words_of
from training.data.corpus import Clip, clips
from training.data.labels import from_index
from training.data.synthesis import HOME_WORDS

SHORT = range(3, 11)
"""How many words a short sentence has."""
COMMON_WORDS = 6000
_PAUSE, _SLOW_WORD = 8, 50  # In 10 ms.


class SaidPhrase(NamedTuple):
    words: Words
    speaker: str
    samples: Samples


class CachedPronouncer(Pronouncer):
    """Look each English word up once. A device asks once in all, but a benchmark types thousands of grammars."""

    _known: ClassVar[dict[str, WordEntry]] = {}

    def lookup(self, words: Iterable[str], *, initialisms: Mapping[str, str] | None = None) -> dict[str, WordEntry]:
        if initialisms:
            return super().lookup(words, initialisms=initialisms)
        words = list(words)
        if missing := [word for word in words if word not in self._known]:
            self._known.update(super().lookup(missing))
        return {word: self._known[word] for word in words}


def lexicon_of(groups: Mapping[str, Sequence[Words]]) -> Lexicon:
    """Type each group's phrases under its name as their label, so that `only` picks out any one group."""
    patterns = (Pattern(" ".join(words), name, defers=True) for name, group in groups.items() for words in group)
    return Lexicon.of(PhraseGraph(patterns, {}), CachedPronouncer())


def read_phrases(sentences: Iterable[Clip], *, most_words: int) -> Iterator[SaidPhrase]:
    """Cut out what is most like a command in read speech: a few words between two pauses, or one slow word."""
    for clip in sentences:
        words, spans = words_of(clip.label), from_index(clip).words
        if len(words) != len(spans):
            continue
        breaths = np.cumsum([0, *(spans[1:, 0] - spans[:-1, 1] >= _PAUSE)])
        for _, places in groupby(range(len(words)), key=breaths.__getitem__):
            first, last = min(run := list(places)), max(run)
            if len(run) > most_words:
                if spans[last, 1] - spans[last, 0] < _SLOW_WORD:
                    continue
                first = last
            samples = clip.samples[spans[first, 0] * HOP : (spans[last, 1] + _PAUSE // 2) * HOP]
            yield SaidPhrase(words[first : last + 1], clip.speaker, samples)


def whole_phrases(recordings: Iterable[Clip]) -> list[SaidPhrase]:
    return [SaidPhrase(words_of(clip.label), clip.speaker, clip.samples) for clip in recordings]


def in_the_dictionary(said: Sequence[SaidPhrase]) -> list[SaidPhrase]:
    """Leave out the phrases with a word whose sounds would have to be guessed."""
    known = scan_cmudict({word for one in said for word in one.words})
    CachedPronouncer().lookup(known)
    return [one for one in said if one.words and known.keys() >= set(one.words)]


def short_sentences(recordings: Iterable[Clip]) -> list[SaidPhrase]:
    """Take the short ones whole. Of a long one with known times, take the short runs between its pauses."""
    found: list[SaidPhrase] = []
    for clip in recordings:
        is_cut = len(words_of(clip.label)) > SHORT[-1] and "phones" in clip.row
        found += read_phrases([clip], most_words=SHORT[-1]) if is_cut else whole_phrases([clip])
    return in_the_dictionary([one for one in found if len(one.words) in SHORT])


def readings_of(frames: Frames) -> tuple[Endpointer, list[Utterance]]:
    """List each stretch of a recording that a device would try as a command."""
    endpointer = Endpointer(SpeechSettings())
    endpointer.keep = len(frames)
    return endpointer, [one for readings in endpointer.feed(frames) + endpointer.flush() for one in readings]


def heard_whole(frames: Frames, samples: Samples, lead: int) -> Frames | None:
    """Return the utterance that holds `samples`, which began after `lead`, unless the endpoints cut or missed it."""
    levels = energy_db(samples)
    start, stop = np.flatnonzero(levels > levels.max() - 15)[[0, -1]] + lead // FRAME
    endpointer, readings = readings_of(frames)
    whole = [one for one in readings if one.start <= start + 8 and one.stop >= stop - 8]
    return endpointer.frames_of(min(whole, key=lambda one: one.stop - one.start)) if whole else None


def stray_phrases(count: int, *, fewest_phones: int, most_phones: int) -> list[Words]:
    """Draw runs of words from the training texts that begin and end in a word of some weight, as commands do."""
    rng, found = np.random.default_rng(fewest_phones), {}
    sentences = clips("speech", "train", source="librispeech")
    while len(found) < count:
        clip = sentences[rng.integers(len(sentences))]
        words = words_of(clip.label)
        said = [word.split() for word in clip["phones"].split(" | ") if not word.startswith("SIL")]
        start = rng.integers(len(words))
        run = slice(start, start + rng.integers(1, 6))
        if len(words) == len(said) and fewest_phones <= sum(map(len, said[run])) <= most_phones:
            lengths = [sum(int(phone.partition(":")[2]) for phone in word) for word in said[run]]
            if min(lengths[0], lengths[-1]) >= _SLOW_WORD / 2:
                found[words[run]] = None
    return list(found)


def large_pattern(choices: Sequence[str], rng: np.random.Generator) -> str:
    """Make up a pattern of thousands or millions of phrases, with some of `choices` in each of its places."""
    places = ("|".join(rng.choice(choices, rng.integers(5, 25))) for _ in range(rng.integers(4, 8)))
    return " ".join(f"[{place}]" if at % 3 and rng.random() < 0.7 else f"({place})" for at, place in enumerate(places))


@cache
def sounds_of(word: str) -> list[bytes]:
    """List the ways to say a word, with a byte for each phone."""
    return [bytes(map(PHONE_INDEX.get, bare(one))) for one in CachedPronouncer().lookup([word])[word].variants]


@cache
def word_counts() -> Counter[str]:
    """Count the words of the training texts that have three letters or more."""
    texts = clips("speech", "train", source="librispeech") + clips("voices", "train")
    return Counter(word for clip in texts for word in clip.label.lower().split() if word.isalpha() and len(word) > 2)


@cache
def common_words() -> dict[str, bytes]:
    """Give the usual sounds of the commonest words of the training texts, and of the words of a home."""
    known = scan_cmudict([*(word for word, _ in word_counts().most_common(COMMON_WORDS)), *HOME_WORDS])
    return {word: sounds_of(word)[0] for word in CachedPronouncer().lookup(known)}


@cache
def words_apart(word: str, sounds: int) -> list[str]:
    """List the common words that are so many sounds from `word`, and no nearer however either is said."""
    own = sounds_of(word)
    near = process.extract(own[0], common_words(), scorer=Levenshtein.distance, score_cutoff=sounds, limit=None)
    return sorted(
        other
        for _, _, other in near
        if min(Levenshtein.distance(one, two) for one in own for two in sounds_of(other)) == sounds
    )


def with_one_word_changed(words: Words, rng: np.random.Generator, *, sounds: int = 2) -> tuple[Words, int] | None:
    """Change a word of four letters or more into one that is so many `sounds` away. Also return its place."""
    places = [at for at, word in enumerate(words) if len(word) >= 4 and words_apart(word, sounds)]
    if not places:
        return None
    at = int(rng.choice(places))
    return (*words[:at], str(rng.choice(words_apart(words[at], sounds))), *words[at + 1 :]), at
