"""Small synthetic streams, for tests of everything round the recognizers."""

import numpy as np
import soundfile

from auricle.dsp import RATE
from auricle.dsp.scene import synthetic_cry


def room(seconds, level=0.002, seed=0):
    return (level * np.random.default_rng(seed).standard_normal(round(seconds * RATE))).astype(np.float32)


def tone(seconds, hz=440, rate=RATE):
    return (0.3 * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate)) / rate)).astype(np.float32)


def crying(before_s=1.0, cry_s=6.0, after_s=1.0):
    scene, cry = room(before_s + cry_s + after_s), synthetic_cry(cry_s)
    scene[round(before_s * RATE) :][: len(cry)] += cry
    return scene


def saved(path, samples, rate=RATE, **options):
    soundfile.write(path, samples, rate, **options)
    return path
