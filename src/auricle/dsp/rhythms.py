"""Find pure tones in mel spectra, and the rhythms in which a tone is switched on and off."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from auricle.dsp import Floats
from auricle.dsp.background import BANDS
from auricle.dsp.kernels import Pinned, kernel

_MOST_FRAMES = 512
_TEMPOS = np.geomspace(0.76, 1.25, 11)
_F32, _I64 = np.float32, np.int64
_follow_tones = kernel("rhythms", "follow_tones", _F32, int, int, float, _F32, int, _I64, int, _F32, _F32)
_match_bursts = kernel(
    "rhythms", "match_bursts", _F32, int, int, _I64, _I64, int, int, int, float, _F32, _F32, returns=int
)


class BurstMatch(NamedTuple):
    """A burst's correlation with its pattern, how many frames ago its first beep began, and its length against that."""

    score: float
    age: int
    stretch: float


class ToneFollower:
    """Follow the strongest pure tone in each range of bands, over the last `frames` of `mel_power`.

    A band holds a pure tone while it stands `purity_db` over a valley on each side. Both ends of a range belong to it.
    """

    def __init__(self, ranges: Sequence[tuple[int, int]], frames: int, *, purity_db: float = 6) -> None:
        if not all(0 <= low <= high < BANDS for low, high in ranges) or frames < 8:
            raise ValueError(f"expected ranges within {BANDS} bands, and at least 8 frames")
        self.envelopes: Floats = np.zeros((len(ranges), frames), np.float32)
        """The amplitude of each range's tone, frame by frame."""
        self._found, self._frames, self._oldest = np.zeros((len(ranges), 3), np.float32), frames, 0
        tones, table = Pinned(np.zeros((frames, BANDS), np.float32)), Pinned(np.array(ranges, np.int64))
        outputs = Pinned(self.envelopes), Pinned(self._found)
        self._view = (10 ** (purity_db / 10), tones, frames, table, len(ranges), *outputs)

    def feed(self, power: Floats) -> list[list[float]]:
        """Take in the next frames. Return each range's tone: its band, its share of the range's tones, and its duty.

        The duty is the share of the time for which it sounds, in the eighth of the view in which it sounds least.
        """
        if power.shape[1:] != (BANDS,) or len(power) > self._frames:
            raise ValueError(f"expected at most {self._frames} frames of {BANDS} bands, got {power.shape}")
        _follow_tones(power, len(power), self._oldest, *self._view)
        self._oldest = (self._oldest + len(power)) % self._frames
        found: list[list[float]] = self._found.tolist()
        return found


class BurstSearch:
    """Search `envelopes`, as they are at each call, for bursts of beeps that end in the last `ends` frames.

    A pattern is the number of beeps, the frames of each beep and of each pause between them, and the frames of quiet on
    each side. A burst may be a quarter faster or slower. Its beeps alone must correlate by `inner`, which one long note
    does not.
    """

    def __init__(
        self, envelopes: Floats, patterns: Sequence[tuple[int, int, int]], *, ends: int, inner: float = 0.55
    ) -> None:
        self._edges, self._ends = [_edges(*pattern) for pattern in patterns], ends
        count, frames = envelopes.shape
        if not (least := max(edges.max() for edges in self._edges) + ends) <= frames <= _MOST_FRAMES:
            raise ValueError(f"expected envelopes of {least} to {_MOST_FRAMES} frames, got {frames}")
        self._least, self._best = np.ones(count, np.float32), np.zeros((count, len(patterns), 3), np.float32)
        edges, beeps = Pinned(np.concatenate(self._edges, axis=None)), Pinned(np.array(patterns, np.int64)[:, 0].copy())
        sizes = (len(patterns), len(_TEMPOS), ends, inner)
        self._search = (Pinned(envelopes), count, frames, edges, beeps, *sizes, Pinned(self._least), Pinned(self._best))

    def find(self, least: Sequence[float]) -> list[tuple[int, int, BurstMatch]]:
        """List the best burst of each envelope and pattern, by their numbers, if it beats the envelope's `least`."""
        self._least[:] = least
        if not _match_bursts(*self._search):
            return []
        found = []
        for envelope, pattern in np.argwhere(self._best[:, :, 1] >= 0).tolist():
            score, tempo, end = self._best[envelope, pattern].tolist()
            age = self._ends - 1 - int(end) + int(self._edges[pattern][int(tempo), 1])
            found.append((envelope, pattern, BurstMatch(score, age, float(_TEMPOS[int(tempo)]))))
        return found


def _edges(beeps: int, length: int, quiet: int) -> NDArray[np.int64]:
    """List, for each tempo and in frames before the end, where the first quiet begins and each beep begins and ends."""
    switches = quiet + length * np.arange(2 * beeps)[::-1]
    return np.outer(_TEMPOS, [switches[0] + quiet, *switches]).round().astype(np.int64)


def beeping_regularity(envelope: Floats, *, periods: tuple[int, int], least_depth: float = 0.06) -> float:
    """Score how evenly a tone is switched on and off, at a period of so many frames, from 0 to 1.

    It must waver by `least_depth` of its level.
    """
    shortest, longest = periods
    held = np.minimum(envelope, np.sort(envelope)[len(envelope) * 4 // 5])  # A tick over a whine makes no dips.
    trend = np.convolve(held, np.ones(longest), "same") / np.convolve(np.ones(len(held)), np.ones(longest), "same")
    ripple = held - trend
    if ripple.std() <= least_depth * held.mean():
        return 0.0
    half = len(ripple) // 2
    likeness = np.correlate(ripple, ripple[:half], "valid") / (np.square(ripple).sum() / 2)
    # A machine's period holds, so it shows again half of the envelope later.
    return float(min(1.0, likeness[shortest : longest + 1].max(), likeness[-longest:].max()))
