"""Tell a cry from other sounds. Each detector is asked once a step, and only while the gate is open."""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from auricle.dsp import RATE, Floats, Samples
from auricle.dsp.peak_logs import PeakLogs
from auricle.lexicon.cry.backdrop import Backdrop
from auricle.lexicon.cry.features import RecentSound
from auricle.lexicon.cry.network import CryNetwork, SoundSource, shipped_cry_weights

PATHS = ((6, 0.3), (2, 2.5))
"""Two ways to a score of 0.5: the mean log-odds of so many steps reach so much. The second is for cries that are plain
at once. Chosen with `benchmarks.cry_alerts`."""
VIEW_STEPS = PATHS[0][0]
BLENDS_DB, STANDS_OUT_DB = 3.0, 7.0
"""A sound blends in fully up to the first over the backdrop's level, and from the second not at all."""
UNLIKE, ALIKE = 0.88, 0.94
"""A sound is new up to the first likeness to one of the last minute, and from the second it is fully familiar."""
TUNEFUL, TUNEFUL_AFTER_QUIET = 0.2, 0.5
"""A sound is fully tuneful if the model gives music the first of these. After a quiet minute it takes the second."""
TUNE_STEPS = 2
"""Music is judged over so many steps. More would hold a lullaby against the cry that breaks into it."""
DOUBT_OF_TUNEFUL, DOUBT_OF_BLENDING, DOUBT_OF_FAMILIAR, DOUBT_OF_BOTH = 2.5, 2.0, 1.0, 1.0
"""The log-odds asked of a cry that is tuneful, that blends in, that is familiar, and further if it does the last two. A
singer who comes in after the opening bars stands out as a baby would, so only the tune can tell."""
LEEWAY = 1.0
"""The log-odds granted to a cry that is not tuneful, after a whole minute of harmless sound, which masks it. Twice as
much would take an adult's talk over waves for a cry."""
STILL_SUSPECT, FAINT_DOUBT = -3.0, 0.5
"""Under the first of these log-odds, blending in costs only the second and being familiar nothing, since the safety net
must still suspect a whimper that repeats. Nor is there leeway, or the net would suspect everything."""
PLAYED = 0.1
"""A step is music or noise if the model gives those two this much together, and more than other sounds."""
CALM, CALM_STEPS = -4.0, 4
"""Under these log-odds an alert is steps away, so this many are scored in one call, which costs far less."""
LULL = 10 ** (-12 / 10)
"""A step this far under the recent peak may not raise the log-odds. The model would else alert in the silence after a
laugh, once all but its last, drawn-out note had passed out of view."""
_VOICE, _MUSIC, _NOISE, _OTHER = SoundSource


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


def _ramp(value: float, low: float, high: float) -> float:
    return 0.0 if value <= low else 1.0 if value >= high else (value - low) / (high - low)


_CALM_SCORE = sigmoid(CALM - min(bias for _, bias in PATHS))


