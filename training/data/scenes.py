"""Place a clip in a scene: near the microphone or across a room, and over a background.

    scenes = Scenes("dev", seed=1)
    scenes.place(samples)                                      # near
    scenes.place(samples, "sleep machine", room=True)          # in a room, 10 dB over pink noise
    scenes.place(samples, "hum", "television", snr_db=5)       # backgrounds add up

Levels compare the loudest 128 ms of each sound.
"""

from functools import cached_property
from typing import Literal

import numpy as np
from scipy import fft, signal

from auricle.dsp import RATE, Samples
from training.data.corpus import Clip, clips
from training.data.mixing import excerpt, loudest_rms

Background = Literal["sleep machine", "hum", "television", "kitchen", "cafe"]

LEAD, TAIL = 3 * RATE, 3 * RATE // 2
"""Samples of background before the clip, and after it."""
LEVEL = 0.05
"""The clip's loudest 128 ms: -26 dBFS."""
NEAR_HISS_DB, ROOM_HISS_DB = 50, 40
CAFE_VOICES = 8


class Scenes:
    """Draw scenes from the rooms and recordings of one split. The same seed and calls give the same sound."""

    def __init__(self, split: str, seed: int = 0) -> None:
        self._split, self._rng = split, np.random.default_rng(seed)

    def place(
        self,
        samples: Samples,
        *backgrounds: Background,
        room: bool = False,
        snr_db: float = 10,
        lead: int = LEAD,
        tail: int = TAIL,
    ) -> Samples:
        """Return the clip between `lead` and `tail`, over hiss, and `snr_db` over the sum of the backgrounds."""
        sound = np.pad(samples, (lead, tail))
        sound = _at_level(self.reverberate(sound) if room else sound, 0)
        sound += _at_level(self._rng.standard_normal(len(sound), np.float32), ROOM_HISS_DB if room else NEAR_HISS_DB)
        if backgrounds:
            sound += _at_level(np.sum([self.background(name, len(sound)) for name in backgrounds], axis=0), snr_db)
        return sound

    def reverberate(self, samples: Samples) -> Samples:
        """Play the samples in a measured room. The direct sound keeps its place, and the length stays."""
        response = self._pick(self._rooms).samples
        direct = int(np.abs(response).argmax())
        return np.asarray(signal.fftconvolve(samples, response)[direct : direct + len(samples)], np.float32)

    def background(self, name: Background, length: int) -> Samples:
        """Draw `length` samples of one background, at the level that `place` gives a clip."""
        makers = {
            "sleep machine": self._pink_noise,
            "hum": self._hum,
            "television": self._television,
            "kitchen": self._kitchen,
            "cafe": self._cafe,
        }
        return _at_level(makers[name](length), 0)

    def _pink_noise(self, length: int) -> Samples:
        size = fft.next_fast_len(length, real=True)
        hertz = fft.rfftfreq(size, 1 / RATE)
        spectrum = fft.rfft(self._rng.standard_normal(size)) * (hertz > 20) / np.sqrt(np.maximum(hertz, 20))
        return np.asarray(fft.irfft(spectrum, size)[:length], np.float32)

    def _hum(self, length: int) -> Samples:
        """Synthesise mains at 50 or 60 Hz and a motor from 100 to 1,000 Hz, each with its harmonics."""
        rng, turns = self._rng, 2 * np.pi * np.arange(length) / RATE
        hum = np.zeros(length)
        for hertz, gain in ((rng.choice([50, 60]), rng.uniform(0.1, 1)), (100 * 10 ** rng.random(), 1)):
            tilt = rng.uniform(0.5, 2)
            for harmonic in range(1, min(rng.integers(3, 9), int(0.48 * RATE / hertz)) + 1):
                strength = gain * rng.uniform(0.4, 1) * harmonic**-tilt
                hum += strength * np.sin(harmonic * hertz * turns + rng.uniform(0, 2 * np.pi))
        return np.asarray(hum, np.float32)

    def _television(self, length: int) -> Samples:
        return self.reverberate(self._talk(length))

    def _kitchen(self, length: int) -> Samples:
        """Mix dishes and taps, with talk in about half of each three seconds."""
        clatter = self._joined(self._kitchen_sounds, length)
        talking = np.repeat(self._rng.random(length // (3 * RATE) + 1) < 0.5, 3 * RATE)[:length]
        return _at_level(clatter, 0) + _at_level(self.reverberate(self._talk(length) * talking), 0)

    def _cafe(self, length: int) -> Samples:
        voices = [_at_level(excerpt(self._pick(self._readings), length, self._rng), 0) for _ in range(CAFE_VOICES)]
        return self.reverberate(np.sum(voices, axis=0))

    def _talk(self, length: int) -> Samples:
        speaker = self._pick(self._readings).speaker
        return self._joined([clip for clip in self._readings if clip.speaker == speaker], length)

    def _joined(self, pool: list[Clip], length: int) -> Samples:
        """Join random clips at one level, starting anywhere in the first."""
        first = _at_level(self._pick(pool).samples, 0)
        parts = [first[self._rng.integers(len(first)) :]]
        while sum(map(len, parts)) < length:
            parts.append(_at_level(self._pick(pool).samples, 0))
        return np.concatenate(parts)[:length]

    def _pick(self, pool: list[Clip]) -> Clip:
        return pool[self._rng.integers(len(pool))]

    @cached_property
    def _rooms(self) -> list[Clip]:
        return clips("rooms", self._split)

    @cached_property
    def _readings(self) -> list[Clip]:
        return clips("speech", self._split, source="librispeech")

    @cached_property
    def _kitchen_sounds(self) -> list[Clip]:
        return [clip for clip in clips("sounds", self._split) if clip.label in ("dishes", "water")]


def _at_level(samples: Samples, down_db: float) -> Samples:
    """Scale the loudest 128 ms to `down_db` under `LEVEL`."""
    return np.asarray(samples * (LEVEL * 10 ** (-down_db / 20) / loudest_rms(samples)), np.float32)
