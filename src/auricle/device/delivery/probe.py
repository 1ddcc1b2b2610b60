"""Try the sinks apart from delivery, for `notify-test` and `doctor`."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

from auricle.common.errors import AuricleError
from auricle.device.config.delivery import MAX_SINKS, SinkSettings
from auricle.device.config.schema import Settings
from auricle.device.config.setup import Setup
from auricle.device.delivery.message import message
from auricle.device.delivery.sinks.base import IsNtfyError, Links
from auricle.device.delivery.sinks.table import build_sink
from auricle.device.storage.clock import stamp
from auricle.device.storage.events import StoredEvent
from auricle.lexicon.events import Event, Record

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ProbeResult:
    name: str
    error: str | None


@dataclass(frozen=True)
class ProbeEvent(Event):
    type = "test"
    message: str = "This is a test. Alerts from Auricle will reach you here."


def watches_for_death(settings: Settings) -> bool:
    """Tell whether anything would notice a device that has lost its power or its network."""
    delivery = settings.delivery
    return bool(delivery.heartbeat_url) or any(sink.kind == "mqtt" for sink in delivery.named().values())


def try_sinks(setup: Setup, *, send: bool, link: str | None = None) -> list[ProbeResult]:
    """Try every sink and the heartbeat at once. Without `send` they are only connected to, which alerts nobody."""
    settings = setup.settings
    test = _test_message(settings) if send else None
    attempts = {
        name: partial(_try_sink, sink, settings, test, link) for name, sink in settings.delivery.named().items()
    }
    if settings.delivery.heartbeat_url:
        attempts["heartbeat_url"] = partial(_try_heartbeat, settings, send=send)
    with ThreadPoolExecutor(MAX_SINKS + 1) as pool:
        return list(map(ProbeResult, attempts, pool.map(_error_of, attempts.values())))


def _test_message(settings: Settings) -> Record:
    """Make a test event. Its id is below zero and new each time, so no receiver drops it as a repeat."""
    now, body = stamp(), ProbeEvent(0.0, 0.0, "test", 1.0).record()
    clock = (now.wall, now.boot, now.monotonic)
    entry = StoredEvent(-time.time_ns() // 10**6, body, *clock, "synced" if now.synced else "unsynced")
    return message(entry.record(), settings, late=False)


def _try_sink(chosen: SinkSettings, settings: Settings, test: Record | None, link: str | None) -> None:
    sink = build_sink(chosen, settings)
    sink.links = Links(link)
    try:
        if test:
            sink.send(test)
        else:
            sink.probe()
    except IsNtfyError as found:
        log.warning("An ntfy topic was given as a webhook, and gets pushes; begin it with %s://", found.meant.scheme)
        _try_sink(found.meant, settings, test, link)


def _try_heartbeat(settings: Settings, *, send: bool) -> None:
    from auricle.device.delivery.heartbeat import heartbeat_target

    (heartbeat_target(settings).fetch if send else heartbeat_target(settings).probe)()


def _error_of(attempt: Callable[[], None]) -> str | None:
    try:
        attempt()
    except Exception as error:  # A foreign error's text may hold the URL.
        return str(error) if isinstance(error, AuricleError) else type(error).__name__
    return None
