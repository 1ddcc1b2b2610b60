"""Trying the sinks from outside the daemon, for `notify-test` and `doctor`."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

from auricle.device.clock import stamp
from auricle.device.queue.entry import Entry
from auricle.device.settings.schema import Settings
from auricle.device.setup import Setup
from auricle.device.sinks.message import message
from auricle.device.sinks.settings import MAX_SINKS, SinkSettings
from auricle.device.sinks.sink import build
from auricle.lexicon.errors import AuricleError
from auricle.lexicon.events import Event, Record


@dataclass(frozen=True)
class Trial:
    name: str
    error: str | None


@dataclass(frozen=True)
class TrialEvent(Event):
    type = "test"
    message: str = "This is a test. Alerts from Auricle will reach you here."


def watches_for_death(settings: Settings) -> bool:
    """Whether anything would notice a device that has lost its power or its network."""
    delivery = settings.delivery
    return bool(delivery.heartbeat_url) or any(sink.kind == "mqtt" for sink in delivery.named().values())


def try_sinks(setup: Setup, *, send: bool) -> list[Trial]:
    """Try every sink and the heartbeat at once. Without `send` they are only connected to, which alerts nobody."""
    settings = setup.settings
    test = _test_message(settings) if send else None
    attempts = {name: partial(_try_sink, sink, settings, test) for name, sink in settings.delivery.named().items()}
    if settings.delivery.heartbeat_url:
        attempts["heartbeat_url"] = partial(_try_heartbeat, settings, send=send)
    with ThreadPoolExecutor(MAX_SINKS + 1) as pool:
        return list(map(Trial, attempts, pool.map(_error_of, attempts.values())))


def _test_message(settings: Settings) -> Record:
    """Its id is below zero, so it is no stored event's, and new each time, so no receiver drops it as a repeat."""
    now, body = stamp(), TrialEvent(0.0, 0.0, "test", 1.0).record()
    clock = (now.wall, now.boot, now.monotonic)
    entry = Entry(-time.time_ns() // 10**6, body, *clock, "synced" if now.synced else "unsynced")
    return message(entry.record(), settings, late=False)


def _try_sink(sink: SinkSettings, settings: Settings, test: Record | None) -> None:
    if test:
        build(sink, settings).send(test)
    else:
        build(sink, settings).probe()


def _try_heartbeat(settings: Settings, *, send: bool) -> None:
    from auricle.device.sinks.heartbeat import target

    (target(settings).fetch if send else target(settings).probe)()


def _error_of(attempt: Callable[[], None]) -> str | None:
    try:
        attempt()
    except Exception as error:  # A foreign error's text may hold the URL.
        return str(error) if isinstance(error, AuricleError) else type(error).__name__
    return None
