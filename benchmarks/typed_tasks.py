"""The phrases and the recordings on which typed commands are measured: by default, the sealed half of `dev`."""

import argparse
import io
import subprocess
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple, get_args

import numpy as np
import soundfile
import soxr

from auricle.dsp import RATE, Samples
from auricle.dsp.word_ends import trim_to_word
from auricle.lexicon.events import Command
from auricle.lexicon.phonological.lexicon import Lexicon
from auricle.lexicon.phonological.matcher import TypedMatcher, aligner_for
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.recognizer import BestCommandRecognizer, SpeechRecognizer
from auricle.lexicon.speech.settings import SpeechSettings
from auricle.lexicon.text.graph import PhraseGraph
from auricle.lexicon.text.patterns import Pattern
from auricle.lexicon.text.pronounce import Pronouncer
from training.data.frame_cache import cached_frames, hear_frames
from training.data.mixing import HouseholdNoise
from training.data.phrases import CachedPronouncer
from training.data.scenes import Scenes
from training.data.splits import Half, dev_clips

TEN_WORDS = ("yes", "no", "up", "down", "left", "right", "on", "off", "stop", "go")
UNSEEN_WORDS = ("on", "off")
"""The speech model was trained on no one saying these alone."""
DIGITS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
TWELVE = (
    *("computer", "smart mirror", "alexa", "jarvis", "snow boy", "view glass"),
    *("turn on the light", "turn off the light", "open the door", "play music", "lights on", "good night"),
)
FLITE_VOICES = ("slt", "rms", "awb", "kal16")
NEAR_MISSES = ("smart window", "smart speaker", "bathroom mirror", "clean mirror")


class Scene(NamedTuple):
    backgrounds: tuple[str, ...] = ()
    room: bool = False
    snr_db: float = 10


class TypedListener:
    """Hears cached frames as the `phonological` mode does with default settings, each recording as its own stream."""

    def __init__(self, patterns: Iterable[str], lists: Mapping | None = None, *, language: str = "en") -> None:
        graph = PhraseGraph((Pattern(text, text, defers=True) for text in patterns), lists or {}, language=language)
        self._lexicon = Lexicon.of(graph, CachedPronouncer() if language == "en" else Pronouncer(language))
        self._aligner = aligner_for(self._lexicon, "direct")

    def recognizer(self, *, best: bool = False, running: bool = False):
        kind = BestCommandRecognizer if best else SpeechRecognizer
        return kind([TypedMatcher(self._lexicon, self._aligner, "direct")], SpeechSettings(in_running_speech=running))

    def commands(self, frames: Frames, **options: bool) -> list[Command]:
        return [event for event in hear_frames(self.recognizer(**options), frames) if isinstance(event, Command)]

    def sole(self, frames: Frames, **options: bool) -> Command | None:
        found = self.commands(frames, **options)
        return found[0] if len(found) == 1 else None


def in_scene(sounds: Iterable[Samples], scene: Scene) -> Iterator[Samples]:
    scenes = Scenes("dev", seed=15)
    return (scenes.place(sound, *scene.backgrounds, room=scene.room, snr_db=scene.snr_db) for sound in sounds)


def frames_in_scene(name: str, sounds: Iterable[Samples], scene: Scene) -> Iterator[Frames]:
    key = "-".join(map(str, (name, *scene.backgrounds, scene.room, scene.snr_db)))
    return cached_frames(key, lambda: in_scene(sounds, scene))


def said_by_flite(texts: Iterable[str]) -> Iterator[Samples]:
    """Say each text in each of `FLITE_VOICES`. A | is a hesitation of 0.45 s."""

    def flite(text: str, voice: str) -> Samples:
        wave = subprocess.run(["flite", "-voice", voice, "-t", text, "/dev/stdout"], capture_output=True, check=True)
        samples, rate = soundfile.read(io.BytesIO(wave.stdout), dtype="float32")
        return np.pad(trim_to_word(soxr.resample(samples, rate, RATE)), (0, round(0.45 * RATE)))

    return (
        np.concatenate([flite(part, voice) for part in text.split("|")]) for text in texts for voice in FLITE_VOICES
    )


def command_line(description: str, parts: Iterable[str]) -> argparse.ArgumentParser:
    """Make the command line of a benchmark that has several parts, and measures on one half of `dev`."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", choices=list(parts), action="append", help="one table; may repeat")
    parser.add_argument("--half", choices=get_args(Half), default="sealed", help="make any choice on the open one")
    return parser


def show(name: str, *shares: float) -> None:
    print(f"{name:64}" + "".join(f"{100 * share:7.1f} %" for share in shares), flush=True)


class Said(NamedTuple):
    label: str
    samples: Samples


def _said(folder: str, source: str, half: Half = "sealed") -> list[Said]:
    return [Said(clip.label, clip.samples) for clip in dev_clips(folder, half, source=source)]


def ten_words(half: Half = "sealed") -> list[Said]:
    return [said for said in _said("commands", "speech-commands", half) if said.label in TEN_WORDS]


def other_words() -> list[Said]:
    return [said for said in _said("commands", "speech-commands") if said.label not in TEN_WORDS]


def digits(half: Half = "sealed") -> list[Said]:
    return _said("commands", "fsdd", half)


def wake_phrases(half: Half = "sealed") -> list[Said]:
    return _said("commands", "picovoice", half)


@cache
def noisy_wake_phrases() -> list[Said]:
    noise = HouseholdNoise("dev")
    return [Said(label, noise.under(samples, snr_db=10)) for label, samples in wake_phrases()]


def talk() -> list[Said]:
    """List adults and children reading, a sentence a stream, so that each sentence stands apart."""
    return _said("speech", "librispeech") + _said("talk", "speechocean762")


def hours(said: Sequence[Said]) -> float:
    return sum(len(one.samples) for one in said) / RATE / 3600


def share_right(labels: Sequence[str | None], said: Sequence[Said]) -> float:
    return sum(label == one.label for label, one in zip(labels, said, strict=True)) / len(said)
