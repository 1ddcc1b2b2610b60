"""The speech that the rescorer learns from: runs of known words, in other voices and scenes, as frames."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from auricle.dsp import RATE, Samples
from auricle.lexicon.phonological.decoder import FILLERS, align
from auricle.lexicon.phonological.graphs import phrase_graph
from auricle.lexicon.phonological.scores import columns_of, frame_scores
from auricle.lexicon.speech.endpoints import utterances_in
from auricle.lexicon.speech.extractor import frames_of
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.refiner import refined
from auricle.lexicon.speech.settings import SpeechSettings
from auricle.lexicon.speech.spectra import FRAME, HOP
from auricle.lexicon.text.pronounce import scan_cmudict
from auricle.lexicon.text.words import Words, words_of
from training.data.corpus import Clip, clips
from training.data.labels import from_index
from training.data.phrases import CachedPronouncer, heard_whole
from training.data.scenes import Scenes
from training.data.splits import dev_clips, spare_voices
from training.data.synthesis import COMMAND_WORDS, HOME_WORDS, say
from training.rescorer.voices import in_another_voice

_SHARES = {"read": 0.52, "voices": 0.24, "children": 0.09, "lone": 0.09, "synthetic": 0.06}
_BACKGROUNDS = (  # With the range of dB over each.
    *[((), (10, 10))] * 11,
    *[(("kitchen",), (7, 16))] * 3,
    *[(("cafe",), (4, 13))] * 3,
    *[(("television",), (11, 20))] * 2,
    (("sleep machine",), (8, 25)),
)
_LENGTHS = (1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6, 7, 8, 9, 10, 12, 14)
_IN_A_ROOM, _INSIDE, _CUT_TIGHT = 0.36, 0.14, 0.05
_CHATTER, _CHATTER_FRAMES = 0.004, range(45, 250)
"""The share of the draws that give 20 s of background, in which several stretches are taken for utterances."""
_MOST_MISFIT = 1.5  # A recording that fits its text worse than this was misread.
_LEAD, _TAIL = RATE, RATE // 2


class Heard(NamedTuple):
    """Frames as the search gets them: refined, unless the words lie `inside` running speech."""

    words: Words
    frames: Frames
    inside: bool


@cache
def recordings() -> dict[str, list[tuple[Words, Clip]]]:
    """List each corpus's recordings whose words are all in the dictionary.

    `train` has nobody who says "on" or "off" alone, so the open half of `dev` gives lone words too.
    """
    spare = set(spare_voices())
    corpora = {
        "read": clips("speech", "train", source="librispeech"),
        "voices": [clip for clip in clips("voices", "train") if clip not in spare],
        "children": clips("talk", "train"),
        "lone": clips("speech", "train", source="speech-commands")[::5]
        + dev_clips("commands", "open", source="speech-commands"),
    }
    texts = {name: [(words_of(clip.label), clip) for clip in corpus] for name, corpus in corpora.items()}
    known = scan_cmudict({word for corpus in texts.values() for words, _ in corpus for word in words})
    CachedPronouncer().lookup(known)
    return {name: [one for one in its if one[0] and known.keys() >= set(one[0])] for name, its in texts.items()}


@cache
def _word_times(words: Words, clip: Clip) -> np.ndarray | None:
    """Give where each word starts and stops, in 10 ms. Where the recordings do not say, the decoder does."""
    if "phones" in clip.row:
        spans = from_index(clip).words
        return spans if len(spans) == len(words) else None
    entries = CachedPronouncer().lookup(words)
    spellings = {word: list(map(columns_of, entry.variants)) for word, entry in entries.items()}
    found = align(phrase_graph(words, spellings, FILLERS), frame_scores(frames_of(clip.samples)))
    if found is None or found.misfits.mean() > _MOST_MISFIT:
        return None
    firsts = np.searchsorted(found.phones.words, np.arange(len(words) + 1))
    return np.stack((found.phones.starts[firsts[:-1]], found.phones.stops[firsts[1:] - 1]), axis=1) * (FRAME // HOP)


def _run_of_words(samples: Samples, spans: np.ndarray, count: int, rng: np.random.Generator) -> tuple[slice, Samples]:
    """Cut out `count` words. Long ones and those beside a pause are the most like a request."""
    pauses = np.concatenate(([99], spans[1:, 0] - spans[:-1, 1], [99]))
    starts, stops = spans[: len(spans) - count + 1, 0], spans[count - 1 :, 1]
    before, after = pauses[: len(starts)], pauses[count:]
    odds = np.minimum(stops - starts, 55) ** 3.0 * (1 + 4 * (before > 5)) * (1 + 10 * (after > 5)) + 1
    at = rng.choice(len(odds), p=odds / odds.sum())
    start, stop = starts[at] - min(before[at], 10), stops[at] + min(after[at], 15)
    sound = samples[max(0, start) * HOP : stop * HOP]
    fade = np.linspace(0, 1, min(HOP, len(sound)))
    sound[: len(fade)] *= fade
    sound[-len(fade) :] *= fade[::-1]
    return slice(at, at + count), sound


def _said(source: str, rng: np.random.Generator) -> tuple[Words, Samples] | None:
    if source == "synthetic":  # Books seldom say what a home is told.
        pools = (sorted(COMMAND_WORDS - {"please"}), HOME_WORDS, ("the", "a", "to", "in", "on", "off"))
        words = tuple(str(rng.choice(pools[at])) for at in rng.choice(3, rng.integers(1, 7), p=(0.4, 0.4, 0.2)))
        return words, say(" ".join(words), rng)[0]
    words, clip = recordings()[source][rng.integers(len(recordings()[source]))]
    if source == "lone":
        return words, clip.samples
    if (spans := _word_times(words, clip)) is None:
        return None
    run, sound = _run_of_words(clip.samples, spans, min(len(words), rng.choice(_LENGTHS)), rng)
    return (words[run], sound) if len(sound) > 4 * FRAME else None


def _chatter(scenes: Scenes, rng: np.random.Generator) -> Iterator[Heard]:
    """Hear a background in which nobody gives a command. Noise and rooms blur talk until it could be anything."""
    sound = scenes.background(rng.choice(("kitchen", "kitchen", "cafe", "television")), 20 * RATE)
    for frames in utterances_in(frames_of(sound * np.float32(10 ** rng.uniform(-1.3, 0.3))), SpeechSettings()):
        if len(frames) in _CHATTER_FRAMES:
            yield Heard((), refined(frames), False)


def heard_phrases(seed: int) -> Iterator[Heard]:
    """Draw phrases without end."""
    rng, scenes = np.random.default_rng(seed), Scenes("train", seed)
    while True:
        if rng.random() < _CHATTER:
            yield from _chatter(scenes, rng)
        source = str(rng.choice(list(_SHARES), p=list(_SHARES.values())))
        if (said := _said(source, rng)) is None:
            continue
        words, sound = said
        sound = in_another_voice(sound, 0.45 if len(words) < 5 and source in ("read", "voices") else 0.2, rng)
        (backgrounds, snr_db), room = _BACKGROUNDS[rng.integers(len(_BACKGROUNDS))], rng.random() < _IN_A_ROOM
        lead = _LEAD if backgrounds else _TAIL
        scene = scenes.place(sound, *backgrounds, room=room, snr_db=rng.uniform(*snr_db), lead=lead, tail=_TAIL)
        if frames := heard_whole(frames_of(scene * np.float32(10 ** rng.uniform(-1, 0.5))), sound, lead):
            if rng.random() < _CUT_TIGHT:
                first, last = np.flatnonzero(frames.speech)[[0, -1]] + frames.start
                frames = frames.between(first - 1, last + 2)
            inside = len(words) > 4 and rng.random() < _INSIDE
            yield Heard(words, frames if inside else refined(frames), inside)
