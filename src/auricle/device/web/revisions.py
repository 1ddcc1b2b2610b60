"""Tell a page what has changed, so that it fetches only that. Another phone or the command line may have changed it."""

import secrets
import threading
import time
from collections.abc import Callable
from itertools import count
from pathlib import Path

from auricle.common.errors import AuricleError
from auricle.common.files import signature
from auricle.device.bus.hub import Hub
from auricle.device.storage.clock import iso_time
from auricle.lexicon.events import Record


class Revisions:
    """Give a value for each thing that the page holds, which differs whenever that thing does."""

    def __init__(self, hub: Hub) -> None:
        self._hub, self._run, self._serials = hub, secrets.token_hex(4), count()
        self._lock = threading.Lock()
        self._settings, self._changes, self._event = hub.setup.settings, 0, 0
        self.close: Callable[[], None] = hub.on_event.add(self._on_event)

    def status(self) -> Record:
        """Return the status with the revisions, and with the device's clock, which may not be the phone's."""
        modes, state_dir = self._hub.setup.settings.modes, self._hub.setup.state_dir
        revisions = {
            "run": self._run,
            "serial": next(self._serials),
            "events": self._event,
            "settings": self.settings(),
            "diary": _of_file(state_dir / "cry/diary.json") if "cry" in modes else "",
            "takes": _of_file(state_dir / "command/takes.zip") if "command" in modes else "",
        }
        return self._hub.status().record() | {"time": iso_time(time.time()), "revisions": revisions}

    def settings(self) -> str:
        """Count the changes. A digest would let a secret be guessed."""
        with self._lock:
            if (settings := self._hub.setup.settings) is not self._settings:
                self._changes += settings != self._settings
                self._settings = settings
            return f"{self._run}-{self._changes}"

    def _on_event(self, record: Record) -> None:
        self._event = record["id"]


def _of_file(path: Path) -> str:
    try:
        return str(signature(path))
    except AuricleError:
        return "unreadable"
