"""Notice that the daemon is deaf: no sound, sound that no room makes, or more sound than it can keep up with."""

from collections import deque

import numpy as np

from auricle.device.audio.stream import Block
from auricle.dsp import Floats

SILENCE_DB = -120.0
STALL_S = 7.0
MUTED_S = 8.0
SILENT = 1e-9
"""Far under the step of a 24-bit converter, so no room is this quiet. A constant is silent once its offset goes."""
LAST_BIT_DB, WHITE = -89.0, 0.6
"""The last of 16 bits makes -90 dB. A good microphone in a still room may give as little, but a room's sound is not
white: its slope has less than this share of the power that a hiss's has."""
DEAD_DB, JAMMED_DB = -105.0, -7.0
"""No microphone's own noise is under the first, and a cry or an alarm that clips still pauses under the second."""
FRAME_S = 0.1
PROOF_S, PROOF_WITHIN_S = 0.6, 2.0
"""A dead input is alive again once it has sounded for the first within the second. A blip is shorter."""
LONGEST_LOOK_S = 2.0
"""No live block is longer. Of one that is, only this much of the end is looked at."""
LOSS_S = 5.0
CLEAR_S = 15.0


class InputMonitor:
    """Watch the incoming sound for faults. Times are monotonic seconds."""

    def __init__(self, now: float, *, muted_s: float = MUTED_S) -> None:
        self._muted_s = muted_s
        self._heard = now
        self.silent_s = self._jammed_s = self._dropped_s = self._dropped_before_s = 0.0
        """`silent_s` is how long the input has been dead, but for blips."""
        self._sounded: deque[tuple[float, float]] = deque()
        """When in that time it lately sounded, and for how long."""
        self._loss: tuple[float, float] | None = None
        """When the present spell of dropping began, and when it last dropped."""

    def hear(self, block: Block, now: float, *, gated: bool = False) -> None:
        """Note a block. From a `gated` source, silence is only a quiet room."""
        self._heard = now
        if not (seconds := block.seconds):
            return
        looked_s = min(seconds, LONGEST_LOOK_S)
        count = max(1, round(looked_s / FRAME_S))
        powers = _powers(block.native[-max(1, round(looked_s * block.native_rate)) :], count)
        lowest, frame_s = min(powers), seconds / count
        self._jammed_s = self._jammed_s + seconds if lowest > 10 ** (JAMMED_DB / 10) else 0.0
        if gated or (lowest >= 10 ** (LAST_BIT_DB / 10) and not self.silent_s):
            self.silent_s = 0.0
            return
        for power, is_white in zip(powers, _are_white(block, looked_s, count), strict=True):
            self._hear_frame(frame_s, is_dead=power < 10 ** ((LAST_BIT_DB if is_white else DEAD_DB) / 10))

    def _hear_frame(self, seconds: float, *, is_dead: bool) -> None:
        if not (is_dead or self.silent_s):
            return
        self.silent_s += seconds
        if not is_dead:
            self._sounded.append((self.silent_s, seconds))
            while self._sounded[0][0] <= self.silent_s - PROOF_WITHIN_S:
                self._sounded.popleft()
            if sum(length for _, length in self._sounded) >= PROOF_S:
                self.silent_s = 0.0
                self._sounded.clear()

    def count_dropped(self, dropped_s: float, now: float) -> None:
        """Note how much sound has gone unheard so far, in all."""
        if dropped_s > self._dropped_s:
            if self._loss is None:
                self._dropped_before_s = self._dropped_s
            self._loss = (self._loss[0] if self._loss else now, now)
        elif self._loss and now - self._loss[1] > CLEAR_S:
            self._loss = None
        self._dropped_s = dropped_s

    def faults(self, now: float, trouble: str | None) -> dict[str, str | None]:
        """Return the message of each cause, or None where all is well. `trouble` is what the source says is wrong."""
        stalled = f"no sound has come in for {STALL_S:g} s" if now - self._heard > STALL_S else None
        jammed = "the sound has been at full scale without a pause: the microphone is broken, or its gain far too high"
        muted = "the microphone gives only digital silence, or nearly: it is muted (see alsamixer), or a wire is loose"
        lost_s = self._dropped_s - self._dropped_before_s
        lasting = self._loss is not None and max(self._loss[1] - self._loss[0], lost_s) >= LOSS_S
        overload = f"{lost_s:.0f} s of sound went unheard: the processor cannot keep up, or the stream has gaps"
        return {
            "microphone": trouble or stalled or (jammed if self._jammed_s >= self._muted_s else None),
            "muted": muted if self.silent_s >= self._muted_s else None,
            "overload": overload if lasting else None,
        }


def _powers(samples: Floats, count: int) -> list[float]:
    """Return the mean power of each of `count` equal parts."""
    frames = np.ascontiguousarray(samples[: len(samples) // count * count]).reshape(count, 1, -1)
    powers: list[float] = ((frames @ frames.swapaxes(1, 2)).ravel() / max(1, frames.shape[2])).tolist()
    return powers


def _are_white(block: Block, looked_s: float, count: int) -> list[bool]:
    samples = block.samples[-round(len(block.samples) * looked_s / block.seconds) :]
    slopes, powers = _powers(np.diff(samples), count), _powers(samples, count)
    return [slope >= 2 * WHITE * power for slope, power in zip(slopes, powers, strict=True)]
