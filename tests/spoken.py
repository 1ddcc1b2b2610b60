"""Phrases in the voices of espeak-ng, for tests that need words which no recording has."""

import io
import subprocess
from functools import cache

import numpy as np
import soundfile
import soxr

from auricle.dsp import RATE
from auricle.dsp.word_ends import trim_to_word
from tests.needs import needs_program

needs_espeak = needs_program("espeak-ng")
_MANNERS = ((150, 50), (135, 42), (165, 58), (143, 55), (158, 45))


@cache
def spoken(text, take=0, voice="en-us"):
    """`text` between short silences. Each of five takes has its own pace and pitch."""
    pace, pitch = _MANNERS[take]
    command = ["espeak-ng", "--stdout", "-v", voice, "-s", str(pace), "-p", str(pitch), text]
    samples, rate = soundfile.read(io.BytesIO(subprocess.run(command, capture_output=True, check=True).stdout))
    samples = np.pad(0.5 * soxr.resample(samples, rate, RATE), RATE // 2)
    return (samples + 3e-4 * np.random.default_rng(take).standard_normal(len(samples))).astype(np.float32)


def scene(*parts):
    """One recording of texts, or (text, take, voice), and pauses in seconds."""

    def sound(part):
        if isinstance(part, int | float):
            return np.zeros(round(part * RATE))
        return trim_to_word(spoken(*part) if isinstance(part, tuple) else spoken(part))

    samples = np.concatenate([sound(part) for part in (1, *parts, 1.5)])
    return (samples + 3e-4 * np.random.default_rng(0).standard_normal(len(samples))).astype(np.float32)
