"""From how closely an utterance follows a command's template to whether it was that command."""

import math
from dataclasses import dataclass

import numpy as np

from auricle.dsp import Floats
from auricle.dsp.spotter import distances, warp_path
from auricle.lexicon.speech.frames import Frames

_ONE_SOUND = 7
_WORST_SHARE = 0.4
_USUAL_UNEVENNESS, _UNEVENNESS_COST = 0.17, 0.6
_QUIET_DB, _NOISY_DB = 28.0, 12.0
_SHORT, _LONG = 18, 30


@dataclass(frozen=True)
class Scale:
    """The constants for one kind of frame. They were chosen on the `dev` recordings, for the shipped model."""

    stray: float
    """What a frame of speech costs that the template does not explain."""
    floor: float
    own_spread: float
    """Takes that differ by more than this are by several people, or by one who varies."""
    most_widening: float
    rival_share: float
    far_rival: float
    """A rival counts as no further than this, and a lone command is taken to have one nearly so far."""
    noise_allowance: float

    def threshold(self, spread: float, length: int) -> float:
        """What the takes contribute. A short command is not widened, since talk would then set it off."""
        long = min(1.0, max(0.0, (length - _SHORT) / (_LONG - _SHORT)))
        return self.floor + long * min(self.most_widening, 2 * max(0.0, spread - self.own_spread))

    def allowance(self, rival: float | None, noisiness: float) -> float:
        """What the utterance contributes. A word that is no command tends to lie about as near to two of them."""
        apart = 0.85 * self.far_rival if rival is None else min(rival, self.far_rival)
        return self.rival_share * apart + self.noise_allowance * noisiness


MODEL = Scale(
    stray=0.35, floor=0.148, own_spread=0.32, most_widening=0.11, rival_share=0.37, far_rival=0.65, noise_allowance=0.13
)
CLASSIC = Scale(
    stray=0.35, floor=0.034, own_spread=0.15, most_widening=0.02, rival_share=0.45, far_rival=0.3, noise_allowance=0.02
)


def score(distance: float, threshold: float) -> float:
    """0.5 at the threshold."""
    return 1 / (1 + math.exp(min(50, 8 * (distance / threshold - 1))))


def distance(cost: float, template: Floats, heard: Floats) -> float:
    """The spotter's cost, raised by the 140 ms that fit worst. One wrong sound hardly moves a long phrase's mean."""
    table = distances(template, heard)
    along = table[warp_path(table)]
    width = min(_ONE_SOUND, len(along))
    worst = float(np.convolve(along, np.ones(width), "valid").max() / width)
    uneven = max(0.0, worst - float(along.mean()) - _USUAL_UNEVENNESS)
    return (1 - _WORST_SHARE) * cost + _WORST_SHARE * worst + _UNEVENNESS_COST * uneven


def noisiness(frames: Frames) -> float:
    """From 0, if what is not speech is far quieter than the speech, to 1."""
    around = frames.level_db[~frames.speech]
    if len(around) < 10:
        return 0.0
    clear_db = float(frames.level_db.max() - np.sort(around)[len(around) * 2 // 5])
    return min(1.0, max(0.0, (_QUIET_DB - clear_db) / (_QUIET_DB - _NOISY_DB)))
