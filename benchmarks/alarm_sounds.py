"""Make alarms as their standards describe them, and put them behind a wall."""

import numpy as np
from scipy import signal

from auricle.dsp import RATE, Samples

HORNS = {"horn": (3100,), "low square wave": (520, 1560, 2600, 3640), "chord": (1700, 2300, 2900, 3500)}
RHYTHMS = {
    "smoke": lambda time: (time % 4 < 3) & (time % 1 < 0.5),
    "fast": lambda time: time % 0.3 < 0.2,
    "co": lambda time: (time % 5.8 < 0.8) & (time % 5.8 % 0.2 < 0.1),
}


def alarm(seconds: float, rhythm: str = "smoke", horn: str = "horn", *, pitch: float = 1, tempo: float = 1) -> Samples:
    """Synthesise one of the `HORNS` in one of the `RHYTHMS`."""
    time = np.arange(round(seconds * RATE)) / RATE
    falls = horn == "low square wave"
    tone = sum(np.sin(2 * np.pi * pitch * hz * time) * (520 / hz if falls else 1) for hz in HORNS[horn])
    return np.asarray(0.2 * tone / np.abs(tone).max() * RHYTHMS[rhythm](time * tempo), np.float32)


def through_wall(samples: Samples) -> Samples:
    """Take 6 dB an octave off above 300 Hz, as the mass of a wall does."""
    return np.asarray(signal.lfilter(*signal.butter(1, 300, fs=RATE), samples), np.float32)
