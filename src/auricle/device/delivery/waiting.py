"""Find in the stored events what became of the alerts that a sink with `after_s` was waiting with."""

from dataclasses import dataclass, field
from datetime import datetime

from auricle.device.bus.alerts import LASTING
from auricle.device.bus.history import past_events
from auricle.device.bus.hub import Hub
from auricle.device.storage.clock import age_s, stamp
from auricle.lexicon.events import Record


@dataclass
class Waits:
    overdue: list[Record] = field(default_factory=list)
    """Alerts that went unanswered for long enough while the sink was not looking, and then ended."""
    first: Record | None = None
    latest: Record | None = None
    """The first and the latest bout of a wait that is still open."""


def find_waits(hub: Hub, *, first_id: int, seen: int, after_s: float) -> Waits:
    """Go through the events from `first_id`, where the stored wait began, or else from past `seen`.

    An end up to `seen` is one that the wait has outlasted already, between two bouts.
    """
    waits = Waits()
    for record in past_events(hub, after=(first_id or seen + 1) - 1, types=(*LASTING, "acknowledged", "cry_ended")):
        if "unheard" in record:
            continue
        if record["type"] in LASTING:
            waits.first, waits.latest = waits.first or record, record
        elif waits.first and waits.latest and (record["type"] == "acknowledged" or record["id"] > seen):
            if record["id"] > seen and (_moment(record) - _moment(waits.first)).total_seconds() >= after_s:
                waits.overdue.append(waits.latest)
            waits.first = waits.latest = None
    return waits


def waited_s(alert: Record, *, at_most: float) -> float:
    """Return an alert's age. After a power cut with the clock in doubt, its wait counts as over."""
    now = stamp()
    is_known = alert["boot"] == now.boot or (now.synced and alert["clock"] != "unsynced")
    return min(age_s(alert), at_most) if is_known else at_most


def _moment(record: Record) -> datetime:
    return datetime.fromisoformat(record["time"])
