"""The evidence that the judge learns from: phrases in scenes, aligned to what was said and to what was not.

Neither the wake phrases nor the coffee orders of the benchmarks take part.
"""

import multiprocessing
import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

from auricle.dsp import RATE, Samples
from auricle.dsp.segments import energy_db
from auricle.lexicon.phonological.direct import DirectAligner, DirectTuning
from auricle.lexicon.phonological.evidence import LIGHT_WORDS, AlignedPhrase
from auricle.lexicon.phonological.fitted import fitted
from auricle.lexicon.phonological.lexicon import Lexicon
from auricle.lexicon.speech.endpoints import Endpointer
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.recognizer import AMID_TALK
from auricle.lexicon.speech.settings import SpeechSettings
from auricle.lexicon.speech.spectra import FRAME, FRAME_S, HOP
from auricle.lexicon.text.graph import PhraseGraph
from auricle.lexicon.text.patterns import Pattern
from auricle.lexicon.text.pronounce import Pronouncer, scan_cmudict
from auricle.lexicon.text.words import Words, words_of
from training.data.corpus import Clip, clips
from training.data.frame_cache import cached_frames
from training.data.labels import from_index
from training.data.mixing import loudest_rms
from training.data.scenes import Scenes
from training.data.splits import held_back
from training.data.synthesis import COMMAND_WORDS, HOME_WORDS, say
from training.phonological.trials import VERBS, large_pattern, lexicon_of, likely_phrases, read_phrases, stray_phrases

STRAYS = 400
"""Talk is searched for this many phrases at once, so that rare false commands can be counted."""
SCENES = (  # The backgrounds, whether in a room, and the range of dB over them.
    *[((), False, (10, 10))] * 4,
    *[((), True, (10, 10))] * 3,
    (("kitchen",), False, (9, 14)),
    (("cafe",), False, (6, 12)),
    (("television",), False, (12, 18)),
    (("kitchen",), True, (10, 14)),
    (("television",), True, (14, 18)),
    (("sleep machine",), False, (8, 20)),
)
_LEAD, _TAIL = 2 * RATE, 3 * RATE // 5
_SHARES = 2  # Processes.
_LONGEST_TALK = round(3.5 / FRAME_S)


class SaidPhrase(NamedTuple):
    words: Words
    speaker: str
    samples: Samples


@dataclass(frozen=True)
class Example:
    """One alignment. `kind` is `said`, `near` (one word is wrong: number `wrong_word`), `extra` or `other`.

    In other people's talk it is `talk` for a phrase that a user might type, `bookish` for words from a book, and
    `grammar` for a long one out of millions.
    """

    kind: str
    half: int
    clean: bool
    inside: bool
    phrase: np.ndarray
    words: np.ndarray
    lead: float
    wrong_word: int = -1
    amid_talk: bool = False
    """Whether as loud a voice spoke just before, so that the device asks for a higher score."""


