"""Fetching a URL for as long as the device hears. The service behind it raises the alarm when that stops."""

import threading

from auricle.device.daemon.hub import Hub
from auricle.device.pulse import Pulse
from auricle.device.settings.schema import Settings
from auricle.device.setup import Setup
from auricle.device.sinks.health import Health
from auricle.device.sinks.settings import SinkSettings
from auricle.device.sinks.sink import SinkError
from auricle.device.sinks.webhook import MEMORY_MB, Webhook

RETRY_S = 10.0


def target(settings: Settings) -> Webhook:
    return Webhook(SinkSettings(settings.delivery.heartbeat_url), settings)


def budget_mb(_: Setup) -> dict[str, float]:
    return {"delivery.heartbeat_url": MEMORY_MB}


class Heartbeat:
    def __init__(self, hub: Hub) -> None:
        self._target, self._every_s = target(hub.setup.settings), hub.setup.settings.delivery.heartbeat_s
        self._health = Health(hub, "sink:heartbeat", "the heartbeat is not getting out")
        self._hub, self._pulse = hub, Pulse(hub)
        self._closed = threading.Event()
        threading.Thread(target=self._run, name="heartbeat", daemon=True).start()

    def close(self) -> None:
        self._closed.set()
        self._pulse.close()
        if not self._hub.setup.settings.delivery.heartbeat_url:  # A reload has removed it.
            self._hub.recover(self._health.cause)

    def _run(self) -> None:
        while not self._closed.wait(self._beat()):
            pass

    def _beat(self) -> float:
        """Returns how long to wait for the next."""
        if not self._pulse.hearing():
            return 1.0
        error = None
        try:
            self._target.fetch()
        except SinkError as failure:
            error = str(failure)
        if not self._closed.is_set():
            self._health.report(error)
        return min(RETRY_S, self._every_s) if error else self._every_s


start = Heartbeat
