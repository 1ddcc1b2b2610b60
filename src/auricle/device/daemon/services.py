"""The table of what runs beside the recognizers. Each is one module, imported only if the settings call for it.

A service's module has:

    start(hub) -> Service                 raises AuricleError if it cannot; that is a fault, and it is tried again
    check(setup) -> None                  optional: raises UsageError for settings that can never work
    budget_mb(setup) -> dict[str, float]  optional: the memory that it adds
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import Protocol

from auricle.device.daemon.hub import Hub
from auricle.device.gpio.wiring import used_buttons
from auricle.device.settings.schema import Settings
from auricle.lexicon.errors import AuricleError

log = logging.getLogger(__name__)


class Service(Protocol):
    def close(self) -> None:
        """Finish what is pending, within a few seconds, and let go of everything."""


@dataclass(frozen=True)
class Row:
    module: str
    keys: tuple[str, ...]
    """A reload restarts it if one of these has changed."""
    wanted: Callable[[Settings], object] = lambda _: True

    def load(self) -> ModuleType:
        return import_module(f"auricle.device.{self.module}")


SERVICES = {
    "relays": Row("actions.relays", ("gpio", "relays"), lambda settings: settings.relays),
    "lights": Row("gpio.lights", ("gpio", "lights", "modes")),
    "programs": Row("actions.programs", (), lambda settings: any(entry.run for entry in settings.commands)),
    "buttons": Row("gpio.buttons", ("gpio", "buttons", "modes"), used_buttons),
    "attention": Row("attention", ()),
    "web": Row("web.service", ("web",), lambda settings: settings.web.on),
    "heartbeat": Row("sinks.heartbeat", ("delivery",), lambda settings: settings.delivery.heartbeat_url),
    "delivery": Row("sinks.service", ("delivery", "name", "room", "modes"), lambda settings: settings.delivery.named()),
    "control": Row("daemon.control", ()),
}
"""By the cause of its fault, in the order of starting."""


def wanted(settings: Settings) -> dict[str, Row]:
    return {name: row for name, row in SERVICES.items() if row.wanted(settings)}


class Services:
    """Keeps the wanted services running. One that fails holds up no other."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._running: dict[str, tuple[Service, list[object]]] = {}

    def update(self) -> None:
        """Stop those whose settings have changed, then start whatever should be running and is not."""
        settings = self._hub.setup.settings
        rows = wanted(settings)
        values = {name: [getattr(settings, key) for key in row.keys] for name, row in rows.items()}
        for name, (_, started_with) in reversed(list(self._running.items())):
            if values.get(name) != started_with:
                self._stop(name)
        failures: dict[str, str | None] = {}
        for name, row in rows.items():
            if name not in self._running:
                try:
                    self._running[name] = row.load().start(self._hub), values[name]
                    failures[name] = None
                except Exception as error:
                    log.debug("%s did not start", name, exc_info=True)
                    failures[name] = str(error) if isinstance(error, AuricleError) else repr(error)
        for name in SERVICES:  # Only now, so that every output that did start hears of those that did not.
            if name in failures or name not in rows:
                self._hub.set_fault(name, failures.get(name))

    def close(self) -> None:
        for name in list(self._running):  # Relays first: they must not wait for a sink.
            self._stop(name)

    def _stop(self, name: str) -> None:
        try:
            self._running.pop(name)[0].close()
        except Exception as error:
            log.warning("%s did not stop cleanly: %r", name, error)