def _synthetic(rng: np.random.Generator) -> Iterator[SaidPhrase]:
    """Say requests as a home has them, some with "please" or "um", which no recording has."""
    words = sorted(COMMAND_WORDS - {"please"})
    for number in range(520):
        typed = f"{rng.choice(VERBS)} {rng.choice(HOME_WORDS)} {' '.join(rng.choice(words, rng.integers(3)))}".split()
        said = list(typed)
        if number % 3 == 0:
            said.insert(rng.choice((0, len(said))), "please")
        if number % 5 < 2:
            said.insert(
                rng.integers(len(said)), str(rng.choice(("um", "uh", "er", ", um,", ", uh,", ". um.", ", er,", ",")))
            )
        yield SaidPhrase(tuple(typed), str(number // 12), say(" ".join(said), rng)[0])


def _with_please(utterances: list[SaidPhrase], rng: np.random.Generator) -> Iterator[SaidPhrase]:
    """Put a reader's "please" before or after other people's phrases."""
    sentences = [clip for clip in clips("speech", "train", source="librispeech") if " please " in f" {clip.label} "]
    pleases = []
    for clip in sentences:
        spans = from_index(clip).words
        if len(spans) == len(words := clip.label.split()):
            start, stop = spans[words.index("please")] * HOP
            pleases.append(clip.samples[start:stop])
    for one in utterances:
        please = pleases[rng.integers(len(pleases))]
        parts = [one.samples, np.pad(please * loudest_rms(one.samples) / loudest_rms(please) * 0.7, RATE // 20)]
        yield one._replace(samples=np.concatenate(parts[:: rng.choice((1, -1))], dtype=np.float32))


def _long_words() -> Iterator[SaidPhrase]:
    """Cut out single long words, as wake phrases are."""
    for clip in clips("speech", "dev"):
        words, spans = words_of(clip.label), from_index(clip).words
        for word, (start, stop) in zip(words, spans, strict=False) if len(words) == len(spans) else ():
            if len(word) >= 6 and stop - start >= 48:
                yield SaidPhrase((word,), clip.speaker, clip.samples[max(0, start - 1) * HOP : (stop + 2) * HOP])


def short_sentences() -> list[Clip]:
    """List what the judge takes from `train`, since `dev` has few people at their own microphones."""
    return [clip for clip in clips("voices", "train") if clip.label and clip.seconds < 4.5][:300]


@cache
def utterances() -> list[SaidPhrase]:
    rng = np.random.default_rng(0)
    whole = [
        *clips("phrases", "dev")[::2],
        *clips("talk", "dev")[::2],
        *clips("commands", "dev", source="fsdd")[::5],
        *clips("commands", "dev", source="speech-commands")[::7],
        *clips("voices", "dev"),
        *short_sentences(),
    ]
    found = [SaidPhrase(words_of(clip.label), clip.speaker, clip.samples) for clip in whole]
    read = [
        SaidPhrase(words, clip.speaker, samples)
        for clip in clips("speech", "dev")
        for words, samples in read_phrases([clip], most_words=12)
    ]
    found += read[::3] + list(_long_words())[::5] + list(_with_please(read[1::24], rng)) + list(_synthetic(rng))
    known = scan_cmudict({word for one in found for word in one.words})
    return [one for one in found if 0 < len(one.words) <= 16 and all(word in known for word in one.words)]


def _in_scenes() -> Iterator[Samples]:
    scenes, rng = Scenes("train", seed=1), np.random.default_rng(1)
    for number, one in enumerate(utterances()):
        backgrounds, room, snr_db = SCENES[number % len(SCENES)]
        lead = _LEAD if backgrounds else _TAIL
        yield scenes.place(one.samples, *backgrounds, room=room, snr_db=rng.uniform(*snr_db), lead=lead, tail=_TAIL)


def _backgrounds() -> Iterator[Samples]:
    """Make scenes in which nobody gives a command. Noise and rooms blur talk until it could be anything."""
    scenes = Scenes("train", seed=2)
    return (scenes.background(name, 20 * RATE) for name in ("kitchen", "television", "kitchen", "cafe") * 25)


def _readings(frames: Frames) -> tuple[Endpointer, list]:
    endpointer = Endpointer(SpeechSettings())
    endpointer.keep = len(frames)
    return endpointer, [one for readings in endpointer.feed(frames) + endpointer.flush() for one in readings]


def heard_whole(frames: Frames, said: SaidPhrase, lead: int) -> Frames | None:
    """Return the utterance that the device would judge, unless the endpoints cut it or missed it."""
    levels = energy_db(said.samples)
    start, stop = np.flatnonzero(levels > levels.max() - 15)[[0, -1]] + lead // FRAME
    endpointer, readings = _readings(frames)
    whole = [one for one in readings if one.start <= start + 8 and one.stop >= stop - 8]
    return endpointer.frames_of(min(whole, key=lambda one: one.stop - one.start)) if whole else None


def _half(speaker: str) -> int:
    return zlib.crc32(speaker.encode()) % 2


class _Examiner:
    def __init__(self) -> None:
        self._rng = np.random.default_rng(2)
        spoken = sorted({word for one in utterances() for word in one.words})
        said = [word for one in utterances() for word in one.words if word not in LIGHT_WORDS and len(word) > 1]
        self._others = said[::3] + HOME_WORDS * 6 + sorted(COMMAND_WORDS) * 12
        self._lexicon = lexicon_of({"": [(word,) for word in dict.fromkeys(spoken + self._others)]})
        self._aligner = _aligner(self._lexicon)
        short = stray_phrases(60, fewest_phones=2, most_phones=4)
        self._strays = _aligner(lexicon_of({"": stray_phrases(STRAYS, fewest_phones=5, most_phones=12)}))
        self._commands = _aligner(lexicon_of({"": likely_phrases(STRAYS)}))
        pattern = large_pattern(self._others, self._rng)
        self._grammar = _aligner(Lexicon.of(PhraseGraph([Pattern(pattern, "")], {}), Pronouncer()))
        self._few_strays = _aligner(lexicon_of({"": short + stray_phrases(60, fewest_phones=6, most_phones=16)}))

    def of_phrase(self, said: SaidPhrase, frames: Frames, *, clean: bool, inside: bool) -> Iterator[Example]:
        words, rng, half = said.words, self._rng, _half(said.speaker)
        if inside:
            first = rng.integers(len(words) - 1)
            words = words[first : first + rng.integers(2, 5)]
        scored, typed = self._aligner.scored(frames, inside=inside), [("said", words, -1)]
        if weighty := [at for at, word in enumerate(words) if word not in LIGHT_WORDS and len(word) > 1]:
            for closest_of in (1, 40):
                at = rng.choice(weighty)
                typed.append(("near", (*words[:at], self._another(words[at], closest_of), *words[at + 1 :]), at))
            at = rng.choice(weighty)
            if rng.random() < 0.4:
                typed.append(("near", (*words[:at], self._another(words[at], 1), *words[at:]), at))
            elif len(words) > 1 and not inside:
                typed.append(("extra", words[:at] + words[at + 1 :], -1))
        for kind, phrase, wrong in typed:
            if found := self._aligner.place(phrase, scored):
                yield _example(kind, found, self._aligner, half, clean, inside, wrong)
        found = None if inside or len(words) > 5 else self._few_strays.search(frames)
        if found and " ".join(found.words) not in " ".join(words):
            yield _example("other", found, self._few_strays, half, clean, inside)

    def of_talk(self, frames: Frames, text: str, half: int, *, inside: bool) -> Iterator[Example]:
        if inside:
            windows = [(frames.between(start, start + 120), False) for start in range(0, len(frames) - 40, 80)]
        else:
            endpointer, readings = _readings(frames)
            windows = [
                (endpointer.frames_of(one), endpointer.after_speech(one, since=one.start - AMID_TALK))
                for one in readings
                if one.apart and one.stop - one.start < _LONGEST_TALK
            ]
        for window, amid_talk in windows:
            for kind, aligner in (("talk", self._commands), ("bookish", self._strays)):
                found = aligner.search(window, inside=inside)
                if found and " ".join(found.words) not in text and found.is_close:
                    yield replace(_example(kind, found, aligner, half, True, inside), amid_talk=amid_talk)
            found = None if inside or len(window) < 60 else self._grammar.search(window)
            if found and len(found.words) > 2 and found.is_close:
                kind = "grammar" if len(found.words) > 4 else "other"
                yield _example(kind, found, self._grammar, half, False, inside)

    def _another(self, word: str, closest_of: int) -> str:
        """Draw an opposite, or a word that is two sounds or more away: the closest of so many."""
        if closest_of > 1 and (opposites := self._lexicon.contrasts.get(word)):
            return str(self._rng.choice(opposites))
        drawn = [self._others[at] for at in self._rng.integers(len(self._others), size=closest_of + 8)]
        own = self._lexicon.phones((word,))
        apart = [(Levenshtein.distance(own, self._lexicon.phones((other,))), other) for other in drawn]
        return min(islice((pair for pair in apart if pair[0] >= 2), closest_of))[1]


def _aligner(lexicon: Lexicon) -> DirectAligner:
    return DirectAligner(lexicon, DirectTuning(), fitted(), judge=None)


def _example(
    kind: str, found: AlignedPhrase, aligner: DirectAligner, half: int, clean: bool, inside: bool, wrong: int = -1
) -> Example:
    words, leads = aligner.word_evidence(found)
    return Example(kind, half, clean, inside, found.phrase_evidence(aligner.verifier), words, float(leads.min()), wrong)


@cache
def _heard() -> list[tuple[SaidPhrase, Frames, bool]]:
    """List each phrase that was heard whole, with its frames, and whether it was near the microphone and in quiet."""
    found = []
    for number, (said, frames) in enumerate(zip(utterances(), cached_frames("judge-3", _in_scenes), strict=True)):
        backgrounds, room, _ = SCENES[number % len(SCENES)]
        if heard := heard_whole(frames, said, _LEAD if backgrounds else _TAIL):
            found.append((said, heard, not backgrounds and not room))
    return found


def usual_misfits() -> dict[str, float]:
    """Measure the mean cost of a frame of each phone, where it really was said."""
    aligner = _aligner(lexicon_of({"": [(word,) for word in {word for one in utterances() for word in one.words}]}))
    misfits = defaultdict(list)
    for said, frames, _ in _heard():
        found = aligner.place(said.words, aligner.scored(frames))
        for phone, misfit in found.misfits() if found else ():
            misfits[phone].append(misfit)
    return {phone: round(float(np.mean(own + [1.0] * 10)), 3) for phone, own in sorted(misfits.items())}


def _talk() -> Iterator[tuple[Frames, str, int, bool]]:
    """List what holds no command: its frames, its text, its half, and whether to search inside it too."""
    for name, talk in (("books", clips("speech", "dev")), ("held-back-even", held_back("open"))):
        heard = cached_frames(name, lambda talk=talk: (clip.samples for clip in talk))
        for number, (clip, frames) in enumerate(zip(talk, heard, strict=True)):
            yield frames, clip.label, _half(clip.speaker or str(number)), name != "books" and number % 2 == 1
    for number, frames in enumerate(cached_frames("backgrounds", _backgrounds)):
        yield frames, "", number // 4 % 2, False


def _share(share: int) -> list[Example]:
    examiner, found = _Examiner(), []
    for number, (said, frames, clean) in islice(enumerate(_heard()), share, None, _SHARES):
        for inside in (False, True) if len(said.words) > 4 and number % 3 == 0 else (False,):
            found += examiner.of_phrase(said, frames, clean=clean, inside=inside)
    for number, (frames, text, half, inside_too) in enumerate(_talk()):
        for inside in (False, True)[: 1 + inside_too] if number // 2 % _SHARES == share else ():
            found += examiner.of_talk(frames, text, half, inside=inside)
    return found


def examples() -> tuple[list[Example], dict[bool, float]]:
    """Gather all examples. Also return the hours of talk that were searched, for utterances and `inside` them."""
    hours, lengths = FRAME_S / 3600, [(len(frames), inside_too) for frames, *_, inside_too in _talk()]
    _heard()  # Once, before the processes part.
    with multiprocessing.get_context("fork").Pool(_SHARES) as pool:
        found = [example for share in pool.map(_share, range(_SHARES)) for example in share]
    return found, {
        inside: hours * sum(count for count, too in lengths if too or not inside) for inside in (False, True)
    }
