"""Work out whether a cry would reach anyone: now, and in each hour of the week."""

import os
import time
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import Literal

from auricle.device.bus.status import SinkStatus
from auricle.device.config.delivery import DeliverySettings
from auricle.device.config.hours import ALWAYS, describe_hours


def unreached(
    delivery: DeliverySettings, statuses: Iterable[SinkStatus]
) -> Literal["no_sink", "quiet_hours", "failing"] | None:
    """Say why a cry would reach no sink at this moment. A sink that is not running counts as failing."""
    sinks = {name: sink for name, sink in delivery.named().items() if sink.takes_cries}
    if not sinks:
        return "no_sink"
    now = datetime.fromtimestamp(time.time())
    on_duty = {name for name, sink in sinks.items() if not sink.is_quiet(now)}
    if (on_duty or set(sinks)).isdisjoint(status.name for status in statuses if not status.error):
        return "failing"
    return None if on_duty else "quiet_hours"


def gaps(delivery: DeliverySettings) -> list[str]:
    """List the hours of the week in which a cry is sent to no sink."""
    minutes = ALWAYS
    for sink in delivery.named().values():
        if sink.takes_cries:
            minutes &= sink.quiet_minutes()
    return describe_hours(minutes)


def time_zone() -> str:
    """Name the zone that quiet hours are read in, such as `Europe/Berlin`, or else give its abbreviation."""
    named = os.environ.get("TZ", "").removeprefix(":") or "/etc/localtime"
    if named.startswith("/"):
        named = str(Path(named).resolve()).partition("zoneinfo/")[2]
    return named or str(datetime.now().astimezone().tzname())
