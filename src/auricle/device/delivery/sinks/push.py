"""Push to a phone through Apprise: Pushover, Telegram and the rest, each at a priority that fits the event."""

import json
import signal
import subprocess
import sys
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from auricle.common.errors import UsageError
from auricle.device.config.delivery import SinkSettings
from auricle.device.config.schema import Settings
from auricle.device.delivery.message import Urgency, in_words, urgency_of
from auricle.device.delivery.sinks.base import Links, RefusedError, RejectedError, Sink, SinkError, http_error
from auricle.lexicon.events import Record


@dataclass(frozen=True)
class PushService:
    """The keys of a service's Apprise URL that set how a message rings, and what a tap on it opens."""

    priority_key: str
    priorities: tuple[str, str, str, str]
    """For each `Urgency`, from the quietest."""
    link_key: str | None = None


NTFY = PushService("priority", ("low", "default", "high", "max"), "click")
_BARK = PushService("level", ("passive", "active", "timeSensitive", "critical"), "click")
_FIVE_STEPS = PushService("priority", ("moderate", "normal", "high", "emergency"))
_SERVICES = {
    "ntfy": NTFY,
    "ntfys": NTFY,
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
    "cry_started": "warning",
    "cry_reminder": "warning",
    "sustained_sound": "warning",
    "sound_reminder": "warning",
    "short_sound": "warning",
    "alarm_sound": "failure",
    "fault": "failure",
    "recovered": "success",
}
LIMIT_S = 60
"""Apprise has time-outs of its own, of a few seconds for each request. This one is for a plugin that hangs."""


class PushSink(Sink):
    """Send events in words. A priority that the user wrote in the URL holds for alerts, and the rest go quietly."""

    SENDING_MB = 35.0

    def __init__(self, sink: SinkSettings, settings: Settings) -> None:
        super().__init__(sink, settings)
        try:
            valid = _is_valid(self._url(Urgency.TOP))
        except SinkError:  # That is no reason not to listen. The first push meets it again, and raises the fault.
            return
        if not valid:
            raise UsageError(f"Apprise does not know {sink.scheme}://, or the rest of that URL is not as it expects")

    def send(self, message: Record) -> None:
        words = (*in_words(message), _TONES.get(message["type"], "info"))
        answer = _run_apprise(self._url(urgency_of(message)), words)
        if answer["sent"]:
            return
        if not (failed := [(status, code) for status, code in answer["statuses"] if not 200 <= status < 300]):
            raise SinkError("the service could not be reached, or did not take it; check the network and the URL")
        error = http_error(*failed[-1])
        # Pushover, for one, answers 400 to a wrong token, so the status does not show that the event is at fault.
        raise RefusedError(str(error)) if isinstance(error, RejectedError) else error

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
            priority = "max" if service is NTFY and unquote(own).strip().lower() == "urgent" else own
        pairs = [pair for pair in pairs if pair.partition("=")[0].lower() != service.priority_key]
        pairs.append(f"{service.priority_key}={priority}")
        if self.links.page and service.link_key and service.link_key not in typed:
            pairs.append(f"{service.link_key}={quote(self.links.page, safe='')}")
        if service is NTFY and "actions" not in typed and (actions := ntfy_actions(self.links)):
            pairs.append(f"actions={quote(actions, safe='')}")
        return f"{address}?{'&'.join(pairs)}"


def ntfy_actions(links: Links) -> str | None:
    """Describe the button with which ntfy's app answers the alert, straight from the phone to the device."""
    if not links.answer:
        return None
    request = {"url": links.answer, "method": "POST", "body": json.dumps({"secret": links.secret})}
    return json.dumps([{"action": "http", "label": "I'm on it", **request, "clear": True}])


@lru_cache(maxsize=64)
def _is_valid(url: str) -> bool:
    return bool(_run_apprise(url)["valid"])


def _run_apprise(url: str, message: tuple[str, str, str] | None = None) -> dict[str, Any]:
    """Return the answer of `apprise_process`. The URL goes through a pipe, since anyone can read a command line."""
    command = [sys.executable, "-P", str(Path(__file__).with_name("apprise_process.py"))]
    request = json.dumps({"url": url, "message": message, "limit_s": LIMIT_S}).encode()
    try:
        # Ctrl-C is for the daemon, which still has `stopped` to send.
        done = subprocess.run(command, input=request, capture_output=True, start_new_session=True, check=False)
    except OSError as error:
        raise SinkError(f"Apprise could not be started: {error.strerror}") from error
    try:
        return dict(json.loads(done.stdout))
    except ValueError:  # What it wrote on the way may hold the URL.
        if done.returncode == -signal.SIGALRM:
            raise SinkError("it did not answer in time") from None
        raise SinkError(f"Apprise ended with status {done.returncode}, and gave no answer") from None
