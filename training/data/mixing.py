"""Lay sounds over household noise, the same way in training, benchmarks and tests."""

import numpy as np

from auricle.dsp import RATE, Samples
from training.data.corpus import Clip, clips

LOUDEST_SAMPLES = round(0.128 * RATE)
_STEADY = ("rain", "sea", "fire", "helicopter", "shaver", "water", "dish", "bike", "tap", "noise", "dryer")
_HOUSEHOLD = ("dishes", "door", "key", "paper", "water", "clock")


def loudest_rms(samples: Samples) -> float:
    """Measure the level of the loudest 128 ms."""
    width = min(LOUDEST_SAMPLES, len(samples))
    energy = np.concatenate(([0.0], np.cumsum(np.square(samples, dtype=np.float64))))
    return float(np.sqrt(max((energy[width:] - energy[:-width]).max() / width, 1e-20)))


def over_noise(samples: Samples, noise: Samples, *, snr_db: float) -> Samples:
    """`samples`, whose loudest 128 ms stand `snr_db` over those of `noise`, which has the same length."""
    gain = loudest_rms(samples) / loudest_rms(noise) * 10 ** (-snr_db / 20)
    return np.asarray(samples + gain * noise, np.float32)


def excerpt(clip: Clip, length: int, rng: np.random.Generator) -> Samples:
    """`length` samples from anywhere in a clip, which is looped if it is shorter."""
    samples = clip.samples
    start = int(rng.integers(max(1, len(samples) - length)))
    return np.resize(samples[start : start + length], length)


class HouseholdNoise:
    """Draw backgrounds from one split: a third each of steady sound, other household sound and distant babble."""

    def __init__(self, split: str, seed: int = 0) -> None:
        self._rng = np.random.default_rng(seed)
        sounds = [clip for clip in clips("sounds", split) if clip.seconds >= 2]
        self._steady = [clip for clip in sounds if any(word in clip.label for word in _STEADY)]
        self._household = [clip for clip in sounds if any(word in clip.label for word in _HOUSEHOLD)]
        self._talk = clips("speech", split, source="librispeech")

    def draw(self, length: int) -> Samples:
        pool, voices = ((self._steady, 1), (self._household, 1), (self._talk, 6))[self._rng.integers(3)]
        parts = [excerpt(pool[self._rng.integers(len(pool))], length, self._rng) for _ in range(voices)]
        return np.asarray(sum(part / loudest_rms(part) for part in parts), np.float32)

    def under(self, samples: Samples, *, snr_db: float = 10) -> Samples:
        """`samples` at `snr_db` over a fresh background."""
        return over_noise(samples, self.draw(len(samples)), snr_db=snr_db)
