"""A generated nursery, for the demo and the tests. No model is trained on it."""

import numpy as np
from numpy.typing import NDArray

from auricle.dsp import RATE, Samples

Wave = NDArray[np.float64]
SCENE_S = 20
CRY_AT_S = 9.0
_BABY_FORMANTS = ((1150, 260, 1.0), (2000, 450, 0.3), (3150, 350, 0.45))
_ADULT_FORMANTS = ((550, 110, 1.0), (1400, 160, 0.3), (2500, 220, 0.1))


def demo_scene() -> Samples:
    """A humming room with knocks, a door chime and a murmur, and then a baby who cries for nine seconds."""
    rng = np.random.default_rng(0)
    scene = 0.002 * _noise(rng, SCENE_S * RATE, 150, 600)
    sounds = ((1.0, _knocks(rng)), (3.0, _chime()), (5.4, _murmur(rng)), (CRY_AT_S, synthetic_cry(9)))
    for start_s, sound in sounds:
        scene[round(start_s * RATE) :][: len(sound)] += sound
    return scene.astype(np.float32)


def synthetic_cry(seconds: float, pitch_hz: float = 450, seed: int = 0) -> Samples:
    """Wails that rise and fall around `pitch_hz`, with a breath drawn after each. It peaks at half of full scale."""
    rng, length = np.random.default_rng(seed), round(seconds * RATE)
    parts = [np.zeros(0)]
    while sum(map(len, parts)) < length:
        breath = 0.03 * _noise(rng, 1000, 1600, 700) * np.hanning(1000)
        pauses = [np.zeros(round(rng.uniform(0.05, 0.12) * RATE)) for _ in range(2)]
        parts += [_wail(rng, rng.uniform(0.6, 1.2), pitch_hz * rng.uniform(0.94, 1.06)), pauses[0], breath, pauses[1]]
    return (0.5 * np.concatenate(parts)[:length]).astype(np.float32)


def _wail(rng: np.random.Generator, seconds: float, pitch_hz: float) -> Wave:
    count = round(seconds * RATE)
    place = np.linspace(0, 1, count)
    melody = np.interp(place, (0, 0.12, rng.uniform(0.3, 0.5), 0.8, 1), (0.85, 1.0, 1.06, 0.98, 0.8))
    hertz = pitch_hz * melody * (1 + 0.018 * _noise(rng, count, 7, 6) + 0.012 * _noise(rng, count, 60, 80))
    mouth = np.interp(place, (0, 0.2, 0.8, 1), (0.8, 1, 1.03, 0.85)) * (1 + 0.04 * _noise(rng, count, 3, 4))
    voice = _voiced(hertz, mouth, _BABY_FORMANTS) * (1 + 0.12 * _noise(rng, count, 20, 60))
    voice += 0.04 * _noise(rng, count, 1800, 1200)
    voice *= np.interp(place, (0, 0.04, 0.3, 0.85, 1), (0, 0.6, 1, 0.7, 0))
    return np.asarray(voice / np.abs(voice).max())


def _murmur(rng: np.random.Generator) -> Wave:
    count = 2 * RATE
    hertz = np.linspace(140, 105, count) * (1 + 0.05 * _noise(rng, count, 2, 2))
    syllables = np.sin(np.linspace(0, 8 * np.pi, count)) ** 2
    return np.asarray(0.03 * syllables * _voiced(hertz, 1 + 0.15 * _noise(rng, count, 3, 3), _ADULT_FORMANTS))


def _knocks(rng: np.random.Generator) -> Wave:
    count = RATE // 4
    return np.concatenate([0.1 * _noise(rng, count, 220, 200) * np.exp(-np.arange(count) / 200) for _ in range(3)])


def _chime() -> Wave:
    time = np.arange(RATE) / RATE
    ring = 0.12 * np.exp(-5 * time)
    return np.concatenate([ring * (np.sin(turn * time) + 0.3 * np.sin(2.76 * turn * time)) for turn in (4140, 3290)])


def _voiced(hertz: Wave, mouth: Wave, formants: tuple[tuple[float, float, float], ...]) -> Wave:
    """Harmonics under resonances, each a centre, a width and a gain. `mouth` scales the centres."""
    phase, voice = 2 * np.pi * np.cumsum(hertz) / RATE, np.zeros(len(hertz))
    for order in range(1, int(RATE / 2 / hertz.min()) + 1):
        at = order * hertz
        gain = sum(peak / (1 + ((at - centre * mouth) / width) ** 2) for centre, width, peak in formants)
        voice += (gain + 0.2 / order**2) * np.clip((RATE / 2 - at) / 300, 0, 1) * np.sin(order * phase)
    return voice


def _noise(rng: np.random.Generator, count: int, centre_hz: float, width_hz: float) -> Wave:
    """Noise of unit power around a frequency."""
    shape = 1 / (1 + ((np.fft.rfftfreq(count, 1 / RATE) - centre_hz) / width_hz) ** 2)
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(count)) * shape, count)
    return np.asarray(noise / noise.std())
