"""Detect cries for `--classic`: a cry is long, harmonic bursts at a baby's pitch, which wavers as no machine's does."""

import numpy as np

from auricle.dsp import RATE, Floats
from auricle.dsp.pitch import WINDOW, track_pitch
from auricle.dsp.segments import FRAME, energy_db
from auricle.lexicon.cry.detectors import Hearing, sigmoid
from auricle.lexicon.cry.features import STEP, RecentSound
from auricle.lexicon.cry.network import SoundSource

VIEW_FRAMES = 7 * STEP // FRAME
PITCH_HZ, VOICE_HZ = (320, 700), (100, 700)
"""The pitch of a cry, and of any voice."""
MIN_HARMONICITY = 0.4
WITHIN_DB = 20
MAX_LEAP_OCTAVES = 0.15
MIN_WAVER_OCTAVES = 0.003
BURST_S = (0.12, 2.6)
ENOUGH_S = 0.8
"""This much crying in view scores 0.5."""
EDGE = 2 * FRAME
"""Some of a notched tone stays in this many samples at either end, so the rules run that far behind."""


class RuleDetector:
    """Score by how much of the last 3.4 s keeps to the rules. They know a voice, but not music or waves."""

    def __init__(self) -> None:
        self._frames: Floats = np.empty((3, 0), np.float32)

    def hear(self, heard: RecentSound, resumed: bool) -> Hearing:
        samples = heard.without_tones(STEP + WINDOW - FRAME + 2 * EDGE)[EDGE:-EDGE]
        latest = np.stack((*track_pitch(samples), energy_db(samples[-STEP:])))
        self._frames = latest if resumed else np.hstack((self._frames, latest))[:, -VIEW_FRAMES:]
        score = sigmoid(5 * (wavering_seconds(self._frames, PITCH_HZ) - ENOUGH_S))
        has_voice = wavering_seconds(self._frames, VOICE_HZ) > 0
        return Hearing(score, SoundSource.VOICE if has_voice else SoundSource.OTHER, float(has_voice))


def wavering_seconds(frames: Floats, pitch_hz: tuple[int, int]) -> float:
    """Add up the lengths of the bursts that lie at this pitch and keep to every other rule."""
    hertz, harmonicity, energy = frames
    fits = (hertz > pitch_hz[0]) & (hertz < pitch_hz[1]) & (harmonicity > MIN_HARMONICITY)
    fits &= energy > energy.max() - WITHIN_DB
    moves = np.abs(np.diff(np.log2(hertz)))
    joined = fits[:-1] & fits[1:] & (moves < MAX_LEAP_OCTAVES)
    runs = np.flatnonzero(np.diff(joined, prepend=False, append=False)).reshape(-1, 2).tolist()
    lasting = (((stop - start + 1) * FRAME / RATE, moves[start:stop]) for start, stop in runs)
    return float(sum(s for s, move in lasting if BURST_S[0] <= s <= BURST_S[1] and np.median(move) > MIN_WAVER_OCTAVES))
