"""How many real sounds the logger catches in real background, and how much it keeps.

python -m benchmarks.logger_catch [--split dev] [--snr 10]
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from auricle.device.config.setup import Setup
from auricle.device.modes.logger.recorder import LoggerRecognizer
from auricle.dsp import RATE, Samples
from auricle.dsp.segments import FRAME, energy_db
from auricle.lexicon.recognizer import hear
from training.data.corpus import Clip, clips
from training.data.mixing import HouseholdNoise, loudest_rms

BACKGROUNDS = {
    "field": ("rain", "sea waves", "wind", "fire crackling", "crickets", "helicopter"),
    "workshop": ("electrical shaver", "hair dryer", "engine", "vacuum cleaner", "water", "train"),
}
SOUNDS = (
    *("dog bark", "rooster", "cat", "crow", "chirping birds", "hen", "cow", "car horn", "door wood knock"),
    *("glass breaking", "door clapping", "cough", "sneeze", "speech", "female scream", "laugh"),
)
SCENE_S = 300
LEVEL = 0.01
_FADE = RATE // 2


@dataclass(frozen=True)
class Tally:
    sounds: int
    caught: int
    whole: int
    sound_s: float
    kept_s: float

    def __str__(self) -> str:
        shares = f"{self.caught / self.sounds:.1%} caught, {self.whole / self.sounds:.1%} with the onset whole"
        return f"{self.sounds} sounds, {shares}, {self.kept_s / self.sound_s:.2f} times their length kept"


def recordings(split: str, label: str) -> list[Clip]:
    return clips("sounds", split, label=label) + clips("confusers", split, label=label)


def trimmed(samples: Samples, within_db: float = 20) -> Samples:
    """From the first to the last 20 ms within `within_db` of the loudest, and 6 s at most."""
    energy = energy_db(samples)
    loud = np.flatnonzero(energy > energy.max() - within_db)
    return samples[loud[0] * FRAME : (loud[-1] + 1) * FRAME][: 6 * RATE]


def crossfaded(parts: list[Samples]) -> Samples:
    rise = np.sqrt(np.linspace(0, 1, _FADE, dtype=np.float32))
    joined = [parts[0]]
    for part in parts[1:]:
        before = joined.pop()
        joined += [before[:-_FADE], before[-_FADE:] * rise[::-1] + part[:_FADE] * rise, part[_FADE:]]
    return np.concatenate(joined)


def background(split: str, label: str, seconds: int, rng: np.random.Generator) -> Samples:
    """Excerpts of one kind of noise at one level, with the recording changing every half minute."""
    pool = [trimmed(clip.samples, 30) for clip in recordings(split, label) or recordings("train", label)]
    pool = [samples for samples in pool if len(samples) >= 3 * RATE]
    parts = []
    while len(parts) * 2 < seconds:
        samples = pool[rng.integers(len(pool))]
        starts = rng.integers(len(samples) - 2 * RATE - _FADE, size=15)
        parts += [samples[start : start + 2 * RATE + _FADE] * (LEVEL / samples.std()) for start in starts]
    return crossfaded(parts)[: seconds * RATE]


def household(split: str, seconds: int, rng: np.random.Generator) -> Samples:
    """Fans, dishes, doors, keys and babble, a different one each half minute."""
    noise = HouseholdNoise(split, int(rng.integers(1000)))
    parts = [noise.draw(30 * RATE + _FADE) for _ in range(seconds // 30)]
    return crossfaded([part * (LEVEL / loudest_rms(part)) for part in parts])[: seconds * RATE]


def lay(noise: Samples, split: str, snr_db: float, rng: np.random.Generator) -> list[tuple[float, float]]:
    """Add a sound to each 20 s, `snr_db` over the loudest of the noise under and around it. Returns their times."""
    pools = [pool for label in SOUNDS if (pool := recordings(split, label))]
    times = []
    for slot in range(len(noise) // (20 * RATE)):
        pool = pools[rng.integers(len(pools))]
        sound = trimmed(pool[rng.integers(len(pool))].samples)
        start = round((20 * slot + rng.uniform(2, 12)) * RATE)
        around = loudest_rms(noise[start - 2 * RATE : start + len(sound) + 2 * RATE])
        noise[start : start + len(sound)] += sound * (around / loudest_rms(sound) * 10 ** (snr_db / 20))
        times.append((start / RATE, (start + len(sound)) / RATE))
    return times


def kept(samples: Samples) -> list[tuple[float, float]]:
    """The clips, with the default settings."""
    return [(event.start, event.end) for event in hear(LoggerRecognizer(Setup(Path())), samples)]


def score(times: list[tuple[float, float]], found: list[tuple[float, float]]) -> Tally:
    caught = sum(any(opens < end and closes > start for opens, closes in found) for start, end in times)
    whole = sum(any(opens <= start < closes for opens, closes in found) for start, _ in times)
    lengths = [sum(end - start for start, end in each) for each in (times, found)]
    return Tally(len(times), caught, whole, *lengths)


def hour(kind: str, split: str, rng: np.random.Generator, seconds: int = 3600) -> Samples:
    if kind == "household":
        return household(split, seconds, rng)
    labels = np.resize(BACKGROUNDS[kind], seconds // SCENE_S)
    return crossfaded([background(split, str(label), SCENE_S + 1, rng) for label in labels])[: seconds * RATE]


def rising(split: str, label: str, over_s: int, rng: np.random.Generator) -> Samples:
    """Ten minutes of weather that rises by 30 dB, beginning after the first."""
    gain_db = np.interp(np.arange(600 * RATE) / RATE, (60, 60 + over_s), (-20, 10))
    return background(split, label, 600, rng) * (10 ** (gain_db / 20)).astype(np.float32)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--split", default="dev")
    parser.add_argument("--snr", type=float, default=10)
    options, rng = parser.parse_args(), np.random.default_rng(0)
    for kind in (*BACKGROUNDS, "household"):
        samples = hour(kind, options.split, rng)
        times = lay(samples, options.split, options.snr, rng)
        print(f"an hour of {kind}: {score(times, kept(samples))}")
    for label in ("rain", "wind"):
        for over_s in (10, 60, 480):
            seconds = sum(end - start for start, end in kept(rising(options.split, label, over_s, rng)))
            print(f"{label} rising 30 dB over {over_s} s: {seconds:.0f} s of 600 kept")
    for name, folder, columns in (("talk", "speech", {"source": "librispeech"}), ("crying", "cries", {"label": "cry"})):
        parts = [trimmed(clip.samples) for clip in clips(folder, options.split, **columns)[:60]]
        sound = np.concatenate([part / loudest_rms(part) for part in parts])
        samples = background(options.split, "rain", 160, rng) / 10
        samples[20 * RATE : 140 * RATE] += sound[: 120 * RATE] * (30 * loudest_rms(samples) / loudest_rms(sound))
        seconds = sum(max(0, min(end, 140) - max(start, 20)) for start, end in kept(samples))
        print(f"two minutes of {name} at 30 dB: {seconds:.0f} s kept")


if __name__ == "__main__":
    main()
