"""Push to a phone through Apprise: Pushover, Telegram and the rest, each at a priority that fits the event."""

import logging
import threading
from dataclasses import dataclass
from functools import lru_cache, wraps
from typing import Any
from urllib.parse import quote, unquote

import apprise
import requests

from auricle.device.config.delivery import SinkSettings
from auricle.device.config.schema import Settings
from auricle.device.delivery.message import Urgency, in_words, urgency_of
from auricle.device.delivery.sinks import ntfy
from auricle.device.delivery.sinks.base import RefusedError, RejectedError, Sink, SinkError, http_error
from auricle.lexicon.errors import UsageError
from auricle.lexicon.events import Record


@dataclass(frozen=True)
class PushService:
    """The keys of a service's Apprise URL that set how a message rings, and what a tap on it opens."""

    priority_key: str
    priorities: tuple[str, str, str, str]
    """For each `Urgency`, from the quietest."""
    link_key: str | None = None


_NTFY = PushService("priority", ntfy.PRIORITIES, "click")
_BARK = PushService("level", ("passive", "active", "timeSensitive", "critical"), "click")
_FIVE_STEPS = PushService("priority", ("moderate", "normal", "high", "emergency"))
_SERVICES = {
    "ntfy": _NTFY,
    "ntfys": _NTFY,
    # 1 passes the user's quiet hours. 2 would ring on until it is confirmed in the app, also once the baby sleeps.
    "pover": PushService("priority", ("moderate", "normal", "high", "high"), "url"),
    "gotify": _FIVE_STEPS,
    "gotifys": _FIVE_STEPS,
    "bark": _BARK,
    "barks": _BARK,
    "prowl": _FIVE_STEPS,
    "join": _FIVE_STEPS,
    "tgram": PushService("silent", ("yes", "no", "no", "no")),
}
_TONES = {
    "cry_started": apprise.NotifyType.WARNING,
    "cry_reminder": apprise.NotifyType.WARNING,
    "sustained_sound": apprise.NotifyType.WARNING,
    "fault": apprise.NotifyType.FAILURE,
    "recovered": apprise.NotifyType.SUCCESS,
}

for _library in ("apprise", "urllib3", "requests_oauthlib", "oauthlib"):  # They log URLs, and with them the tokens.
    logging.getLogger(_library).handlers = [logging.NullHandler()]
    logging.getLogger(_library).propagate = False


class PushSink(Sink):
    """Send events in words. A priority that the user wrote in the URL holds for alerts, and the rest go quietly."""

    MEMORY_MB = 23.0

    def __init__(self, sink: SinkSettings, settings: Settings) -> None:
        super().__init__(sink, settings)
        self._notifier = lru_cache(maxsize=len(Urgency))(AppriseNotifier)
        if not self._notifier(self._url(Urgency.TOP)).is_valid:
            raise UsageError(f"Apprise does not know {sink.scheme}://, or the rest of that URL is not as it expects")

    def send(self, message: Record) -> None:
        tone = _TONES.get(message["type"], apprise.NotifyType.INFO)
        self._notifier(self._url(urgency_of(message))).notify(*in_words(message), tone)

    def _url(self, urgency: Urgency) -> str:
        service = _SERVICES.get(self._sink.scheme)
        if service is None:
            return self._sink.url
        address, _, query = self._sink.url.partition("?")
        pairs = [pair for pair in query.split("&") if pair]
        typed = {key.lower(): value for key, _, value in (pair.partition("=") for pair in pairs)}
        priority = service.priorities[urgency]
        if urgency >= Urgency.HIGH and (own := typed.get(service.priority_key)):
            # ntfy's own docs call its top priority `urgent`, which Apprise would drop without a word.
            priority = "max" if service is _NTFY and unquote(own).strip().lower() == "urgent" else own
        pairs = [pair for pair in pairs if pair.partition("=")[0].lower() != service.priority_key]
        pairs.append(f"{service.priority_key}={priority}")
        if self.link and service.link_key and service.link_key not in typed:
            pairs.append(f"{service.link_key}={quote(self.link, safe='')}")
        return f"{address}?{'&'.join(pairs)}"


class AppriseNotifier:
    """Send to one Apprise URL, and tell an outage from a refusal by the HTTP status, which Apprise does not pass on."""

    def __init__(self, url: str) -> None:
        # With no image URLs, the phone is not sent to fetch Apprise's icons.
        asset = apprise.AppriseAsset(app_id="Auricle", async_mode=False, image_url_mask="", image_url_logo="")
        self._apprise = apprise.Apprise(asset=asset)
        self.is_valid = bool(self._apprise.add(url))
        self._statuses: list[int] = []
        for plugin in self._apprise:
            self._watch(plugin)

    def notify(self, title: str, body: str, tone: Any) -> None:
        self._statuses.clear()
        # Declared as text, a name with markup in it is escaped for the services that take HTML.
        if self._apprise.notify(body, title, notify_type=tone, body_format=apprise.NotifyFormat.TEXT):
            return
        if not (failed := [status for status in self._statuses if not 200 <= status < 300]):
            raise SinkError("the service could not be reached, or did not take it; check the network and the URL")
        error = http_error(failed[-1])
        # Pushover, for one, answers 400 to a wrong token, so the status does not show that the event is at fault.
        raise RefusedError(str(error)) if isinstance(error, RejectedError) else error

    def _watch(self, plugin: Any) -> None:
        send = plugin.send

        @wraps(send)
        def watched(*arguments: Any, **options: Any) -> Any:
            _watcher.statuses = self._statuses  # Apprise may send on a thread of its own.
            return send(*arguments, **options)

        plugin.send = watched


_watcher = threading.local()
_send_request = requests.Session.send


def _send_and_note_status(session: requests.Session, *arguments: Any, **options: Any) -> requests.Response:
    response = _send_request(session, *arguments, **options)
    getattr(_watcher, "statuses", []).append(response.status_code)
    return response


requests.Session.send = _send_and_note_status  # type: ignore[method-assign, assignment]
