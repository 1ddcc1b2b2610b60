"""Check that an unanswered alert reaches each phone at its time, and that a day's pushes stay bounded.

The first phone is told at once, and the partner's after `AFTER_S`. The partner's service never fails. Both share a
daily limit, as on ntfy's public server.
"""

import math
from collections import deque
from typing import TYPE_CHECKING

from auricle.lexicon.events import Record
from simulator.board import WRITEBACK_S

if TYPE_CHECKING:
    from simulator.world import World

PHONE, PARTNER = "phone", "partner"
AFTER_S, AGAIN_S, SLACK_S = 40.0, 30.0, 6.0
NEW_WAIT_S = 70.0
"""After this much quiet, a cry begins a wait of its own."""
MAX_PUSHES = 250
"""Of cries, to both phones in a day."""
BUSY_PUSHES = 80
"""With so many in a day, the device's own count, which includes what is unsent, may slow the reminders."""
DAY_S = 86400.0


class Ringing:
    def __init__(self, world: "World") -> None:
        self._world = world
        self._pushes: deque[tuple[float, float]] = deque(maxlen=MAX_PUSHES)
        """When each came, truly and by the board's clock."""
        self._clock_ahead_s = 0.0
        """The board's clock less the true time, when the run began or the clock was last known to be right."""
        self._cry_pushes: deque[float] = deque(maxlen=MAX_PUSHES + 1)
        self._deaf: set[str] = set()
        self._alert_id = self._first_id = self._first_boot = 0
        self._rings = False
        self._new_wait_from = self._ended_at = self._unsound_at = self._spared_until = -math.inf
        self._partner_from, self._partner_due, self._again_due = -math.inf, math.inf, math.inf

    def is_spared(self, sink: str) -> bool:
        """Tell whether the parents were told that the day's pushes run low, and that alerts may wait."""
        return sink in (PHONE, PARTNER) and self._world.scheduler.now < self._spared_until

    def is_awaited(self) -> bool:
        """Tell whether a push is about to be due, so that the simulator must not leap."""
        return self._partner_due < math.inf and not self._world.hub.muted_until

    def shown(self, record: Record) -> None:
        world, kind, label, now = self._world, record["type"], record["label"], self._world.scheduler.now
        if kind == "cry_started":
            if now >= self._new_wait_from:
                self._first_id, self._first_boot = record["id"], world.clock.boots
                heard_at = now - (world.clock.uptime() - record["monotonic"])  # A stall may have kept it since.
                self._partner_from = heard_at + AFTER_S
            self._alert_id, self._rings, self._new_wait_from = record["id"], True, math.inf
            self._partner_due, self._again_due = min(self._partner_due, now + AFTER_S), math.inf
        elif kind == "cry_ended":
            self._rings, self._ended_at, self._again_due = False, now, math.inf
            if not world.stopping and world.room_troubled_at < now - 30:
                self._new_wait_from = min(self._new_wait_from, now + NEW_WAIT_S)
            if not (self._deaf or (world.stopping and world.room.calmed_at < now - 5 and world.room.crying)):
                self._partner_due = math.inf  # The baby may have been heard to settle.
        elif kind == "acknowledged" and record["episode"] == self._alert_id:
            self._rings, self._new_wait_from, self._partner_due, self._again_due = False, now, math.inf, math.inf
        elif kind in ("fault", "recovered") and label in ("microphone", "muted"):
            self._deaf = self._deaf | {label} if kind == "fault" else self._deaf - {label}
        elif kind == "notice" and label == "push_limit":
            self._spared_until = now + DAY_S + SLACK_S
            world.promises.counts["notice of the limit of pushes"] += 1

    def received(self, sink: str, sent: Record) -> None:
        kind, now, promises = sent["type"], self._world.scheduler.now, self._world.promises
        if sink not in (PHONE, PARTNER) or self._world.moods.get(sink, "up") != "up":
            return
        self._pushes.append((now, self._world.clock.wall()))
        if (kind.startswith("cry_") or kind == "acknowledged") and not sent.get("late"):
            self._cry_pushes.append(now)
            is_over = _is_full(self._cry_pushes, since=now - DAY_S)
            promises.require(not is_over, f"over {MAX_PUSHES} pushes of cries went out in a day")
        if sink == PARTNER and kind == "cry_started" and sent["id"] >= self._first_id:
            promises.counts["alert to the partner"] += 1
            is_in_doubt = self._first_boot != self._world.clock.boots
            promises.require(is_in_doubt or now > self._partner_from - SLACK_S, "the partner was woken early")
            self._partner_due = math.inf
        elif sink == PHONE and kind == "cry_reminder":
            self._again_due = math.inf
        elif sink == PHONE and kind == "cry_started" and sent["id"] == self._alert_id and self._rings:
            self._again_due = math.inf if sent.get("late") else now + AGAIN_S

    def begin_run(self) -> None:
        self._clock_ahead_s = self._world.clock.wall() - self._world.scheduler.now

    def end_run(self, unstored: set[int], unshown: list[Record]) -> None:
        """Keep the partner's claim across a restart, unless what it rests on had no time to reach the card."""
        now, is_cut = self._world.scheduler.now, not self._world.stopping
        is_unsound = now - self._unsound_at < 2 * WRITEBACK_S
        if is_unsound or self._alert_id in unstored:
            self._partner_due = math.inf
        if is_cut and now - self._ended_at < WRITEBACK_S + SLACK_S:
            self._partner_due = math.inf
        if any(each["type"] in ("cry_ended", "acknowledged") and "unheard" not in each for each in unshown):
            self._partner_due = math.inf  # The baby had settled or someone had answered, and that may be stored.
        if is_cut or is_unsound:  # An answer may have been lost.
            self._partner_from, self._new_wait_from = -math.inf, math.inf
        self._rings, self._again_due, self._deaf = False, math.inf, set()

    def damaged(self) -> None:
        self._partner_from, self._partner_due, self._new_wait_from = -math.inf, math.inf, math.inf

    def check(self, now: float, listening_since: float) -> None:
        world, require = self._world, self._world.promises.require
        if not world.card.is_well:
            self._unsound_at = now
        if world.clock.synced:
            self._clock_ahead_s = world.clock.wall() - now
        if self._partner_due == self._again_due == math.inf:
            return
        if world.hub.muted_until:
            self._partner_due, self._again_due = max(self._partner_due, now + AFTER_S), math.inf
        if world.moods.get(PHONE, "up") != "up" or (self._again_due < math.inf and self._is_busy(now)):
            self._again_due = math.inf
        if self.is_spared(PARTNER):
            self._partner_due = self._again_due = math.inf
        if now > max(listening_since, world.room.stalled_until) + SLACK_S:
            require(now < self._partner_due + SLACK_S, f"alert {self._alert_id} did not reach the partner in time")
            require(now < self._again_due, f"alert {self._alert_id} did not ring again")

    def _is_busy(self, now: float) -> bool:
        """Tell whether the day was busy. Until its clock is set, a board cannot know how long it was off."""
        since, ahead_s = now - DAY_S - 3600, self._clock_ahead_s
        return sum(at > since or since < wall - ahead_s <= now for at, wall in self._pushes) >= BUSY_PUSHES

    def bad_night(self) -> None:
        """Cry in so many short bouts that their pushes and ends would use up the day's."""
        room, scheduler = self._world.room, self._world.scheduler
        for _ in range(150):
            room.crying = True
            scheduler.wait(1.0)
            room.crying, room.calmed_at = False, scheduler.now
            scheduler.wait(1.0)


def _is_full(times: deque[float], *, since: float) -> bool:
    return len(times) == times.maxlen and times[0] > since
