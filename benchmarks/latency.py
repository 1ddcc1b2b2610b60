"""How long an alert takes to reach a webhook, an MQTT subscriber and the page in Chromium.

    python -m benchmarks.latency [--alerts N]

The real daemon hears cries through a pipe. Each delay runs from the alert's own time stamp, which is taken before it
is committed to the queue. Unlike the other benchmarks this measures wall time, so it wants an idle machine.
"""

import argparse
import json
import os
import time
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from tests.browser import Nursery, chromium, tab
from tests.cli import until
from tests.servers import HANG, Broker, Receiver, Subscriber
from tests.sounds import crying, room

GOAL_MS = 200
WATCH_PAGE = """
window.changes = [];
new MutationObserver(() => document.getElementById("state").textContent === "Crying" && changes.push(Date.now() / 1000))
  .observe(document.getElementById("state"), { childList: true })
"""


def measure(folder: Path, alerts: int) -> dict[str, np.ndarray]:
    """Each alert's delay in milliseconds, by where it went. A third sink hangs all the while."""
    arrived: dict[str, list[float]] = {"webhook": [], "MQTT": []}

    def note(where: str, event: dict) -> int:
        if event["type"] == "cry_started":
            arrived[where].append(time.time())
        return 200

    with (
        Receiver(lambda _: HANG) as stuck,
        Receiver(lambda event: note("webhook", event)) as hook,
        Broker(folder) as broker,
        Subscriber(broker) as home,
        Nursery("--state-dir", folder / "state", *(f"--notify={each.url}" for each in (stuck, hook, broker))) as daemon,
        chromium() as browser,
        tab(browser, "phone") as page,
    ):
        home.client.message_callback_add("+/+/event", lambda *got: note("MQTT", json.loads(got[2].payload)))
        page.goto(daemon.url)
        page.get_by_text("No crying").wait_for()
        page.evaluate(WATCH_PAGE)
        for _ in range(alerts):
            for part in np.array_split(crying(cry_s=5), 14):
                daemon.add(part)
            page.locator("body[data-state=crying]").wait_for()
            daemon.add(room(20))
            page.locator("body:not([data-state=crying])").wait_for()
        until(lambda: all(len(times) >= alerts for times in arrived.values()))
        arrived["page"] = page.evaluate("changes")
    raised = [datetime.fromisoformat(e["time"]).timestamp() for e in daemon.events if e["type"] == "cry_started"]
    return {where: 1000 * (np.array(times) - raised) for where, times in arrived.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--alerts", type=int, default=30)
    alerts = parser.parse_args().alerts
    with TemporaryDirectory() as folder:
        delays = measure(Path(folder), alerts)
    print(f"{alerts} alerts; load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores\n")
    print("| Alert to | Goal | Median | 95th percentile | Slowest |\n| --- | --- | --- | --- | --- |")
    for where, taken_ms in delays.items():
        figures = " | ".join(f"{value:.0f} ms" for value in np.percentile(taken_ms, (50, 95, 100)))
        print(f"| {where} | < {GOAL_MS} ms | {figures} |")


if __name__ == "__main__":
    main()
