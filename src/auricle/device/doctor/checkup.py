"""The table of checks, and running one so that its failure stops no other."""

import logging
from collections.abc import Callable, Iterator

from auricle.device.doctor import choices, delivery, host, load, pins, service, sound
from auricle.device.doctor.finding import Finding, Visit, failed
from auricle.lexicon.errors import AuricleError

log = logging.getLogger(__name__)

CHECKS: dict[str, Callable[[Visit], Iterator[Finding]]] = {
    "settings": choices.settings,
    "daemon": service.daemon,
    "microphones": sound.microphone_list,
    "sound": sound.sound,
    "lights": pins.lights,
    "relays": pins.relays,
    "disk": host.disk,
    "clock": host.clock,
    "sinks": delivery.sinks,
    "page": delivery.page,
    "memory": load.memory,
    "cpu": load.cpu,
}


def examine(check: str, visit: Visit) -> Iterator[Finding]:
    try:
        yield from CHECKS[check](visit)
    except Exception as error:
        log.debug("The %s check failed", check, exc_info=True)
        cause = str(error) if isinstance(error, AuricleError | OSError) else f"unexpected {error!r}"
        yield failed(f"cannot be checked: {cause}", "put that right, and run `auricle doctor` again")
