"""Run Apprise once, in a process of its own, so that the daemon does not hold its memory between pushes.

This is run as a script, and imports nothing of Auricle's. It reads one JSON object, with `url` and maybe `message`,
and prints another: whether the URL is `valid`, whether the message was `sent`, and the HTTP `statuses` on the way.
"""

import json
import logging
import os
import signal
import sys
from contextlib import suppress
from http import HTTPStatus
from typing import Any
from urllib.parse import parse_qsl

PUSHOVER_REPEAT_S = 30
"""The shortest that Pushover allows. Apprise would ask for 900."""


def _record_statuses() -> list[tuple[int, Any]]:
    """Collect each answer's status, and ntfy's finer code. Apprise passes on neither, and they tell what failed."""
    import requests

    statuses: list[tuple[int, Any]] = []
    send = requests.Session.send

    def send_and_record(session: requests.Session, *arguments: Any, **options: Any) -> requests.Response:
        response = send(session, *arguments, **options)
        code = None
        with suppress(ValueError, AttributeError):
            code = response.json().get("code") if response.status_code == HTTPStatus.TOO_MANY_REQUESTS else None
        statuses.append((response.status_code, code))
        return response

    requests.Session.send = send_and_record  # type: ignore[method-assign, assignment]
    return statuses


def _mend_pushover(plugin: Any, url: str) -> None:
    """Undo two of Apprise's defaults, unless the URL chose: its tone in place of the phone's, and its slow repeats."""
    typed = {key.lower(): value for key, value in parse_qsl(url.partition("?")[2])}
    if "sound" not in typed:
        plugin.sound = None
    if hasattr(plugin, "expire"):  # The priority is `emergency`. Apprise has renamed `retry` to `interval`.
        chosen = typed.get("interval") or typed.get("retry", "")
        seconds = max(PUSHOVER_REPEAT_S, int(chosen) if chosen.isdecimal() else 0)
        setattr(plugin, "interval" if hasattr(plugin, "interval") else "retry", seconds)


def main() -> None:
    request = json.load(sys.stdin)
    signal.alarm(request["limit_s"])  # It ends even if the daemon has been killed.
    answer = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # A plugin may print.
    logging.disable()
    import apprise

    # With no image URLs, the phone is not sent to fetch Apprise's icons.
    asset = apprise.AppriseAsset(app_id="Auricle", async_mode=False, image_url_mask="", image_url_logo="")
    notifier, statuses, sent = apprise.Apprise(asset=asset), _record_statuses(), False
    valid = bool(notifier.add(request["url"]))
    if valid and (message := request["message"]):
        title, body, tone = message
        if request["url"].lower().startswith("pover:"):
            _mend_pushover(notifier[0], request["url"])
        # Declared as text, a name with markup in it is escaped for the services that take HTML.
        sent = bool(notifier.notify(body, title, apprise.NotifyType(tone), body_format=apprise.NotifyFormat.TEXT))
    with answer:
        json.dump({"valid": valid, "sent": sent, "statuses": statuses}, answer)


if __name__ == "__main__":
    main()
