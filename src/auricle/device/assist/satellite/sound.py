"""Keep the latest sound in memory, so that a request can begin where its wake phrase ended, some time ago."""

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import soxr

from auricle.device.audio.speaker import pcm
from auricle.device.audio.stream import Block
from auricle.device.modes.runner import WORDS_LOST_S

SENT_RATE = 16000
KEPT_S = 8.0
"""How long after its end a wake phrase may be recognised."""
LEAD_S = 0.08
"""So much of the wake phrase is sent, since in one breath its end may be placed a few frames into the next word."""
REQUEST_S = 20.0
"""The most sound that one wake phrase lets out. Home Assistant stops listening after 15 s by itself."""


class RequestSound:
    """Collect one request's sound on the listening thread, and hand it to another as 16-bit PCM at 16 kHz."""

    def __init__(self) -> None:
        self.on_sound: Callable[[], object] = lambda: None
        """Is called on the listening thread whenever there is more to read."""
        self.is_broken = False
        """Words may be missing, and "don't open it" must not become "open it"."""
        self._blocks: deque[Block] = deque()
        self._seconds = 0.0
        self._rate = 0
        self._resampler: soxr.ResampleStream | None = None

    @property
    def is_over(self) -> bool:
        """Tell whether all that may be sent has been read."""
        return self._seconds >= REQUEST_S and not self._blocks

    def add(self, block: Block) -> None:
        if self._seconds < REQUEST_S:
            self.is_broken |= block.lost_s > WORDS_LOST_S
            self._blocks.append(block)
            self._seconds += block.seconds
            self.on_sound()

    def read(self) -> bytes | None:
        """Return the next block, or None if it has not come yet."""
        if not self._blocks:
            return None
        block = self._blocks.popleft()
        if self._resampler is None or block.native_rate != self._rate:
            self._rate = block.native_rate
            self._resampler = soxr.ResampleStream(self._rate, SENT_RATE, 1, dtype="float32", quality="MQ")
        return pcm(self._resampler.resample_chunk(block.native.astype(np.float32)))


class SoundTrail:
    """Hold the last `KEPT_S` of the stream. It only stores blocks, so it costs the listening thread next to nothing."""

    def __init__(self) -> None:
        self._blocks: deque[tuple[float, Block]] = deque()
        """Each with the stream's time at its end."""
        self._request: RequestSound | None = None
        self._lock = threading.Lock()

    def hear(self, block: Block, end_s: float) -> None:
        with self._lock:
            self._blocks.append((end_s, block))
            while self._blocks[0][0] < end_s - KEPT_S:
                self._blocks.popleft()
            if self._request:
                self._request.add(block)

    def follow(self, since_s: float) -> RequestSound | None:
        """Collect all sound from a time of the stream on, or return None if its start is no longer held."""
        request = RequestSound()
        with self._lock:
            if not self._blocks or since_s < self._blocks[0][0] - self._blocks[0][1].seconds:
                return None
            for end_s, block in self._blocks:
                if (after := round((end_s - since_s) * block.native_rate)) > len(block.native):
                    request.add(block)
                elif after > 0:
                    request.add(replace(block, native=block.native[-after:], lost_s=0.0))
            self._request = request
        return request

    def release(self, request: RequestSound) -> None:
        """Stop collecting for a request."""
        with self._lock:
            if self._request is request:
                self._request = None
