"""ntfy, Telegram, Pushover and the rest, through Apprise."""

import logging

import apprise

from auricle.device.settings.schema import Settings
from auricle.device.sinks.message import in_words
from auricle.device.sinks.settings import SinkSettings
from auricle.device.sinks.sink import RefusedError, Sink
from auricle.lexicon.errors import UsageError
from auricle.lexicon.events import Record

MEMORY_MB = 23.0
_TONES = {
    "cry_started": apprise.NotifyType.WARNING,
    "cry_reminder": apprise.NotifyType.WARNING,
    "fault": apprise.NotifyType.FAILURE,
    "recovered": apprise.NotifyType.SUCCESS,
}

for _library in ("apprise", "urllib3", "requests_oauthlib", "oauthlib"):  # They log URLs, and with them the tokens.
    logging.getLogger(_library).handlers = [logging.NullHandler()]
    logging.getLogger(_library).propagate = False


class Push(Sink):
    def __init__(self, sink: SinkSettings, _: Settings) -> None:
        # With no image URLs, the phone is not sent to fetch Apprise's icons.
        asset = apprise.AppriseAsset(app_id="Auricle", async_mode=False, image_url_mask="", image_url_logo="")
        self._service = apprise.Apprise(asset=asset)
        if not self._service.add(sink.url):
            raise UsageError(f"Apprise does not know {sink.scheme}://, or the rest of that URL is not as it expects")

    def send(self, message: Record) -> None:
        title, body = in_words(message)
        tone = _TONES.get(message["type"], apprise.NotifyType.INFO)
        # Declared as text, a name with markup in it is escaped for the services that take HTML.
        if not self._service.notify(body, title, notify_type=tone, body_format=apprise.NotifyFormat.TEXT):
            raise RefusedError("the service could not be reached, or refused; check the network and the URL")

    def probe(self) -> None:
        """Apprise cannot reach a service without sending, so only the URL's form is known to be right."""


build = Push
