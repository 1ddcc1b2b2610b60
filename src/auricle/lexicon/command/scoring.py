"""From how closely an utterance follows a command's template to whether it was that command."""

import math
from dataclasses import dataclass

import numpy as np

from auricle.dsp import Floats
from auricle.dsp.spotter import distances, warp_path
from auricle.lexicon.speech.frames import Frames

_ONE_SOUND = 7
_QUIET_DB, _NOISY_DB = 28.0, 12.0


@dataclass(frozen=True)
class Scale:
    """The constants for one kind of frame. They were chosen on the `dev` recordings, for the shipped model."""

    stray: float
    """What a frame of speech costs that the template does not explain."""
    worst_share: float
    floor: float
    slope: float
    usual_spread: float
    """Stands in for the spread of a lone take."""
    widest_spread: float
    noise_allowance: float

    def threshold(self, spread: float | None) -> float:
        return self.floor + self.slope * min(self.usual_spread if spread is None else spread, self.widest_spread)

    def score(self, cost: float, worst: float, threshold: float, noisiness: float) -> float:
        """0.5 at the threshold."""
        distance = (1 - self.worst_share) * cost + self.worst_share * worst
        return 1 / (1 + math.exp(min(50, 8 * (distance / (threshold + self.noise_allowance * noisiness) - 1))))


MODEL = Scale(0.5, 0.4, 0.3, 0.5, 0.25, 0.45, 0.1)
CLASSIC = Scale(0.4, 0.3, 0.2, 0.5, 0.2, 0.35, 0.05)


def worst_stretch(template: Floats, heard: Floats) -> float:
    """The distance over the 140 ms that fit worst. One wrong sound hardly moves a long phrase's mean, but shows here."""
    table = distances(template, heard)
    along = table[warp_path(table)]
    width = min(_ONE_SOUND, len(along))
    return float(np.convolve(along, np.ones(width), "valid").max() / width)


def noisiness(frames: Frames, start: int, stop: int) -> float:
    """From 0, if the frames round `start:stop` are far quieter than the word, to 1."""
    levels, places = frames.level_db, np.arange(len(frames))
    away = np.maximum(start - places, places + 1 - stop)
    around = levels[(away > 2) & (away <= 12) & ~frames.speech]
    if len(around) < 5:
        return 0.0
    clear_db = float(levels[start:stop].max() - np.sort(around)[len(around) // 2])
    return min(1.0, max(0.0, (_QUIET_DB - clear_db) / (_QUIET_DB - _NOISY_DB)))
