"""Notice a command that is heard twice because a camera sent its last seconds again on reconnecting."""

from collections import deque

import numpy as np

from auricle.dsp import RATE, Samples
from auricle.dsp.blocks import History

LONGEST_REPLAY_S = 30.0
SAME = 0.7
"""The correlation from which two sounds are one recording. Nobody can say a thing twice with the same waveform."""
_HELD_S, _MARGIN_S = 12.0, 0.5


class ReplayFilter:
    """Compare each command after a gap with those just before it. Times are seconds of the sound that was heard."""

    def __init__(self) -> None:
        self._sound = History(round(_HELD_S * RATE))
        self._said: deque[tuple[float, Samples]] = deque(maxlen=8)
        self._gap_s = -1.0

    def hear(self, samples: Samples, *, after_gap: bool) -> None:
        if after_gap:
            self._gap_s = self._sound.stop / RATE
        self._sound.append(samples)
        while self._said and self._said[0][0] < self._sound.stop / RATE - LONGEST_REPLAY_S:
            self._said.popleft()

    def is_replayed(self, start_s: float, end_s: float) -> bool:
        """Tell whether this stretch was heard before the latest gap too, and remember it."""
        said = self._read(start_s, end_s)
        replayed = any(_likeness(said, earlier) >= SAME for at_s, earlier in self._said if at_s <= self._gap_s)
        self._said.append((start_s, self._read(start_s - _MARGIN_S, end_s + _MARGIN_S)))
        return replayed

    def _read(self, start_s: float, end_s: float) -> Samples:
        return self._sound.read(round(start_s * RATE), round(end_s * RATE))


def _likeness(part: Samples, whole: Samples) -> float:
    """Return the highest correlation of `part` with any stretch of `whole`. The slope is taken, to leave out a hum."""
    if len(part) < 2:
        return 0.0
    own, other = np.diff(part.astype(np.float64)), np.pad(np.diff(whole.astype(np.float64)), len(part))
    products = np.fft.irfft(np.fft.rfft(other) * np.fft.rfft(own, len(other)).conj(), len(other))
    so_far = np.cumsum(np.concatenate(([0.0], other**2)))
    energies = so_far[len(own) :] - so_far[: -len(own)]
    scales = np.sqrt(np.maximum(energies, 0.1 * (own @ own)) * (own @ own)) + 1e-20
    return float((products[: len(scales)] / scales).max())
