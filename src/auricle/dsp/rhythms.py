"""Find pure tones in mel spectra, and the rhythms in which a tone is switched on and off."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from auricle.dsp import Floats
from auricle.dsp.background import BANDS
from auricle.dsp.kernels import kernel

_MOST_FRAMES = 512
_TEMPOS = np.geomspace(0.76, 1.25, 11)
_keep_tones = kernel("rhythms", "keep_tones", np.float32, int, float)
_match_bursts = kernel("rhythms", "match_bursts", np.float32, int, np.int64, int, int, int, float, np.float32)


class BurstMatch(NamedTuple):
    """A burst's correlation with its pattern, how many frames ago its first beep began, and its length against that."""

    score: float
    age: int
    stretch: float


def keep_tones(power: Floats, *, purity_db: float = 6) -> Floats:
    """Zero, in place, each band of `mel_power` that does not stand out from both its sides."""
    if power.shape[1:] != (BANDS,):
        raise ValueError(f"expected frames of {BANDS} bands, got {power.shape}")
    _keep_tones(power, len(power), 10 ** (purity_db / 10))
    return power


def match_burst(envelope: Floats, *, beeps: int, length: int, quiet: int, ends: int, inner: float = 0.55) -> BurstMatch:
    """Find the best burst of `beeps` beeps, each as long as the pauses between them, with `quiet` frames on each side.

    It may be a quarter faster or slower, and its last quiet ends in the last `ends` frames. The beeps alone must
    correlate by `inner`, which one long note does not.
    """
    edges = _edges(beeps, length, quiet)
    if not edges.max() + ends <= len(envelope) <= _MOST_FRAMES:
        raise ValueError(f"expected from {edges.max() + ends} to {_MOST_FRAMES} frames, got {len(envelope)}")
    scores = np.empty((len(edges), ends), np.float32)
    _match_bursts(envelope, len(envelope), edges, len(edges), beeps, ends, inner, scores)
    tempo, end = divmod(int(scores.argmax()), ends)
    return BurstMatch(float(scores[tempo, end]), ends - 1 - end + int(edges[tempo, 1]), float(_TEMPOS[tempo]))


@cache
def _edges(beeps: int, length: int, quiet: int) -> NDArray[np.int64]:
    """List, for each tempo and in frames before the end, where the first quiet begins and each beep begins and ends."""
    switches = quiet + length * np.arange(2 * beeps)[::-1]
    return np.outer(_TEMPOS, [switches[0] + quiet, *switches]).round().astype(np.int64)


def beeping_regularity(
    envelope: Floats, *, periods: tuple[int, int], least_share: float = 0.4, least_depth: float = 0.06
) -> float:
    """Score how evenly a tone is switched on and off, at a period of so many frames, from 0 to 1.

    It must sound for `least_share` of each eighth of the envelope, and waver by `least_depth` of its level.
    """
    parts, (shortest, longest) = envelope.reshape(8, -1), periods
    if np.count_nonzero(parts > 0.3 * sorted(parts.max(axis=1))[4], axis=1).min() < least_share * parts.shape[1]:
        return 0.0
    held = np.minimum(envelope, np.sort(envelope)[len(envelope) * 4 // 5])  # A tick over a whine makes no dips.
    trend = np.convolve(held, np.ones(longest), "same") / np.convolve(np.ones(len(held)), np.ones(longest), "same")
    ripple = held - trend
    if ripple.std() < least_depth * held.mean():
        return 0.0
    half = len(ripple) // 2
    likeness = np.correlate(ripple, ripple[:half], "valid") / (np.square(ripple).sum() / 2)
    # A machine's period holds, so it shows again half of the envelope later.
    return float(min(1.0, likeness[shortest : longest + 1].max(), likeness[-longest:].max()))
