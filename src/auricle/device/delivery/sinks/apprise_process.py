"""Run Apprise once, in a process of its own, so that the daemon does not hold its memory between pushes.

This is run as a script, and imports nothing of Auricle's. It reads one JSON object, with `url` and maybe `message`,
and prints another: whether the URL is `valid`, whether the message was `sent`, and the HTTP `statuses` on the way.
"""

import json
import logging
import os
import signal
import sys
from typing import Any


def _record_statuses() -> list[int]:
    """Collect the status of each answer, which Apprise does not pass on. It tells an outage from a refusal."""
    import requests

    statuses: list[int] = []
    send = requests.Session.send

    def send_and_record(session: requests.Session, *arguments: Any, **options: Any) -> requests.Response:
        response = send(session, *arguments, **options)
        statuses.append(response.status_code)
        return response

    requests.Session.send = send_and_record  # type: ignore[method-assign, assignment]
    return statuses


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
        # Declared as text, a name with markup in it is escaped for the services that take HTML.
        sent = bool(notifier.notify(body, title, apprise.NotifyType(tone), body_format=apprise.NotifyFormat.TEXT))
    with answer:
        json.dump({"valid": valid, "sent": sent, "statuses": statuses}, answer)


if __name__ == "__main__":
    main()
