"""Read the daemon's past events, whether they have reached the disk or not."""

import heapq
import logging
from collections.abc import Collection, Iterator
from datetime import datetime
from itertools import groupby
from operator import itemgetter

from auricle.common.errors import AuricleError
from auricle.device.bus.hub import Hub
from auricle.device.storage.events import EventStore
from auricle.lexicon.events import Record

log = logging.getLogger(__name__)


def past_events(
    hub: Hub, *, after: int = 0, types: Collection[str] = (), since: float | None = None, last: int | None = None
) -> Iterator[Record]:
    """Yield events in order, as far as they can be read. `last` bounds the stored ones; the unsaved ones follow."""
    unsaved = [  # First, so that an event that is saved in between is found twice rather than never.
        record
        for record in hub.journal.unsaved()
        if record["id"] > after
        and (not types or record["type"] in types)
        and (since is None or datetime.fromisoformat(record["time"]).timestamp() >= since)
    ]

    def stored() -> Iterator[Record]:
        try:
            with EventStore(hub.setup.state_dir) as store:
                yield from store.events(after=after, types=types, since=since, last=last)
        except AuricleError as error:
            log.debug("The queue cannot be read: %s", error)

    merged = heapq.merge(stored(), unsaved, key=itemgetter("id"))
    return (next(twins) for _, twins in groupby(merged, itemgetter("id")))


def find_event(hub: Hub, event_id: int) -> Record | None:
    """Return an event, or None if it is gone. Raise AuricleError if that cannot be told now."""
    for record in hub.journal.unsaved():
        if record["id"] == event_id:
            return record
    with EventStore(hub.setup.state_dir) as store:
        return store.event(event_id)
