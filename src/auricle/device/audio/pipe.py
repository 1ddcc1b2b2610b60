"""Read a pipe in whole blocks, however small its writer's are."""

import time

from auricle.device.audio.stream import RawStream, read_pipe
from auricle.device.audio.wav import open_wav

_FAST_S = 2.0
_PIPE_BYTES = 1 << 16


class PipeReader:
    """Gather small writes into blocks. It sleeps while the writer is live, since waking costs more than hearing."""

    def __init__(self, descriptor: int, block_s: float) -> None:
        self._descriptor, self._block_s = descriptor, block_s
        self._held = bytearray()
        self._due = 0.0
        """When the sound so far would end if it were played. It runs ahead of the clock if the writer is not live."""

    def read(self, count: int) -> bytes:
        """Return `count` bytes, which are one block; fewer if the writer pauses, and none at the end."""
        held = self._held
        if len(held) < count:
            self._fetch(0.0 if held else None)
        now = time.monotonic()
        deadline = now + self._block_s
        if 0 < len(held) < count and self._due < now + _FAST_S:
            time.sleep(self._block_s * (1 - len(held) / count))
        while 0 < len(held) < count and self._fetch(max(0.0, deadline - time.monotonic())):
            pass
        found = bytes(held[:count])
        del held[:count]
        # Counting a tenth less keeps a live writer whose clock is fast from ever seeming to be ahead.
        self._due = min(max(self._due, now) + 0.9 * self._block_s * len(found) / count, now + 2 * _FAST_S)
        return found

    def _fetch(self, timeout_s: float | None) -> bool:
        """Hold all that the pipe has, and say whether anything came in time."""
        more = read_pipe(self._descriptor, _PIPE_BYTES, timeout_s) or b""
        self._held += more
        return bool(more)


def open_standard_input(block_s: float) -> RawStream:
    """Read WAV, or raw 16-bit mono at 8 kHz, from standard input."""
    return open_wav("standard input", PipeReader(0, block_s).read, block_s, or_raw=True)
