"""List the services that run beside the recognizers, and keep the wanted ones running.

Each row imports its class when it is called, so a service that the settings do not call for costs nothing.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass

from auricle.common.errors import AuricleError
from auricle.device.bus.hub import Hub
from auricle.device.bus.service import Service
from auricle.device.config.schema import Settings
from auricle.device.gpio.wiring import used_buttons

log = logging.getLogger(__name__)
LoadService = Callable[[], type[Service]]
FromSettings = Callable[[Settings], object]


@dataclass(frozen=True)
class ServiceRow:
    load: LoadService
    wanted: FromSettings
    """Whether it runs under these settings."""
    uses: FromSettings
    """What it was started with. A reload that changes this reconfigures it, or restarts it."""


SERVICES: dict[str, ServiceRow] = {}
"""By the cause of its fault, in the order of starting."""


def _row(
    name: str, *, wanted: FromSettings = lambda _: True, uses: FromSettings = lambda _: None
) -> Callable[[LoadService], ServiceRow]:
    return lambda load: SERVICES.setdefault(name, ServiceRow(load, wanted, uses))


@_row("relays", wanted=lambda s: s.relays, uses=lambda s: (s.gpio, s.gpio_chip, s.relays))
def _relays() -> type[Service]:
    from auricle.device.actions.relays import RelayService

    return RelayService


@_row("lights", uses=lambda s: (s.gpio, s.gpio_chip, s.lights, s.modes))
def _lights() -> type[Service]:
    from auricle.device.gpio.lights import LightService

    return LightService


@_row("programs", wanted=lambda s: any(entry.run for entry in s.commands))
def _programs() -> type[Service]:
    from auricle.device.actions.programs import ProgramService

    return ProgramService


@_row("chime", wanted=lambda s: s.chime.enabled or s.asks)
def _chime() -> type[Service]:
    from auricle.device.actions.chime import ChimeService

    return ChimeService


@_row("buttons", wanted=used_buttons, uses=lambda s: (s.gpio, s.gpio_chip, s.buttons, s.modes))
def _buttons() -> type[Service]:
    from auricle.device.gpio.buttons import ButtonService

    return ButtonService


@_row("attention")
def _mute() -> type[Service]:
    from auricle.device.bus.mute import MuteService

    return MuteService


@_row("alert_clips", wanted=lambda s: s.web.on and "cry" in s.modes)
def _clips() -> type[Service]:
    from auricle.device.bus.clips import ClipService

    return ClipService


@_row("diary", wanted=lambda s: "cry" in s.modes)
def _diary() -> type[Service]:
    from auricle.device.modes.cry.diary_service import DiaryService

    return DiaryService


@_row("web", wanted=lambda s: s.web.on, uses=lambda s: s.web)
def _web() -> type[Service]:
    from auricle.device.web.service import WebService

    return WebService


@_row(
    "heartbeat",
    wanted=lambda s: s.delivery.heartbeat_url,
    uses=lambda s: (s.delivery.heartbeat_url, s.delivery.heartbeat_s),
)
def _heartbeat() -> type[Service]:
    from auricle.device.delivery.heartbeat import HeartbeatService

    return HeartbeatService


@_row(
    "delivery",
    wanted=lambda s: s.delivery.named(),
    uses=lambda s: (s.delivery.named(), s.name, s.room, s.modes, s.relays),
)
def _delivery() -> type[Service]:
    from auricle.device.delivery.service import DeliveryService

    return DeliveryService


@_row(
    "satellite",
    wanted=lambda s: s.home_assistant.satellite_address(),
    uses=lambda s: (s.home_assistant.satellite, s.home_assistant.encryption_key, s.name, s.room, s.speech.wake),
)
def _satellite() -> type[Service]:
    from auricle.device.assist.satellite.service import SatelliteService

    return SatelliteService


@_row("control")
def _control() -> type[Service]:
    from auricle.device.bus.control import ControlService

    return ControlService


def wanted_services(settings: Settings) -> dict[str, ServiceRow]:
    return {name: row for name, row in SERVICES.items() if row.wanted(settings)}


class ServiceManager:
    """Keep the wanted services running. One that fails holds up no other."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._running: dict[str, tuple[Service, object]] = {}
        self._settled: Settings | None = None
        """The settings under which everything that is wanted runs."""

    def update(self) -> None:
        """Reconfigure or stop those whose settings have changed, then start whatever should be running and is not."""
        settings = self._hub.setup.settings
        if settings is self._settled:
            return
        rows = wanted_services(settings)
        for name, (service, started_with) in reversed(list(self._running.items())):
            if name not in rows:
                self._stop(name)
            elif (used := rows[name].uses(settings)) != started_with:
                if _reconfigured(service):
                    self._running[name] = service, used
                else:
                    self._stop(name)
        failures = {name: self._start(name, row) for name, row in rows.items() if name not in self._running}
        for name in SERVICES:  # Only now, so that every output that did start hears of those that did not.
            if name in failures or name not in rows:
                self._hub.set_fault(name, failures.get(name))
        self._settled = None if any(failures.values()) else settings

    def close(self) -> None:
        for name in list(self._running):  # Relays first: they must not wait for a sink.
            self._stop(name)

    def _start(self, name: str, row: ServiceRow) -> str | None:
        try:
            self._running[name] = row.load()(self._hub), row.uses(self._hub.setup.settings)
        except Exception as error:
            log.debug("%s did not start", name, exc_info=True)
            return str(error) if isinstance(error, AuricleError) else repr(error)
        return None

    def _stop(self, name: str) -> None:
        try:
            self._running.pop(name)[0].close()
        except Exception as error:
            log.warning("%s did not stop cleanly: %r", name, error)


def _reconfigured(service: Service) -> bool:
    try:
        return service.reconfigure()
    except Exception:  # Starting it anew meets the same error, and reports it.
        log.debug("%s could not be reconfigured", type(service).__name__, exc_info=True)
        return False
