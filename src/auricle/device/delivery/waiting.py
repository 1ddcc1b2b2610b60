"""Find in the stored events what became of the alerts that a sink with `after_s` was waiting with."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from itertools import chain, pairwise

from auricle.device.bus.alerts import LASTING
from auricle.device.bus.faults import NO_SOUND
from auricle.device.bus.history import past_events
from auricle.device.bus.hub import Hub
from auricle.device.storage.clock import age_s, stamp
from auricle.lexicon.events import Record

STOP_S = 5.0
"""The notice of a stop follows the end that it causes within this time."""


@dataclass
class Waits:
    overdue: list[Record] = field(default_factory=list)
    """Alerts that went unanswered for long enough while the sink was not looking, and then ended."""
    first: Record | None = None
    latest: Record | None = None
    """The first and the latest bout of a wait that is still open."""


def find_waits(hub: Hub, *, first_id: int, seen: int, after_s: float) -> Waits:
    """Go through the events from `first_id`, where the stored wait began, or else from past `seen`.

    An end up to `seen` is one that the wait has outlasted already: between two bouts, or not heard.
    """
    waits = Waits()
    for record in _as_heard(past_events(hub, after=(first_id or seen + 1) - 1)):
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


def _as_heard(records: Iterable[Record]) -> Iterator[Record]:
    """Yield the alerts, their answers and their ends, but no end that only deafness or a stop brought about."""
    for record, following in pairwise(chain(_alerts_and_stops(records), [{}])):
        is_stop = following.get("type") == "notice" and following["boot"] == record["boot"]
        cut_off = record["type"] == "cry_ended" and is_stop and following["monotonic"] - record["monotonic"] < STOP_S
        if record["type"] != "notice" and not cut_off:
            yield record


def _alerts_and_stops(records: Iterable[Record]) -> Iterator[Record]:
    """Leave out the ends that came while deaf, and whatever else may stand between an end and the notice of a stop."""
    deaf: set[str] = set()
    for record in records:
        kind, label = record["type"], record["label"]
        if kind in ("fault", "recovered") and label in NO_SOUND:
            deaf = deaf | {label} if kind == "fault" else deaf - {label}
        is_stop = (kind, label) == ("notice", "stopped")
        if is_stop or kind in (*LASTING, "acknowledged") or (kind == "cry_ended" and not deaf):
            yield record


def _moment(record: Record) -> datetime:
    return datetime.fromisoformat(record["time"])
