"""Keep what each sink is still owed, and choose which of it goes next. Nothing here holds a lock or reads a clock.

An event is parked after three answers that put it at fault, or after repeated failures while other events get through.
It is tried again hourly and at each start. A sink keeps its backlog even while it is removed from the settings.
"""

import hashlib
import sys
from collections import Counter
from itertools import chain

from auricle.device.config.delivery import SinkSettings
from auricle.device.delivery.message import LATE_S
from auricle.device.delivery.ringing import REMINDERS
from auricle.device.delivery.store import DeliveryStore, StoredBacklog
from auricle.device.storage.events import ALERTS, WORTH
from auricle.lexicon.events import Record

MAX_LIVE = 256
IN_ORDER_S = 1.0
"""While nothing has waited longer than this, events go in the order they happened."""
REFUSALS = 3
CHANCES = 2
PARKED_S = 3600.0
_URGENT = (("alarm_sound",), (*ALERTS, *REMINDERS, "fault"), ("command", "text"))


class Outbox:
    """Order what one sink is owed. Live events are held whole; of a backlog only the ids, as the queue has the rest."""

    def __init__(self) -> None:
        self.live: dict[int, tuple[float, Record]] = {}
        self.parked: dict[int, tuple[float, str]] = {}
        self._important: dict[int, str] = {}
        self._ordinary: dict[int, str] = {}
        self._refusals: Counter[int] = Counter()
        self._chances: Counter[int] = Counter()
        self._aside: set[int] = set()

    def __len__(self) -> int:
        return len(self._important) + len(self._ordinary)

    def __contains__(self, event_id: int) -> bool:
        return event_id in self._important or event_id in self._ordinary or event_id in self.parked

    def alerts(self) -> list[int]:
        kinds = self._important | {event_id: kind for event_id, (_, kind) in self.parked.items()}
        return [event_id for event_id, kind in kinds.items() if kind in ALERTS]

    def add(self, event_id: int, kind: str) -> None:
        (self._important if kind in WORTH else self._ordinary)[event_id] = sys.intern(kind)

    def add_live(self, record: Record, now: float) -> None:
        self.add(record["id"], record["type"])
        self.live[record["id"]] = now, record
        if len(self.live) > MAX_LIVE:
            del self.live[min(self.live, key=lambda event_id: (event_id in self._important, event_id))]

    def remove(self, event_id: int) -> None:
        for holder in (self.live, self.parked, self._important, self._ordinary, self._refusals, self._chances):
            holder.pop(event_id, None)
        self._aside.discard(event_id)

    def next(self, now: float) -> int | None:
        """Choose live alerts, then live commands, then the backlog: its cries and faults, and at last the rest."""
        while self.parked and (first := next(iter(self.parked.items())))[1][0] <= now:
            self.add(first[0], self.parked.pop(first[0])[1])
        fresh = {key: held for key, held in self.live.items() if now - held[0] < LATE_S and key not in self._aside}
        if fresh and len(fresh) == len(self) and now - next(iter(fresh.values()))[0] < IN_ORDER_S:
            return next(iter(fresh))
        urgent = (key for kinds in _URGENT for key, (_, record) in fresh.items() if record["type"] in kinds)
        if len(self._aside) >= len(self):
            self._aside.clear()
        return next((key for key in chain(urgent, self._important, self._ordinary) if key not in self._aside), None)

    def taken(self, event_id: int) -> None:
        """Remove a sent event. The sink works, so what it has been refusing gets another chance, and a mark."""
        self.remove(event_id)
        self._chances.update(self._aside)
        self._aside.clear()

    def refused(self, event_id: int, now: float, *, for_certain: bool) -> bool:
        """Count a refusal, and return whether the event is now parked. A sink that refuses everything parks nothing."""
        if event_id not in self:
            return False
        self._refusals[event_id] += 1
        if self._refusals[event_id] < REFUSALS:
            return False
        if not for_certain and self._chances[event_id] < CHANCES:
            self._aside.add(event_id)
            return False
        kind = self._important.get(event_id) or self._ordinary[event_id]
        self.remove(event_id)
        self.parked[event_id] = now + PARKED_S, kind
        self._refusals[event_id], self._chances[event_id] = REFUSALS, CHANCES
        return True


def backlog_keys(sinks: dict[str, SinkSettings]) -> dict[str, str]:
    """Return what the store knows each sink by. Putting right a password, or a named sink's URL, keeps its backlog."""
    keys: dict[str, str] = {}
    for name, sink in sinks.items():
        identity = sink.url
        if sink.name:
            identity = name
        elif sink.kind != "push":
            identity = sink.address().geturl()
        key = _digest(identity)
        keys[name] = _digest(f"{identity} {name}") if key in keys.values() else key
    return keys


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:12]


class SinkBacklog:
    """Keep one sink's outbox in step with the store."""

    def __init__(self, store: DeliveryStore, key: str, seen: int, stored: StoredBacklog) -> None:
        self.seen = seen
        """Every event up to this id has been considered."""
        self.inherited = 0 if stored.seen is None else seen
        """Events up to this id were left by an earlier run."""
        self.waiting = stored.waiting
        """The alert from which the sink's `after_s` is counting, or 0."""
        self.outbox = Outbox()
        self._store, self._key = store, key
        for event_id, kind in stored.owed:
            self.outbox.add(event_id, kind)

    def add(self, record: Record, live_since: float | None) -> None:
        if live_since is None:
            self.outbox.add(record["id"], record["type"])
        else:
            self.outbox.add_live(record, live_since)
        self.seen = max(self.seen, record["id"])
        self._store.note(self._key, seen=self.seen, owed=(record["id"], record["type"]))

    def skip(self, record: Record, *, lasting: bool) -> None:
        """Pass an event over. A choice that a restart would make again need not be `lasting`, and costs no write."""
        self.seen = record["id"]
        if lasting or self.waiting:
            self._store.note(self._key, seen=self.seen)

    def wait_from(self, first_id: int) -> None:
        if first_id != self.waiting:
            self.waiting = first_id
            self._store.note_waiting(self._key, first_id)

    def mark_sent(self, event_id: int) -> None:
        self.outbox.taken(event_id)
        self._store.remove(self._key, event_id)

    def discard(self, event_id: int) -> None:
        self.outbox.remove(event_id)
        self._store.remove(self._key, event_id)
