"""List the kinds of sink. Each row imports its class when it is called, so an unused library is never loaded."""

from collections.abc import Callable

from auricle.device.config.delivery import SinkSettings
from auricle.device.config.schema import Settings
from auricle.device.delivery.sinks.base import Sink

LoadSink = Callable[[], type[Sink]]
ANY_OTHER = "*"
SINKS: dict[str, LoadSink] = {}
"""By the scheme of the URL."""


def _row(*schemes: str) -> Callable[[LoadSink], None]:
    return lambda load: SINKS.update(dict.fromkeys(schemes, load))


@_row("http", "https")
def _webhook() -> type[Sink]:
    from auricle.device.delivery.sinks.webhook import WebhookSink

    return WebhookSink


@_row("mqtt", "mqtts")
def _mqtt() -> type[Sink]:
    from auricle.device.delivery.sinks.mqtt import MqttSink

    return MqttSink


@_row("ntfy", "ntfys")
def _ntfy() -> type[Sink]:
    from auricle.device.delivery.sinks.ntfy import NtfySink

    return NtfySink


@_row(ANY_OTHER)
def _push() -> type[Sink]:
    from auricle.device.delivery.sinks.push import PushSink

    return PushSink


def sink_class(sink: SinkSettings) -> type[Sink]:
    kind = SINKS.get(sink.scheme, SINKS[ANY_OTHER])()
    return kind if kind.takes(sink) else SINKS[ANY_OTHER]()


def build_sink(sink: SinkSettings, settings: Settings) -> Sink:
    return sink_class(sink)(sink, settings)
