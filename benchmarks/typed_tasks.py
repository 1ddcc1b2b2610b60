"""The phrases and the `dev` recordings on which typed commands are measured."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from auricle.dsp import RATE, Samples
from training.corpus import clips
from training.mixing import HouseholdNoise

TEN_WORDS = ("yes", "no", "up", "down", "left", "right", "on", "off", "stop", "go")
UNSEEN_WORDS = ("on", "off")
"""The speech model was trained on no one saying these alone."""
DIGITS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
TWELVE = (
    *("computer", "smart mirror", "alexa", "jarvis", "snow boy", "view glass"),
    *("turn on the light", "turn off the light", "open the door", "play music", "lights on", "good night"),
)
NEAR_MISSES = ("smart window", "smart speaker", "bathroom mirror", "clean mirror")


class Said(NamedTuple):
    label: str
    samples: Samples


def _said(folder: str, source: str) -> list[Said]:
    return [Said(clip.label, clip.samples) for clip in clips(folder, "dev", source=source)]


def ten_words() -> list[Said]:
    return [said for said in _said("commands", "speech-commands") if said.label in TEN_WORDS]


def other_words() -> list[Said]:
    return [said for said in _said("commands", "speech-commands") if said.label not in TEN_WORDS]


def digits() -> list[Said]:
    return _said("commands", "fsdd")


def wake_phrases() -> list[Said]:
    return _said("commands", "picovoice")


@cache
def noisy_wake_phrases() -> list[Said]:
    noise = HouseholdNoise("dev")
    return [Said(label, noise.under(samples, snr_db=10)) for label, samples in wake_phrases()]


def talk() -> list[Said]:
    """Adults and children reading, a sentence a stream, so that each sentence stands apart."""
    return _said("speech", "librispeech") + _said("talk", "speechocean762")


def hours(said: Sequence[Said]) -> float:
    return sum(len(one.samples) for one in said) / RATE / 3600


def share_right(labels: Sequence[str | None], said: Sequence[Said]) -> float:
    return sum(label == one.label for label, one in zip(labels, said, strict=True)) / len(said)
