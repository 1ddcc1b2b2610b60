"""Define what every kind of sink is, and the ways in which one can fail."""

import hashlib
import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from http import HTTPStatus
from typing import ClassVar

from auricle.common.errors import AuricleError
from auricle.device.bus.hub import Hub
from auricle.device.config.delivery import SinkSettings
from auricle.device.config.schema import Settings
from auricle.lexicon.events import Record

_EVENT_AT_FAULT = (400, 409, 413, 415, 422)
_SERVER_AWAY = (408, 502, 503, 504)
_NTFY_THROTTLE, _NTFY_QUOTA = 42901, 42908


class SinkError(AuricleError):
    """The sink cannot be reached, which counts against no event. The message is shown, so it holds none of the URL."""


class RateLimitError(SinkError):
    """The sink takes no more for now. That can last the rest of the day, so it is a fault at once."""


class RefusedError(SinkError):
    """The sink answered, and did not take the event. The cause may lie with either."""


class RedirectedError(RefusedError):
    """The sink asked for the same request at another URL."""


class RejectedError(RefusedError):
    """The sink answered that this event is at fault."""


class IsNtfyError(SinkError):
    """What was set as a webhook has answered as an ntfy topic does, so a phone has been sent raw JSON."""

    def __init__(self, pasted: str, meant: SinkSettings) -> None:
        super().__init__(f"it is an ntfy topic: begin its URL with {meant.scheme}://")
        self.pasted, self.meant = pasted, meant


@dataclass(frozen=True)
class Links:
    """Where a push leads: the `page` that a tap opens, and the URL to which its button posts the `secret`."""

    page: str | None = None
    answer: str | None = None
    secret: str | None = None


class Sink(ABC):
    """Send events somewhere. To add a kind, subclass this and add a row to `table.py`."""

    MEMORY_MB: ClassVar[float] = 0.0
    """What its library adds to the process."""
    SENDING_MB: ClassVar[float] = 0.0
    """What each such sink takes only while it sends, in another process."""

    @classmethod
    def takes(cls, sink: SinkSettings) -> bool:
        """Say whether this kind can serve a URL of its scheme. If not, the URL goes to Apprise."""
        return True

    def __init__(self, sink: SinkSettings, settings: Settings) -> None:
        """Open no connection, and raise UsageError if the sink can never work."""
        self._sink, self._settings = sink, settings
        self.links = Links()
        """For the next message, on the services that have a use for them."""

    @property
    def rules(self) -> SinkSettings:
        return self._sink

    @property
    def has_daily_limit(self) -> bool:
        """Whether its service takes so few messages in a day that they must be made to last."""
        return self._sink.is_on_public_ntfy

    @abstractmethod
    def send(self, message: Record, /) -> None:
        """Return once the other end has the message, or raise SinkError."""

    def probe(self) -> None:  # noqa: B027
        """Check as much as can be checked without alerting anyone, or raise SinkError."""

    def attach(self, hub: Hub, report: Callable[[str | None], None]) -> None:  # noqa: B027
        """Keep a connection, if this kind does, and `report` its error, or None when it is up. For the daemon."""

    def close(self) -> None:  # noqa: B027
        """Let go of the connection, within a second or so."""


def http_error(status: int, code: object = None) -> SinkError:
    """Return the error that an HTTP status outside 2xx stands for. `code` is ntfy's finer one, from the body."""
    phrase = next((known.phrase for known in HTTPStatus if known == status), "")
    answer = f"it answered {status} {phrase}".strip()
    if code == _NTFY_THROTTLE:
        return SinkError(f"{answer}: too much was sent at once from this address, which passes within seconds")
    if code == _NTFY_QUOTA:
        return RateLimitError(f"{answer}: its daily limit of messages is used up, and it refuses alerts until tomorrow")
    if status == HTTPStatus.TOO_MANY_REQUESTS:
        return RateLimitError(f"{answer}: its limit of messages is used up, and it refuses alerts too")
    if status in _SERVER_AWAY:
        return SinkError(answer)
    if status in _EVENT_AT_FAULT:
        return RejectedError(answer)
    if 300 <= status < 400:
        kind = RedirectedError if status in (307, 308) else RefusedError
        return kind(f"{answer}; give the URL that it redirects to")
    return RefusedError(answer)


def device_id(settings: Settings) -> str:
    """Spell the name and room in `a-z0-9_`, as topics and headers need. A digest stands for what cannot be."""
    text = " ".join(f"{settings.name} {settings.room}".lower().split())
    plain = "_".join(re.findall("[a-z0-9]+", text))[:48]
    if plain and plain == text.replace(" ", "_"):
        return plain
    return f"{plain or 'auricle'}_{hashlib.sha256(text.encode()).hexdigest()[:6]}"
