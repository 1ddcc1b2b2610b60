"""Turning a sink's failures into a fault, once they last."""

import logging
import time
from collections.abc import Callable

from auricle.device.daemon.hub import Hub

log = logging.getLogger(__name__)
FAULT_AFTER_S = 30.0


class Health:
    """A broker's restart or a lost packet should wake nobody."""

    def __init__(self, hub: Hub, cause: str, consequence: str, clock: Callable[[], float] = time.monotonic) -> None:
        self.cause = cause
        self.error: str | None = None
        self._hub, self._consequence, self._clock = hub, consequence, clock
        self._since = 0.0

    def report(self, error: str | None) -> None:
        """The outcome of an attempt: what went wrong, or None."""
        if error and not self.error:
            self._since = self._clock()
            log.warning("%s: %s", self._consequence, error)
        self.error = error
        if not error:
            self._hub.recover(self.cause)
        elif self._clock() - self._since >= FAULT_AFTER_S:
            self._hub.fault(self.cause, f"{self._consequence}: {error}")
