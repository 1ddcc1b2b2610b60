"""Gather the evidence for phrases that were said, for those that were nearly said, and for chance fits in talk.

The speech is the open half of `dev`, and what the networks were kept from. Neither the wake phrases nor the coffee
orders of the benchmarks take part.
"""

from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

import numpy as np

from auricle.dsp import RATE, Floats, Samples
from auricle.lexicon.phonological.lexicon import Lexicon, Place
from auricle.lexicon.phonological.matcher import Calibration, DirectAligner, Evidence
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.reading import AMID_TALK
from auricle.lexicon.speech.spectra import FRAME_S, HOP
from auricle.lexicon.text.graph import PhraseGraph
from auricle.lexicon.text.patterns import Pattern
from auricle.lexicon.text.words import Words, words_of
from training.data.frame_cache import cached_frames
from training.data.labels import from_index
from training.data.phrases import (
    CachedPronouncer,
    SaidPhrase,
    common_words,
    heard_whole,
    in_the_dictionary,
    large_pattern,
    lexicon_of,
    read_phrases,
    readings_of,
    whole_phrases,
    with_one_word_changed,
)
from training.data.scenes import Scenes
from training.data.splits import dev_clips, held_back, spare_voices
from training.data.synthesis import COMMAND_WORDS, HOME_WORDS, say

STRAYS = 400
"""Talk is searched for this many phrases at once, so that rare false commands can be counted."""
_SCENES = (  # The backgrounds, whether in a room, and the range of dB over them.
    *[((), True, (10, 10))] * 5,
    (("kitchen",), False, (9, 14)),
    (("cafe",), False, (6, 12)),
    (("television",), False, (12, 18)),
    (("kitchen",), True, (10, 14)),
    (("television",), True, (14, 18)),
    (("sleep machine",), False, (8, 20)),
)
_VERBS = ("turn on the", "turn off the", "open the", "close the", "set the", "start the", "switch on", "check the", "")
_HESITATIONS = ("um", "uh", "er", ", um,", ", uh,", ". um.", ", er,", ",")
_LEAD, _TAIL = 2 * RATE, 3 * RATE // 5
_MOST_WORDS, _SYNTHETIC, _BACKGROUNDS = 16, 240, 80
_LONGEST_TALK, _WINDOW = round(3.5 / FRAME_S), 120
_UNCALIBRATED = Calibration({}, {}, 0.0)


class Example(NamedTuple):
    """The evidence for one phrase.

    It was `said`; or `changed` by two sounds in one word; or it has a word that is `wrong` altogether or was not said;
    or it is `short` of a word that was said. In talk it is a `stray` of a list, or comes from a large `grammar`.
    """

    kind: Literal["said", "changed", "wrong", "short", "stray", "grammar"]
    evidence: Evidence
    near: bool = False
    """Whether it was said near the microphone, in quiet."""
    amid_talk: bool = False
    """Whether as loud a voice spoke just before, so that the device asks for a higher score."""


class Examples(NamedTuple):
    rows: list[Example]
    hours: Mapping[Place, float]
    """How much talk was searched for utterances that stand alone, and inside."""


def _synthetic(count: int, rng: np.random.Generator) -> Iterator[SaidPhrase]:
    """Say requests as a home has them, many with "please" or "um", which no recording has."""
    words = sorted(COMMAND_WORDS - {"please"})
    for number in range(count):
        typed = f"{rng.choice(_VERBS)} {rng.choice(HOME_WORDS)} {' '.join(rng.choice(words, rng.integers(3)))}".split()
        said = list(typed)
        if number % 3 == 0:
            said.insert(rng.choice((0, len(said))), "please")
        if number % 5 < 2:
            said.insert(rng.integers(len(said)), str(rng.choice(_HESITATIONS)))
        yield SaidPhrase(tuple(typed), "", say(" ".join(said), rng)[0])


def _long_words(every: int) -> Iterator[SaidPhrase]:
    """Cut out single long words, as wake phrases are."""
    for clip in dev_clips("speech", "open")[::every]:
        words, spans = words_of(clip.label), from_index(clip).words
        for word, (start, stop) in zip(words, spans, strict=True) if len(words) == len(spans) else ():
            if len(word) >= 6 and stop - start >= 48:
                yield SaidPhrase((word,), clip.speaker, clip.samples[max(0, start - 1) * HOP : (stop + 2) * HOP])


