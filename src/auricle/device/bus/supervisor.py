"""Start the daemon's threads, and restart those that raise."""

import logging
import threading
import time
import traceback
from collections.abc import Callable
from functools import partial

from auricle.common.threads import start_thread

log = logging.getLogger(__name__)
RESTART_S = (0.5, 30.0)
"""The wait before the first restart, and the longest that doubling it leads to."""
PROVEN_S = 5.0
"""A restarted thread counts as well after this long, or after twice its last wait if that is longer."""
CAUSE_PREFIX = "thread:"


class Supervisor:
    """Run each thread's function, and call it again after a back-off if it raises. The hub reports `faults`."""

    def __init__(self) -> None:
        self._failures: dict[str, tuple[str, float]] = {}
        """For each cause: its message, and the monotonic time at which it is over."""
        self._untold: set[str] = set()
        self._closed = threading.Event()

    def start(self, name: str, run: Callable[[], None], *, restart: bool = True) -> threading.Thread:
        """Start a thread. Without `restart`, a failure is reported and the work is not done a second time."""
        return start_thread(name, partial(self._supervise, name, run, restart))

    def faults(self) -> dict[str, str]:
        """Return the message of each thread that has failed lately, by the cause of its fault."""
        now, untold = time.monotonic(), set(self._untold)  # A slow start may outlast a failure, which is still told.
        self._untold -= untold
        return {cause: why for cause, (why, until) in list(self._failures.items()) if now < until or cause in untold}

    def close(self) -> None:
        """Restart nothing from now on."""
        self._closed.set()

    def _supervise(self, name: str, run: Callable[[], None], restart: bool) -> None:
        wait_s = 0.0
        while True:
            began = time.monotonic()
            try:
                return run()
            except Exception as error:
                now, kind = time.monotonic(), type(error).__name__  # Its text may hold a URL, and so a secret.
                wait_s = RESTART_S[0] if now - began > 2 * RESTART_S[1] else max(2 * wait_s, RESTART_S[0])
                wait_s = min(wait_s, RESTART_S[1])
                message = f"the {name} thread met an unexpected {kind}" + (", and is restarted" if restart else "")
                self._failures[CAUSE_PREFIX + name] = message, now + wait_s + max(PROVEN_S, 2 * wait_s)
                self._untold.add(CAUSE_PREFIX + name)
                log.debug("%s:\n%s", message, "".join(traceback.format_tb(error.__traceback__)))
            if not restart or self._closed.wait(wait_s):
                return None
