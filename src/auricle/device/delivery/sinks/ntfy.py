"""Push to ntfy over its own HTTP API, which spares the daemon Apprise's memory. The URL has Apprise's form."""

import json
import os
import re
from pathlib import Path
from urllib.parse import parse_qsl, quote

from auricle.device.config.delivery import SinkSettings
from auricle.device.config.schema import Settings
from auricle.device.delivery.message import Urgency, in_words, urgency_of
from auricle.device.delivery.sinks.base import RedirectedError, RefusedError, RejectedError, Sink
from auricle.device.delivery.sinks.push import NTFY, PushSink, ntfy_actions
from auricle.device.delivery.sinks.webhook import WebhookSink
from auricle.lexicon.events import Record

PUBLIC_SERVER = "https://ntfy.sh"
_TYPED_PRIORITIES = {"urgent": "max"} | {
    typed: name for rank, name in enumerate(("min", *NTFY.priorities), 1) for typed in (name, str(rank))
}
_URL = re.compile(
    r"ntfy(?P<secure>s)?://(?:(?:(?P<token>tk_\w+)@|(?P<login>[\w.~%-]+:[\w.~%-]+@))?"
    r"(?P<server>[a-z0-9][a-z0-9.-]*(?::\d{1,4}|:[1-5]\d{4})?)/)?(?P<topic>[\w-]{1,64})/?(?:\?(?P<query>[^#+;\s]*))?",
    re.ASCII,
)
_PROXIES = {"http_proxy", "https_proxy", "all_proxy"}
"""Variables of the environment that Apprise obeys, and a direct request would not."""
_MOST_BYTES = 4000
"""ntfy takes a longer message for an attachment."""


class NtfySink(Sink):
    """Publish to one topic. A priority that the user wrote in the URL holds for alerts, and the rest go quietly."""

    MEMORY_MB = WebhookSink.MEMORY_MB

    @classmethod
    def takes(cls, sink: SinkSettings) -> bool:
        """Take a URL with one topic, a login or token, `priority` and `click`. Apprise has the other options."""
        url = _URL.fullmatch(sink.url)
        if not url or "" in (url["server"] or "-").split(".") or _PROXIES & set(map(str.lower, os.environ)):
            return False
        options = _options(url)
        mode = "private" if url["server"] else "cloud"
        return (
            options.keys() <= {"priority", "click", "mode"}
            and options.get("mode", mode) == mode
            and options.get("priority", "max").lower() in _TYPED_PRIORITIES
        )

    def __init__(self, sink: SinkSettings, settings: Settings) -> None:
        super().__init__(sink, settings)
        url = _URL.fullmatch(sink.url)
        assert url is not None
        self._topic, self._options = url["topic"], _options(url)
        own_server = f"http{url['secure'] or ''}://{url['login'] or ''}{url['server']}"
        bundle = os.environ.get("REQUESTS_CA_BUNDLE") or os.environ.get("CURL_CA_BUNDLE")
        server = SinkSettings(
            own_server if url["server"] else PUBLIC_SERVER,
            token=url["token"] or "",
            timeout_s=sink.timeout_s,
            ca_file=sink.ca_file or (Path(bundle) if bundle and Path(bundle).is_file() else None),
        )
        self._server = WebhookSink(server, settings)
        self._apprise: Sink | None = None

    def send(self, message: Record) -> None:
        if self._apprise is None:
            try:
                return self._publish(message)
            except RedirectedError:  # A proxy that sends http on to https, say. Apprise follows it.
                self._apprise = PushSink(self._sink, self._settings)
        self._apprise.links = self.links
        return self._apprise.send(message)

    def _publish(self, message: Record) -> None:
        urgency, (title, text) = urgency_of(message), in_words(message)
        headers = {"X-Priority": NTFY.priorities[urgency]}
        if urgency >= Urgency.HIGH and "priority" in self._options:
            headers["X-Priority"] = _TYPED_PRIORITIES[self._options["priority"].lower()]
        if link := self._options.get("click", self.links.page):
            headers["X-Click"] = quote(link, safe=":/?@&=#%[]")
        if actions := ntfy_actions(self.links):
            headers["X-Actions"] = actions
        text = text.encode(errors="replace")[:_MOST_BYTES].decode(errors="ignore")
        body = json.dumps({"topic": self._topic, "title": title, "message": text}, ensure_ascii=False)
        try:
            self._server.post(body.encode(errors="replace"), headers)
        except RejectedError as error:  # A wrong topic gets 400 too, so the event may not be at fault.
            raise RefusedError(str(error)) from None


def _options(url: re.Match[str]) -> dict[str, str]:
    return {key.lower(): value for key, value in parse_qsl(url["query"] or "")}
