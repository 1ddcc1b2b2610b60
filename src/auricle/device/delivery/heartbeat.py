"""Fetch a URL while a cry would be heard and told. The service behind it raises the alarm when that stops."""

import threading

from auricle.device.bus.hub import Hub
from auricle.device.bus.reach import unreached
from auricle.device.bus.service import Service
from auricle.device.config.delivery import SinkSettings
from auricle.device.config.schema import Settings
from auricle.device.config.setup import Setup
from auricle.device.delivery.sinks.base import SinkError
from auricle.device.delivery.sinks.webhook import WebhookSink
from auricle.device.delivery.worker import SinkHealth

RETRY_S = 10.0


def heartbeat_target(settings: Settings) -> WebhookSink:
    return WebhookSink(SinkSettings(settings.delivery.heartbeat_url), settings)


class HeartbeatService(Service):
    """Beat every `heartbeat_s`, and sooner after a failure."""

    @classmethod
    def budget_mb(cls, setup: Setup) -> dict[str, float]:
        return {"delivery.heartbeat_url": WebhookSink.MEMORY_MB}

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self._target, self._every_s = heartbeat_target(hub.setup.settings), hub.setup.settings.delivery.heartbeat_s
        self._health = SinkHealth(hub, "sink:heartbeat", "the heartbeat is not getting out")
        self._closed = threading.Event()
        hub.threads.start("heartbeat", self._run)

    def close(self) -> None:
        self._closed.set()
        if not self._hub.setup.settings.delivery.heartbeat_url:  # A reload has removed it.
            self._hub.recover(self._health.cause)

    def _run(self) -> None:
        while not self._closed.is_set():
            self._closed.wait(self._beat())

    def _beat(self) -> float:
        """Fetch the URL if all is well, and return how long to wait for the next."""
        hub, settings = self._hub, self._hub.setup.settings
        is_cut_off = "cry" in settings.modes and unreached(settings.delivery, hub.sink_statuses()) == "failing"
        if is_cut_off or not hub.is_hearing():
            return 1.0
        error = None
        try:
            self._target.fetch()
        except SinkError as failure:
            error = str(failure)
        if not self._closed.is_set():
            self._health.report(error)
        return min(RETRY_S, self._every_s) if error else self._every_s