class ModelDetector:
    """Judge with Auricle's own network."""

    _network: CryNetwork
    _waiting: int
    _hearing: Hearing
    _logs: PeakLogs
    _ready: deque[tuple[float, float, list[float], Floats]]
    """For each step that the model has heard and that has not counted yet: its share of the peak, its log-odds, the
    chance of each `SoundSource`, and the model's features."""
    _sound: Floats
    """The latest features, with a length of 1."""
    _log_odds: deque[float]
    _standing_db: deque[float]
    """For each step in view: the log-odds of a cry, at least `CALM`, and the dB over the backdrop."""
    _music: deque[float]
    """The chance of music in the latest steps."""

    def __init__(self) -> None:
        self._weights, self._backdrop = shipped_cry_weights(), Backdrop()
        self._reset()

    def hear(self, heard: RecentSound, resumed: bool) -> Hearing:
        if resumed:
            self._reset()
        now, backdrop = heard.stop, self._backdrop
        self._standing_db.append(standing_db := heard.level_db - backdrop.level_db(now))
        self._waiting += 1
        if resumed or self._log_odds[-1] > CALM or standing_db > BLENDS_DB or self._waiting >= CALM_STEPS:
            source, voice = self._catch_up(heard)
            self._hearing = Hearing(self._score(now) if max(self._log_odds) > CALM else _CALM_SCORE, source, voice)
        if self._hearing.score >= 0.5:  # Crying must not raise the bar for the next cry.
            backdrop.forget_latest(now)
        else:
            backdrop.add(now, heard.level_db, self._log_odds[-1] / CALM)
            if self._log_odds[-1] > CALM:
                backdrop.remember(now, self._sound)
        return self._hearing

    def _catch_up(self, heard: RecentSound) -> tuple[SoundSource, float]:
        """Take in the model's outputs for the steps that wait. Say what sounds now, and how surely any was a voice."""
        waiting, self._waiting, surest = min(self._waiting, len(heard.foreground)), 0, 0.0
        if (unheard := waiting - len(self._ready)) > 0:
            # Steps that have arrived already, as in a file, go into the same call. Each counts only in its turn.
            self._run(np.concatenate([*list(heard.foreground)[-unheard:], *heard.coming]))
        for _ in range(waiting):
            share, log_odds, (voice, music, noise, other), self._sound = self._ready.popleft()
            self._log_odds.append(min(log_odds, self._log_odds[-1]) if share < LULL else log_odds)
            self._music.append(music)
            surest = voice if voice > surest else surest
        if music + noise >= max(PLAYED, other):
            return _MUSIC if music > noise else _NOISE, surest
        return _VOICE if voice > other else _OTHER, surest

    def _score(self, now: int) -> float:
        """Weigh the model's log-odds against the backdrop."""
        recent = list(self._log_odds)
        log_odds = max([sum(recent[-steps:]) / steps - bias for steps, bias in PATHS])
        standing_db = max(self._standing_db)
        blending = 1 - _ramp(standing_db, BLENDS_DB, STANDS_OUT_DB)
        familiar = _ramp(self._backdrop.likeness(now, self._sound), UNLIKE, ALIKE)
        tuneful = _ramp(sum(self._music) / TUNE_STEPS, 0, TUNEFUL if standing_db < math.inf else TUNEFUL_AFTER_QUIET)
        log_odds -= DOUBT_OF_TUNEFUL * tuneful
        doubt = DOUBT_OF_BLENDING * blending + DOUBT_OF_FAMILIAR * familiar
        doubt += DOUBT_OF_BOTH * max(0.0, blending * familiar - tuneful)
        log_odds = max(log_odds - doubt, min(log_odds - FAINT_DOUBT * blending, STILL_SUSPECT))
        leeway = LEEWAY * self._backdrop.harmless(now) * (1 - tuneful)
        return sigmoid(log_odds + min(leeway, max(0.0, log_odds - STILL_SUSPECT)))

    def _run(self, power: Floats) -> None:
        mels, shares = self._logs.feed(power)
        features = self._network.features(mels)
        outputs = self._weights.outputs(features)
        odds = np.exp(outputs[:, 1:] - outputs[:, 1:].max(axis=1, keepdims=True))
        odds /= odds.sum(axis=1, keepdims=True)
        features /= np.sqrt(np.vecdot(features, features) + 1e-12)[:, None]
        self._ready += zip(
            shares.tolist(), np.maximum(outputs[:, 0], CALM).tolist(), odds.tolist(), features, strict=True
        )

    def _reset(self) -> None:
        self._network, self._logs, self._ready = CryNetwork(self._weights), PeakLogs(), deque()
        self._waiting = 1  # The sound may have begun, too faintly for the gate, in the step before.
        self._hearing, self._log_odds = Hearing(), deque([CALM] * VIEW_STEPS, VIEW_STEPS)
        self._music, self._standing_db = deque(maxlen=TUNE_STEPS), deque(maxlen=VIEW_STEPS)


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
