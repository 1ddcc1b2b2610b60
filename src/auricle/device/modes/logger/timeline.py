"""Placing seconds into the stream on the clock."""

from auricle.device.storage.clock import Stamp

_JUMP_S = 0.1
_DRIFT_WINDOW_S = 60.0
_MAX_DRIFT = 0.001


class Timeline:
    """Ties the stream to monotonic time, which never jumps, and that to the clock as it last stood.

    A file's sound is timed as if it played at its own pace. Live sound is kept in step with its arrival, since a
    sound card gains or loses minutes in a month.
    """

    def __init__(self, now: Stamp, position_s: float, *, live: bool) -> None:
        """`now` is when the stream had reached `position_s`."""
        self._live, self._clock = live, now
        self._start = now.monotonic - (position_s if live else 0.0)
        self._window_start_s, self._least_lag_s = position_s, float("inf")

    def observe(self, now: Stamp, position_s: float) -> None:
        if now.synced != self._clock.synced or abs(now.wall - self._wall(now.monotonic)) > _JUMP_S:
            self._clock = now
        if self._live:
            self._least_lag_s = min(self._least_lag_s, now.monotonic - self._start - position_s)
            if (elapsed_s := position_s - self._window_start_s) >= _DRIFT_WINDOW_S:
                self._start += max(self._least_lag_s, -_MAX_DRIFT * elapsed_s)
                self._window_start_s, self._least_lag_s = position_s, float("inf")

    def at(self, position_s: float) -> Stamp:
        monotonic = self._start + position_s
        return Stamp(self._wall(monotonic), self._clock.boot, monotonic, self._clock.synced)

    def _wall(self, monotonic: float) -> float:
        return self._clock.wall + (monotonic - self._clock.monotonic)
