"""The sound, vocabularies and references that are timed. All the recordings are from `dev`."""

import itertools
from collections import defaultdict
from functools import cached_property
from pathlib import Path

import numpy as np
import soundfile

from auricle.device.config.setup import Setup
from auricle.device.modes.cry.mode import CryMode
from auricle.device.modes.speech.command import CommandMode
from auricle.dsp import RATE, Samples
from auricle.lexicon.events import NEEDS
from benchmarks.typed_tasks import TWELVE
from training.data.corpus import clips
from training.data.mixing import loudest_rms
from training.data.scenes import Scenes

MINUTE = 60 * RATE


def _looped(sounds: list[Samples], length: int) -> Samples:
    return np.resize(np.concatenate(sounds), length)


def talk(length: int) -> Samples:
    """Adults and children reading, with only the pauses that the recordings have."""
    found = clips("speech", "dev", source="librispeech") + clips("talk", "dev")
    return _looped([found[at].samples for at in np.random.default_rng(0).permutation(len(found))], length)


def crying(length: int) -> Samples:
    return _looped([clip.samples for clip in clips("cries", "dev", label="cry")], length)


def day(length: int) -> Samples:
    """Talk, with a tenth of each half crying: in an hour, three minutes each half hour."""
    sound, cries = talk(length), crying(length // 10)
    for half, part in enumerate(np.array_split(cries, 2)):
        sound[(2 * half + 1) * length // 4 :][: len(part)] = part
    return sound


def household(length: int) -> Samples:
    """Talk and household sound, half a minute of each in turn."""
    sounds = [clip.samples for clip in clips("sounds", "dev") if "cry" not in clip.label and "scream" not in clip.label]
    return np.where(np.arange(length) // (MINUTE // 2) % 2, _looped(sounds, length), talk(length))


def night(length: int) -> Samples:
    """A microphone's hiss, and a real household sound 20 dB over it every five minutes."""
    rng = np.random.default_rng(0)
    sound = 0.001 * rng.standard_normal(length, np.float32)
    household = [clip for clip in clips("sounds", "dev") if "cry" not in clip.label and clip.seconds <= 6]
    for start in range(MINUTE, length - MINUTE, 5 * MINUTE):
        samples = household[rng.integers(len(household))].samples
        sound[start : start + len(samples)] += samples * 0.01 / loudest_rms(samples)
    return sound


def with_sleep_machine(sound: Samples) -> Samples:
    """Add steady pink noise, 10 dB under the household sounds of `night`."""
    noise = np.resize(Scenes("dev").background("sleep machine", 5 * MINUTE), len(sound))
    return sound + noise * np.float32(0.003 / loudest_rms(noise[:MINUTE]))


def pcm(samples: Samples) -> bytes:
    return (samples.clip(-1, 1) * 32767).astype("<i2").tobytes()


class Material:
    """Files in `folder`, each made when it is first asked for."""

    def __init__(self, folder: Path, minutes: float) -> None:
        self.folder, self.length = folder, round(minutes * MINUTE)
        self._states = itertools.count()

    @cached_property
    def day(self) -> Path:
        return self.sound("day", day(self.length))

    @cached_property
    def household(self) -> Path:
        return self.sound("household", household(self.length))

    @cached_property
    def tenth(self) -> Path:
        return self.sound("tenth", day(self.length // 10))

    @cached_property
    def night(self) -> Path:
        return self.sound("night", night(self.length))

    @cached_property
    def sleep_machine(self) -> Path:
        return self.sound("sleep-machine", with_sleep_machine(night(self.length)))

    @cached_property
    def six_phrases(self) -> Path:
        return self.lines("six", TWELVE[:6])

    @cached_property
    def words(self) -> Path:
        return self.lines("words", self._words)

    @cached_property
    def taught(self) -> Path:
        """A state directory with 20 commands of three takes."""
        return self.commands(20)

    def sound(self, name: str, samples: Samples) -> Path:
        soundfile.write(self.folder / f"{name}.wav", samples.clip(-1, 1), RATE)
        return self.folder / f"{name}.wav"

    def lines(self, name: str, lines: list[str]) -> Path:
        (self.folder / f"{name}.txt").write_text("\n".join(lines))
        return self.folder / f"{name}.txt"

    def phrases(self, count: int) -> Path:
        long = [word for word in self._words if len(word) > 3]
        triples = list(itertools.permutations(long, 3))
        chosen = np.random.default_rng(0).choice(len(triples), count, replace=False)
        return self.lines(f"phrases-{count}", [" ".join(triples[at]) for at in chosen])

    def state(self) -> Path:
        return self.folder / f"state-{next(self._states)}"

    def commands(self, count: int) -> Path:
        setup, takes, spoken = Setup(self.state()), defaultdict(list), clips("commands", "dev", source="arabic")
        for clip in (clip for clip in spoken if clip.speaker == spoken[0].speaker):
            takes[clip.label].append((clip.label, clip.samples))
        for label in list(takes)[:count]:
            CommandMode(setup).enroll(label, takes[label][:3])
        return setup.state_dir

    def cries(self, count: int) -> Path:
        setup, heard = Setup(self.state()), clips("cries", "train", label="cry")[:count]
        for at, need in enumerate(NEEDS):
            CryMode(setup).enroll(need, [(need, clip.samples) for clip in heard[at :: len(NEEDS)]])
        return setup.state_dir

    def options(self, mode: str) -> list[object]:
        """The usual load of a mode, or of several joined with commas."""
        vocabulary = self.words if "syllable" in mode else self.six_phrases
        typed = ["--vocabulary", vocabulary] if "syllable" in mode or "phonological" in mode else []
        return ["--mode", mode, "--state-dir", self.taught if "command" in mode else self.state(), *typed]

    @cached_property
    def _words(self) -> list[str]:
        return sorted({word for clip in clips("phrases", "dev") for word in clip.label.lower().split()})
