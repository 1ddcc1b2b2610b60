"""What one sink is still owed, and which of it goes next. It holds no lock and reads no clock."""

import sys
from collections import Counter
from itertools import chain

from auricle.device.queue.entry import WORTH
from auricle.device.sinks.message import LATE_S
from auricle.lexicon.events import Record

MAX_LIVE = 256
IN_ORDER_S = 1.0
"""While nothing has waited longer than this, events go in the order they happened."""
REFUSALS = 3
CHANCES = 2
PARKED_S = 3600.0
_URGENT = (("cry_started", "cry_reminder", "fault"), ("command", "text"))


class Outbox:
    """Only the ids of a backlog are held, since the queue has the rest; live events are held whole."""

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
        """Live alerts, then live commands, then the backlog: its cries and faults, and at last the rest."""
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
        """The sink works, so whatever it has been refusing gets another chance, and a mark against it."""
        self.remove(event_id)
        self._chances.update(self._aside)
        self._aside.clear()

    def refused(self, event_id: int, now: float, *, for_certain: bool) -> bool:
        """Returns whether the event is now parked. A sink that refuses everything is down, and parks nothing."""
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
