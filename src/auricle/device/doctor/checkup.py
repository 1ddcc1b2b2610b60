"""List the checks, and run one so that its failure stops no other."""

import logging
from collections.abc import Callable, Iterator

from auricle.common.errors import AuricleError
from auricle.device.doctor import delivery, host, house, load, pins, recovery, service, settings, sound
from auricle.device.doctor.finding import CheckContext, Finding, failed

log = logging.getLogger(__name__)

CHECKS: dict[str, Callable[[CheckContext], Iterator[Finding]]] = {
    "settings": settings.settings,
    "daemon": service.daemon,
    "microphones": sound.microphone_list,
    "sound": sound.sound,
    "lights": pins.lights,
    "relays": pins.relays,
    "disk": host.disk,
    "clock": host.clock,
    "wifi": recovery.wifi,
    "watchdog": recovery.watchdog,
    "sinks": delivery.sinks,
    "page": delivery.page,
    "house": house.house,
    "memory": load.memory,
    "cpu": load.cpu,
}


def examine(check: str, context: CheckContext) -> Iterator[Finding]:
    try:
        yield from CHECKS[check](context)
    except Exception as error:
        log.debug("The %s check failed", check, exc_info=True)
        cause = str(error) if isinstance(error, AuricleError | OSError) else f"unexpected {error!r}"
        yield failed(f"cannot be checked: {cause}", "put that right, and run `auricle doctor` again")
