"""Reading a pipe in whole blocks, however small its writer's are."""

import os
import select
import time

_FAST_S = 2.0


class Gatherer:
    """Waking for each small write would cost more than hearing it, so while the writer is live this sleeps instead."""

    def __init__(self, descriptor: int, block_s: float) -> None:
        self._descriptor, self._block_s = descriptor, block_s
        self._due = 0.0
        """When the sound so far would end if it were played. It runs ahead of the clock if the writer is not live."""

    def read(self, count: int) -> bytes:
        """`count` bytes, which are one block; fewer if the writer pauses, and none at the end."""
        select.select([self._descriptor], [], [])
        found = bytearray(os.read(self._descriptor, count))
        now = time.monotonic()
        deadline = now + self._block_s
        if 0 < len(found) < count and self._due < now + _FAST_S:
            time.sleep(self._block_s * (1 - len(found) / count))
        while 0 < len(found) < count and self._ready(deadline):
            if not (more := os.read(self._descriptor, count - len(found))):
                break
            found += more
        # Counting a tenth less keeps a live writer whose clock is fast from ever seeming to be ahead.
        self._due = min(max(self._due, now) + 0.9 * self._block_s * len(found) / count, now + 2 * _FAST_S)
        return bytes(found)

    def _ready(self, deadline: float) -> bool:
        return bool(select.select([self._descriptor], [], [], max(0.0, deadline - time.monotonic()))[0])
