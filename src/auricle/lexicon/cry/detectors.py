"""Tell a cry from other sounds. Each detector is asked once a step, and only while the gate is open."""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from auricle.dsp import RATE, Floats, Samples
from auricle.lexicon.cry.backdrop import Backdrop
from auricle.lexicon.cry.features import RecentSound, log_mels
from auricle.lexicon.cry.network import MODEL, CryNetwork, SoundSource
from auricle.lexicon.runtime import shipped_weights

PATHS = ((6, 0.3), (2, 2.5))
"""Two ways to a score of 0.5: the mean log-odds of so many steps reach so much. The second is for cries that are plain
at once. Chosen with `benchmarks.cry_alerts`."""
BLENDS_DB, STANDS_OUT_DB = 4.0, 8.0
"""Up to the first over the backdrop, the doubts and the prior below count in full, and from the second not at all."""
DOUBT_OF_SOUND, DOUBT_OF_LIKENESS, MOST_DOUBT = 0.7, 1.5, 3.5
"""The log-odds asked of a cry for any backdrop, and for each unit by which its own pass `CALM`."""
MUSIC_PRIOR = 1.0
"""Where all that came before was music, this is added to the logit of music."""
PLAYED = 0.2
"""A step is music or noise if the model gives those two this much together, and more than other sounds."""
CALM, CALM_STEPS = -4.0, 4
"""Under these log-odds an alert is steps away, so this many are scored in one call, which costs far less."""
MOST_AHEAD = 15
"""Steps that have arrived already, as in a file, go into the same call. Each still counts only in its turn."""
LULL = 10 ** (-12 / 10)
"""A step this far under the recent peak may not raise the log-odds. The model would else alert in the silence after a
laugh, once all but its last, drawn-out note had passed out of view."""


class Hearing(NamedTuple):
    """What a detector makes of a step: its score as a cry, what is sounding, and the chance that it is a voice."""

    score: float = 0.0
    source: SoundSource = SoundSource.OTHER
    voice: float = 0.0


class Detector(Protocol):
    def hear(self, heard: RecentSound, resumed: bool) -> Hearing:
        """Judge the sound up to now. A score of 0.5 alerts by default. `resumed`: the step before was not judged."""


def sigmoid(log_odds: float) -> float:
    return 0.5 + 0.5 * math.tanh(log_odds / 2)


def threshold(sensitivity: float) -> float:
    """Return the score that raises the alert."""
    return sigmoid(6 * (0.5 - sensitivity))


class ModelDetector:
    """Judge with Auricle's own network."""

    _network: CryNetwork
    _waiting: int
    _hearing: Hearing
    _peaks: list[float]
    _log_odds: list[float]
    _sources: list[float]
    """The chance of each `SoundSource`, by the model alone."""
    _standing_db: deque[float]
    """How far each of the latest steps stood over the backdrop."""
    _ready: list[tuple[float, list[float]]]
    """For each step that the model has heard and that has not counted yet: its share of the peak, and its outputs."""

    def __init__(self) -> None:
        self._weights, self._backdrop = shipped_weights(MODEL), Backdrop(CALM)
        self._reset()

    def hear(self, heard: RecentSound, resumed: bool) -> Hearing:
        if resumed:
            self._reset()
        self._standing_db.append(heard.level_db - self._backdrop.level_db.at(heard.stop))
        self._waiting = min(self._waiting + 1, len(heard.foreground))
        is_urgent = resumed or self._log_odds[-1] > CALM or self._standing_db[-1] > BLENDS_DB
        if is_urgent or self._waiting >= CALM_STEPS:
            self._catch_up(heard)
            self._hearing = self._judge(heard.stop)
        if self._hearing.score < 0.5:  # Crying must not raise the bar for the next cry.
            music = self._sources[SoundSource.MUSIC]
            self._backdrop.add(heard.stop, level_db=heard.level_db, log_odds=self._log_odds[-1], music=music)
        return self._hearing

    def _catch_up(self, heard: RecentSound) -> None:
        """Take in the model's outputs for the steps that wait."""
        if (unheard := self._waiting - len(self._ready)) > 0:
            self._run(np.concatenate([*list(heard.foreground)[-unheard:], *heard.coming[:MOST_AHEAD]]))
        due, self._ready, self._waiting = self._ready[: self._waiting], self._ready[self._waiting :], 0
        for share, (log_odds, *_) in due:
            self._log_odds = [*self._log_odds[1:], min(log_odds, self._log_odds[-1]) if share < LULL else log_odds]
        odds = [math.exp(logit - max(due[-1][1][1:])) for logit in due[-1][1][1:]]
        self._sources = [each / sum(odds) for each in odds]

    def _judge(self, now: int) -> Hearing:
        """Weigh the model's outputs against the backdrop."""
        blending = min(1.0, max(0.0, (STANDS_OUT_DB - max(self._standing_db)) / (STANDS_OUT_DB - BLENDS_DB)))
        recent = [max(CALM, value) for value in self._log_odds]
        log_odds = max([sum(recent[-steps:]) / steps - bias for steps, bias in PATHS])
        likeness = self._backdrop.log_odds.at(now) - CALM
        doubt = min(MOST_DOUBT, DOUBT_OF_SOUND + DOUBT_OF_LIKENESS * likeness)
        score = sigmoid(log_odds - blending * doubt)
        voice, music, noise, other = self._sources
        music *= math.exp(blending * MUSIC_PRIOR * self._backdrop.music(now))
        whole = voice + music + noise + other
        if music + noise >= max(PLAYED * whole, other):
            return Hearing(score, SoundSource.MUSIC if music > noise else SoundSource.NOISE, voice / whole)
        return Hearing(score, SoundSource.VOICE if voice > other else SoundSource.OTHER, voice / whole)

    def _run(self, power: Floats) -> None:
        mels, self._peaks, shares = log_mels(power, self._peaks)
        self._ready += zip(shares, self._network.outputs(mels).tolist(), strict=True)

    def _reset(self) -> None:
        self._network, self._peaks, self._ready = CryNetwork(self._weights), [], []
        self._waiting = 1  # The sound may have begun, too faintly for the gate, in the step before.
        self._hearing, self._log_odds, self._standing_db = Hearing(), [CALM] * PATHS[0][0], deque(maxlen=PATHS[0][0])


class WindowDetector:
    """Score with anyone's classifier of a window of sound. Two windows in a row must pass `passing`.

    Auricle's own network still says what is sounding, for the safety net and for short sounds.
    """

    def __init__(self, classify: Callable[[Samples], float], *, window_s: float, passing: float) -> None:
        self._classify, self._length, self._passing = classify, round(window_s * RATE), min(passing, 0.999)
        self._latest, self._own = 0.0, ModelDetector()

    def hear(self, heard: RecentSound, resumed: bool) -> Hearing:
        before = 0.0 if resumed else self._latest
        self._latest = self._classify(heard.without_tones(self._length))
        both = min(1.0, max(0.0, min(before, self._latest)))
        score = both * (1 - self._passing) / (both * (1 - self._passing) + (1 - both) * self._passing)
        return self._own.hear(heard, resumed)._replace(score=score)
