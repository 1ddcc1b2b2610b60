"""Share the one processor among clients, so that none holds up another."""

import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager


class Turns:
    """Let one thread work at a time, in the order in which they asked. A plain lock favours whoever just held it."""

    def __init__(self) -> None:
        self._waiting: deque[threading.Event] = deque()
        self._lock, self._slow = threading.Lock(), threading.Lock()
        self._slow_due = 0.0

    @contextmanager
    def take(self) -> Iterator[None]:
        with self._lock:
            self._waiting.append(mine := threading.Event())
            self._waiting[0].set()
        mine.wait()
        try:
            yield
        finally:
            with self._lock:
                self._waiting.popleft()
                if self._waiting:
                    self._waiting[0].set()

    @contextmanager
    def take_slow(self) -> Iterator[None]:
        """Take a turn for slow work. Only one such waits in line at a time, and together they get half the time."""
        with self._slow:
            time.sleep(max(0.0, self._slow_due - time.monotonic()))
            with self.take():
                began = time.monotonic()
                try:
                    yield
                finally:
                    self._slow_due = 2 * time.monotonic() - began