def _phrases(rng: np.random.Generator, every: int) -> list[SaidPhrase]:
    whole = dev_clips("voices", "open") + spare_voices() + dev_clips("talk", "open")
    whole += dev_clips("phrases", "open")[::3] + dev_clips("commands", "open", source="fsdd")[::6]
    found = whole_phrases(whole[::every]) + list(read_phrases(dev_clips("speech", "open")[::every], most_words=12))
    found += [*_long_words(3 * every), *_synthetic(_SYNTHETIC // every, rng)]
    return in_the_dictionary([one for one in found if len(one.words) <= _MOST_WORDS])


def _in_scenes(said: list[SaidPhrase], seed: int) -> Iterator[Samples]:
    """Place each phrase near the microphone, and then in a room or in noise."""
    scenes, rng = Scenes("train", seed), np.random.default_rng(seed)
    for number, one in enumerate(said):
        backgrounds, room, snr_db = _SCENES[number % len(_SCENES)]
        yield scenes.place(one.samples, lead=_LEAD, tail=_TAIL)
        yield scenes.place(one.samples, *backgrounds, room=room, snr_db=rng.uniform(*snr_db), lead=_LEAD, tail=_TAIL)


def _typed(words: Words, others: list[str], rng: np.random.Generator) -> Iterator[tuple[str, Words]]:
    """Yield the words as they were said, and in the ways in which a typed phrase is nearly them."""
    yield "said", words
    if changed := with_one_word_changed(words, rng):
        yield "changed", changed[0]
    if places := [at for at, word in enumerate(words) if len(word) >= 4]:
        at, other, edit = rng.choice(places), others[rng.integers(len(others))], rng.random()
        if edit < 0.5 and len(words) > 1:
            yield "short", words[:at] + words[at + 1 :]
        elif other != words[at]:
            yield "wrong", (*words[:at], other, *words[at + (edit < 0.8) :])


def _of_phrases(weights: Mapping[str, Floats], seed: int, every: int) -> Iterator[Example]:
    rng = np.random.default_rng(seed)
    said, others = _phrases(rng, every), list(common_words())
    vocabulary = sorted({*others, *(word for one in said for word in one.words)})
    aligner = DirectAligner(lexicon_of({"": [(word,) for word in vocabulary]}), weights, _UNCALIBRATED)
    for number, frames in enumerate(cached_frames(f"calibration-{seed}-{every}", lambda: _in_scenes(said, seed))):
        one, near = said[number // 2], number % 2 == 0
        if (heard := heard_whole(frames, one.samples, _LEAD)) is None:
            continue
        trials: dict[Place, Words] = {"alone": one.words}
        if len(one.words) > 4 and number % 3 == 0:
            first = rng.integers(len(one.words) - 1)
            trials["inside"] = one.words[first : first + rng.integers(2, 5)]
        for place, words in trials.items():
            scored = aligner.scored(heard, place)
            for kind, typed in _typed(words, others, rng):
                found = None if (kind, place) == ("short", "inside") else aligner.rescore(typed, scored)
                if found and found.path.is_close:
                    yield Example(kind, aligner.evidence(found, scored), near)


def _likely_phrases(rng: np.random.Generator) -> list[Words]:
    """Make up phrases such as people type: a third each of long single words, pairs of words, and requests."""
    sounds, found = common_words(), {}
    names, short = ([word for word, own in sounds.items() if len(own) in sizes] for sizes in (range(6, 10), (3, 4)))
    while len(found) < STRAYS:
        thing = rng.choice(HOME_WORDS)
        pairs = (f"{rng.choice(short)} {thing}", f"{thing} {rng.choice(('on', 'off'))}", " ".join(rng.choice(short, 2)))
        words = words_of((rng.choice(names), rng.choice(pairs), f"{rng.choice(_VERBS)} {thing}")[len(found) % 3])
        if sum(len(sounds.get(word, word)) for word in words) >= 5:
            found[words] = None
    return list(found)


def _talk(seed: int, every: int) -> Iterator[tuple[Frames, str]]:
    """Yield what holds no command, with its text if that is known. Noise and rooms blur talk into anything."""
    for name, talk in (("held-back", held_back("open")[::every]), ("books", dev_clips("speech", "open")[::every])):
        heard = cached_frames(f"{name}-open-{every}", lambda talk=talk: (clip.samples for clip in talk))
        yield from zip(heard, (clip.label for clip in talk), strict=True)
    scenes, names = Scenes("train", seed), ("kitchen", "television", "kitchen", "cafe") * (_BACKGROUNDS // 4 // every)
    backgrounds = cached_frames(f"backgrounds-{seed}-{every}", lambda: (scenes.background(n, 20 * RATE) for n in names))
    yield from ((frames, "") for frames in backgrounds)


def _of_talk(weights: Mapping[str, Floats], seed: int, every: int) -> Examples:
    rng, rows, hours = np.random.default_rng(seed), [], {"alone": 0.0, "inside": 0.0}
    pattern = Pattern(large_pattern([*sorted(COMMAND_WORDS), *HOME_WORDS], rng), "")
    strays = DirectAligner(lexicon_of({"": _likely_phrases(rng)}), weights, _UNCALIBRATED)
    grammar = DirectAligner(Lexicon.of(PhraseGraph([pattern], {}), CachedPronouncer()), weights, _UNCALIBRATED)
    for number, (frames, text) in enumerate(_talk(seed, every)):
        endpointer, readings = readings_of(frames)
        windows = [
            (endpointer.frames_of(one), "alone", endpointer.after_speech(one, since=one.start - AMID_TALK))
            for one in readings
            if one.apart and one.stop - one.start < _LONGEST_TALK
        ]
        hours["alone"] += len(frames) * FRAME_S / 3600
        if number % 4 == 0:
            starts = range(0, len(frames) - _WINDOW // 3, 2 * _WINDOW // 3)
            windows += [(frames.between(start, start + _WINDOW), "inside", False) for start in starts]
            hours["inside"] += len(frames) * FRAME_S / 3600
        for window, place, amid_talk in windows:
            scored = strays.scored(window, place)
            for kind, aligner in (("stray", strays), ("grammar", grammar))[: 1 + (place == "alone")]:
                phrase, found = aligner.best(scored) or (None, None)
                if phrase and found.path.is_close and phrase.text not in text:
                    rows.append(Example(kind, aligner.evidence(found, scored), amid_talk=amid_talk))
    return Examples(rows, hours)


def examples(weights: Mapping[str, Floats], *, seed: int, every: int = 1) -> Examples:
    """Gather them with the rescorer's `weights`, from one in `every` of the recordings."""
    strays, hours = _of_talk(weights, seed, every)
    return Examples([*_of_phrases(weights, seed, every), *strays], hours)
