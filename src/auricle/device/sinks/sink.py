"""What every kind of sink has in common.

A kind is one module, imported only when it is configured, and one entry in `SinkSettings.kind`. The module has:

    build(sink, settings) -> Sink      opens no connection; raises UsageError if the sink can never work
    MEMORY_MB                          what its library adds to the process
"""

import hashlib
import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from auricle.device.settings.schema import Settings
from auricle.device.sinks.settings import SinkSettings
from auricle.lexicon.errors import AuricleError
from auricle.lexicon.events import Record

if TYPE_CHECKING:
    from auricle.device.daemon.hub import Hub


class SinkError(AuricleError):
    """The sink cannot be reached. The message is shown and stored, so it never holds any part of the URL."""


class RefusedError(SinkError):
    """The sink answered, and did not take the event. The cause may lie with either."""


class RejectedError(RefusedError):
    """The sink answered that this event is at fault."""


class Sink(ABC):
    @abstractmethod
    def send(self, message: Record, /) -> None:
        """Return once the other end has the message, or raise SinkError."""

    @abstractmethod
    def probe(self) -> None:
        """Check as much as can be checked without alerting anyone, or raise SinkError."""

    def attach(self, hub: "Hub", report: Callable[[str | None], None]) -> None:  # noqa: B027
        """In the daemon: keep a connection, if this kind does, and `report` its error, or None when it is up."""

    def close(self) -> None:  # noqa: B027
        """Let go of the connection, within a second or so."""


def kind_of(sink: SinkSettings) -> ModuleType:
    return import_module(f"auricle.device.sinks.{sink.kind}")


def build(sink: SinkSettings, settings: Settings) -> Sink:
    built: Sink = kind_of(sink).build(sink, settings)
    return built


def device_id(settings: Settings) -> str:
    """The name and room in `a-z0-9_`, as topics and headers need. A digest stands for what cannot be spelled so."""
    text = " ".join(f"{settings.name} {settings.room}".lower().split())
    plain = "_".join(re.findall("[a-z0-9]+", text))[:48]
    if plain and plain == text.replace(" ", "_"):
        return plain
    return f"{plain or 'auricle'}_{hashlib.sha256(text.encode()).hexdigest()[:6]}"
