"""Hold a stream against the clock: find what it has lost, and whether it comes at the rate that it states."""

import math
from collections import deque
from itertools import pairwise

WINDOW_S, WINDOWS = 4.0, 4
TOLERANCE, STEADY = 1.15, 1.1
"""A pace is wrong by more than the first factor, once it has held within the second through all the windows."""
FASTEST = 13.0
"""48 kHz stereo that is taken for 8 kHz mono comes 12 times too fast. Anything faster is a recording being copied."""


class PaceMeter:
    """Notice a stream that steadily brings more or less sound than time has passed, and so is heard at a wrong pitch.

    Of each window only the moment counts at which the stream was least late, so bursts and stalls do not show.
    """

    def __init__(self, name: str) -> None:
        self.complaint: str | None = None
        self._name = name
        self._received_s, self._window_ends = 0.0, -math.inf
        self._marks: deque[tuple[float, float]] = deque(maxlen=WINDOWS)
        """For each window, that moment and how much had come by then."""

    def hear(self, now: float, seconds: float, rate: int) -> None:
        """Note that so many seconds of sound have come, by the `rate` that the stream states."""
        self._received_s += seconds
        if now >= self._window_ends:
            self._judge(rate)
            self._marks.append((now, self._received_s))
            self._window_ends = now + WINDOW_S
        elif now - self._received_s <= self._marks[-1][0] - self._marks[-1][1]:
            self._marks[-1] = now, self._received_s

    def _judge(self, rate: int) -> None:
        paces = [(more - less) / (later - sooner) for (sooner, less), (later, more) in pairwise(self._marks)]
        if len(paces) < WINDOWS - 1:
            return
        slowest, fastest = min(paces), max(paces)
        if fastest < STEADY * slowest and (TOLERANCE < slowest < FASTEST or fastest < 1 / TOLERANCE):
            found = round(rate * sum(paces) / len(paces), -2)
            self.complaint = (
                f"{self._name} states a rate of {rate} Hz but sends about {found:.0f} samples a second, "
                "so it cannot be heard rightly: set it to another rate or kind of sound"
                + (", or mend a link that loses sound" if fastest < 1 else "")
            )
        elif 1 / TOLERANCE <= paces[-1] <= TOLERANCE:
            self.complaint = None


class OverrunCounter:
    """Count what the driver dropped, which PyAudio cannot report without closing the stream.

    Sound that is only late catches up, and a sound card's clock drifts by far less than `tolerance_s` in a window.
    """

    def __init__(self, now: float, *, window_s: float = 5.0, tolerance_s: float = 0.2) -> None:
        self._window_s, self._tolerance_s = window_s, tolerance_s
        self.due = self._window_start = now
        """When the sound so far would have ended, had none of it come late."""
        self._least_lag_s = float("inf")

    def lost_s(self, now: float, received_s: float) -> float:
        self.due += received_s
        self._least_lag_s = min(self._least_lag_s, now - self.due)
        if now - self._window_start < self._window_s:
            return 0.0
        lag_s, self._least_lag_s, self._window_start = self._least_lag_s, float("inf"), now
        self.due += lag_s
        return lag_s if lag_s > self._tolerance_s else 0.0
