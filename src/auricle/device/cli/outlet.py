"""Standard output and error for a daemon, which a full pipe or a paused terminal must not stop."""

import os
import select
import threading
from contextlib import suppress
from queue import Full, Queue

MAX_WAITING = 1000


class Outlet:
    """Text is written on a thread. When too much is waiting, more is left out, unless `patient` says to wait."""

    def __init__(self, descriptor: int, *, patient: bool = False) -> None:
        self.broken = False
        """Nobody reads it any more."""
        self._descriptor, self._patient = descriptor, patient
        self._waiting: Queue[str | None] = Queue(MAX_WAITING)
        self._thread = threading.Thread(target=self._run, name="outlet", daemon=True)
        self._thread.start()

    def write(self, text: str) -> None:
        with suppress(Full):
            self._waiting.put(text, block=self._patient)

    def close(self) -> None:
        with suppress(Full):
            self._waiting.put(None, block=self._patient)
        self._thread.join(None if self._patient else 2.0)

    def _run(self) -> None:
        while (text := self._waiting.get()) is not None:
            raw = text.encode(errors="backslashreplace")
            try:
                while raw:
                    select.select([], [self._descriptor], [])
                    raw = raw[os.write(self._descriptor, raw) :]
            except BrokenPipeError:
                self.broken = True
            except OSError:  # A log on a full disk: the queue still has the events.
                continue
