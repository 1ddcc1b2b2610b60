"""Short utterances whose words are known, and phrases that were not said, to fit on."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from auricle.dsp import RATE, Samples
from auricle.lexicon.phonological.lexicon import Lexicon
from auricle.lexicon.speech.endpoints import utterances_in
from auricle.lexicon.speech.extractor import frames_of
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.settings import SpeechSettings
from auricle.lexicon.speech.spectra import HOP
from auricle.lexicon.text.graph import PhraseGraph
from auricle.lexicon.text.patterns import Pattern
from auricle.lexicon.text.pronounce import Pronouncer, scan_cmudict
from auricle.lexicon.text.words import Words, words_of
from training.data.corpus import Clip, clips
from training.data.labels import from_index
from training.data.mixing import HouseholdNoise
from training.data.synthesis import HOME_WORDS

VERBS = ("turn on the", "turn off the", "open the", "close the", "set the", "start the", "switch on", "check the", "")
MOST_WORDS = 5
_PAUSE = 8  # In 10 ms.
_SLOW_WORD = 50


class HeardPhrase(NamedTuple):
    words: Words
    frames: Frames


def read_phrases(sentences: Sequence[Clip], *, most_words: int = MOST_WORDS) -> Iterator[tuple[Words, Samples]]:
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
            yield words[first : last + 1], samples


def trials(
    said: Sequence[tuple[Words, Samples]], split: str, *, classic: bool = False, noisy: bool = True
) -> list[HeardPhrase]:
    """Hear each phrase, and with `noisy` every third over household noise. What is not one utterance is left out."""
    noise, made = HouseholdNoise(split, seed=1), []
    for number, (words, samples) in enumerate(said):
        padded = np.pad(samples, RATE // 3)
        heard = frames_of(noise.under(padded, snr_db=10 if noisy and number % 3 == 0 else 45), classic=classic)
        utterances = utterances_in(heard, SpeechSettings())
        if len(utterances) == 1:
            made.append(HeardPhrase(words, utterances[0]))
    return made


def lexicon_of(groups: dict[str, Sequence[Words]]) -> Lexicon:
    """Type each group's phrases under its name as their label, so that `only` picks out any one group."""
    patterns = (Pattern(" ".join(words), name, defers=True) for name, group in groups.items() for words in group)
    return Lexicon.of(PhraseGraph(patterns, {}), Pronouncer())


def stray_phrases(count: int, *, fewest_phones: int, most_phones: int) -> list[Words]:
    """Draw runs of words from the training texts that begin and end in a word of some weight, as commands do."""
    rng, found = np.random.default_rng(fewest_phones), {}
    sentences = clips("speech", "train", source="librispeech")
    while len(found) < count:
        clip = sentences[rng.integers(len(sentences))]
        words = words_of(clip.label)
        said = [word.split() for word in clip["phones"].split(" | ") if not word.startswith("SIL")]
        start = rng.integers(len(words))
        run = slice(start, start + rng.integers(1, MOST_WORDS + 1))
        if len(words) == len(said) and fewest_phones <= sum(map(len, said[run])) <= most_phones:
            lengths = [sum(int(phone.partition(":")[2]) for phone in word) for word in said[run]]
            if min(lengths[0], lengths[-1]) >= _SLOW_WORD / 2:
                found[words[run]] = None
    return list(found)


def large_pattern(choices: Sequence[str], rng: np.random.Generator) -> str:
    """Make up a pattern of millions of phrases, with some of `choices` in each of its six places."""
    slots = (rng.choice(choices, 14) for _ in range(6))
    return "({}) [a|the] [{}] [{}] ({}) [with ({}) [{}]]".format(*map("|".join, slots))


def likely_phrases(count: int) -> list[Words]:
    """Make up phrases such as people type: a third each of long single words, pairs of words, and requests."""
    rng, found = np.random.default_rng(0), {}
    texts = clips("voices", "train") + clips("speech", "train", source="librispeech")[::8]
    known = scan_cmudict([*dict.fromkeys(word for clip in texts for word in words_of(clip.label)), *HOME_WORDS])
    phones = {word: len(variants[0]) for word, variants in known.items()}
    names, short = ([word for word, size in phones.items() if low <= size <= high] for low, high in ((6, 9), (3, 4)))
    while len(found) < count:
        thing = rng.choice(HOME_WORDS)
        pairs = (f"{rng.choice(short)} {thing}", f"{thing} {rng.choice(('on', 'off'))}", " ".join(rng.choice(short, 2)))
        words = words_of((rng.choice(names), rng.choice(pairs), f"{rng.choice(VERBS)} {thing}")[len(found) % 3])
        if sum(phones.get(word, 0) for word in words) >= 5:
            found[words] = None
    return list(found)
