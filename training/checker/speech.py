"""The speech that the checker learns from: runs of words from `train`, in other voices and scenes, as frames."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import signal

from auricle.dsp import RATE, Samples
from auricle.lexicon.runtime import MODELS
from auricle.lexicon.speech.endpoints import utterances_in
from auricle.lexicon.speech.extractor import frames_of
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.refiner import refined
from auricle.lexicon.speech.settings import SpeechSettings
from auricle.lexicon.speech.spectra import HOP
from auricle.lexicon.text.pronounce import scan_cmudict
from auricle.lexicon.text.words import Words, words_of
from training.checker.voices import in_another_voice
from training.data.labels import Labelled
from training.data.scenes import Scenes
from training.phonological.judge_examples import SaidPhrase, heard_whole, short_sentences
from training.speech.acoustics import simulated_rooms
from training.speech.corpora import aligned
from training.speech.export import recover

_SHARES = {"read": 0.32, "voices": 0.2, "transcribed": 0.28, "children": 0.05, "lone": 0.03}
_SHARES |= {"synthetic": 0.05, "fluent": 0.07}
_BACKGROUNDS = (  # With the range of dB over each.
    *[((), (10, 10))] * 8,
    *[(("kitchen",), (7, 16))] * 3,
    *[(("cafe",), (4, 13))] * 3,
    *[(("television",), (11, 20))] * 2,
    (("sleep machine",), (8, 25)),
)
_LENGTHS = (1, 1, 2, 2, 3, 3, 4, 5, 6, 8, 8, 10, 12, 12, 14, 14, 16)
_CHATTER, _CHATTER_FRAMES = 0.004, range(45, 250)
"""The share of the draws that give 20 s of background, in which several stretches are taken for utterances."""
_LEAD, _TAIL = RATE, RATE // 2


class Heard(NamedTuple):
    """Frames as the search gets them: refined, unless the words lie `inside` running speech."""

    words: Words
    frames: Frames
    inside: bool


@cache
def sentences() -> dict[str, list[tuple[Words, Labelled]]]:
    """List each corpus's sentences whose words are all known and placed. Those of the judge are left to it."""
    corpora, judged = aligned(recover(MODELS))[0], set(short_sentences())
    corpora["voices"] = [one for one in corpora["voices"] if one.clip not in judged]
    texts = {name: [(words_of(one.clip.label), one) for one in corpus] for name, corpus in corpora.items()}
    known = scan_cmudict({word for corpus in texts.values() for words, _ in corpus for word in words})
    return {
        name: [(words, one) for words, one in corpus if len(words) == len(one.words) and known.keys() >= set(words)]
        for name, corpus in texts.items()
    }


def _run_of_words(source: Labelled, count: int, rng: np.random.Generator) -> tuple[slice, Samples]:
    """Cut out `count` words. Long ones and those beside a pause are the most like a request."""
    spans, pauses = source.words, source.pauses
    starts, stops = spans[: len(spans) - count + 1, 0], spans[count - 1 :, 1]
    before, after = pauses[: len(starts)], pauses[count:]
    odds = np.minimum(stops - starts, 55) ** 3.0 * (1 + 4 * (before > 5)) * (1 + 10 * (after > 5)) + 1
    at = rng.choice(len(odds), p=odds / odds.sum())
    start, stop = starts[at] - min(before[at], 10), stops[at] + min(after[at], 15)
    sound = source.sound(max(0, start), min(len(source.parts), stop))
    fade = np.linspace(0, 1, min(HOP, len(sound)))
    sound[: len(fade)] *= fade
    sound[-len(fade) :] *= fade[::-1]
    return slice(at, at + count), sound


def _chatter(scenes: Scenes, rng: np.random.Generator) -> Iterator[Heard]:
    """Hear a background in which nobody gives a command. Noise and rooms blur talk until it could be anything."""
    sound = scenes.background(rng.choice(("kitchen", "kitchen", "cafe", "television")), 20 * RATE)
    for frames in utterances_in(frames_of(sound * np.float32(10 ** rng.uniform(-1.3, 0.3))), SpeechSettings()):
        if len(frames) in _CHATTER_FRAMES:
            yield Heard((), refined(frames), False)


def heard_phrases(seed: int) -> Iterator[Heard]:
    """Draw phrases without end."""
    rng, scenes, rooms = np.random.default_rng(seed), Scenes("train", seed), simulated_rooms()
    odds = np.array([_SHARES[name] for name in sentences()])
    while True:
        if rng.random() < _CHATTER:
            yield from _chatter(scenes, rng)
        name = str(rng.choice(list(sentences()), p=odds / odds.sum()))
        words, source = sentences()[name][rng.integers(len(sentences()[name]))]
        run, sound = _run_of_words(source, min(len(words), rng.choice(_LENGTHS)), rng)
        words = words[run]
        sound = in_another_voice(sound, 0.45 if len(words) < 5 and name not in ("lone", "children") else 0.2, rng)
        (backgrounds, snr_db), room = _BACKGROUNDS[rng.integers(len(_BACKGROUNDS))], rng.random()
        lead, placed = _LEAD if backgrounds else _TAIL, sound
        if room < 0.17:
            placed = signal.fftconvolve(sound, rooms[rng.integers(len(rooms))])[: len(sound) + _TAIL // 2]
        scene = scenes.place(placed, *backgrounds, room=room > 0.83, snr_db=rng.uniform(*snr_db), lead=lead, tail=_TAIL)
        frames = frames_of(scene * np.float32(10 ** rng.uniform(-1, 0.5)))
        if frames := heard_whole(frames, SaidPhrase(words, "", sound), lead):
            inside = len(words) > 4 and rng.random() < 0.12
            yield Heard(words, frames if inside else refined(frames), inside)
