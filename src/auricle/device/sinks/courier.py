"""One thread for one sink, so that a sink that hangs holds up nothing else."""

import threading
import time
from datetime import datetime
from typing import Any

from auricle.device.daemon.hub import Hub
from auricle.device.sinks.account import Account
from auricle.device.sinks.health import Health
from auricle.device.sinks.history import find_event
from auricle.device.sinks.message import LATE_S, age_s, message
from auricle.device.sinks.outbox import PARKED_S
from auricle.device.sinks.policy import Policy
from auricle.device.sinks.sink import RefusedError, RejectedError, Sink, SinkError
from auricle.lexicon.errors import AuricleError
from auricle.lexicon.events import Record

BACK_OFF_S = (0.5, 30.0)
"""The first wait after a failure, and the longest that doubling it leads to. A new event is tried at once."""
LAST_REFUSALS = 3


class Courier:
    """The hub is never called while `_changed` is held, since the hub calls `offer` under its own lock."""

    def __init__(self, hub: Hub, name: str, sink: Sink, policy: Policy, account: Account) -> None:
        self.name, self.sink, self.policy, self.account = name, sink, policy, account
        self.status: dict[str, Any] = {"name": name, "waiting": 0, "parked": 0, "error": None}
        self.thread = threading.Thread(target=self._run, name=f"sink {name}", daemon=True)
        self.progress = 0.0
        """When the sink last took an event."""
        self._hub = hub
        self._health = Health(hub, f"sink:{name}", f"events are not reaching {name}")
        self._changed = threading.Condition()
        self._wait_s = 0.0
        self._lost = 0
        self._news = self._parking = self._finishing = self._stopped = False

    def start(self) -> None:
        self._show()
        self.sink.attach(self._hub, self._link_changed)
        self.thread.start()

    def offer(self, record: Record, *, muted: bool = False, live: bool = True) -> None:
        """Consider an event. This only touches memory."""
        with self._changed:
            if record["id"] <= self.account.seen:
                return
            own = record["type"] in ("fault", "recovered") and record["label"] == self._health.cause
            if own or not self.policy.wants(record):
                self.account.pass_over(record, lasting=False)
            elif self.policy.allows(record, datetime.fromisoformat(record["time"]), muted=muted):
                self._owe(record, live=live)
            else:
                self.account.pass_over(record, lasting=True)

    def release(self, episode: int, *, muted: bool) -> None:
        with self._changed:
            if record := self.policy.release(episode, datetime.now(), muted=muted):
                self._owe(record, live=True)

    def forget(self, dropped: list[tuple[int, str]]) -> None:
        """The queue has dropped these. If the sink is up, one that is still in memory can go all the same."""
        with self._changed:
            outbox = self.account.outbox
            spared = {} if self._health.error else outbox.live
            lost = [event_id for event_id, _ in dropped if event_id in outbox and event_id not in spared]
        self._lose(lost)

    def finish(self) -> None:
        """Send what is owed without waiting, and end at the first sign that the sink is down."""
        with self._changed:
            self._finishing = self._news = True
            self._changed.notify()

    def stop(self) -> None:
        with self._changed:
            self._stopped = True
            self._changed.notify()

    def owe_fault(self, record: Record) -> None:
        """Tell a new sink of a fault that was open before it was set."""
        with self._changed:
            self._owe(record, live=True)

    def _owe(self, record: Record, *, live: bool) -> None:
        self.account.owe(record, time.monotonic() if live else None)
        self._news = True
        self._show()
        self._changed.notify()

    def _link_changed(self, error: str | None) -> None:
        self._report(error)
        with self._changed:
            self._news |= error is None
            self._changed.notify()

    def _run(self) -> None:
        refusals_left = LAST_REFUSALS
        while refusals_left and (event_id := self._next()) is not None:
            last_try = self._finishing
            try:
                self._deliver(event_id)
            except Exception as error:  # Only the name of a foreign error is shown: its text may hold the URL.
                self._failed(event_id, error if isinstance(error, AuricleError) else SinkError(type(error).__name__))
                if last_try:
                    refusals_left = refusals_left - 1 if isinstance(error, RefusedError) else 0
                    with self._changed:
                        self.account.outbox.remove(event_id)  # The ledger keeps it for the next start.

    def _next(self) -> int | None:
        with self._changed:
            self._changed.wait_for(lambda: self._news or self._finishing or self._stopped, self._wait_s)
            while not self._stopped:
                self._news = False
                event_id = self.account.outbox.next(time.monotonic())
                if event_id is not None or self._finishing:
                    return event_id
                self._changed.wait(PARKED_S / 10 if self.account.outbox.parked else None)
        return None

    def _deliver(self, event_id: int) -> None:
        held = self.account.outbox.live.get(event_id)
        record = held[1] if held else find_event(self._hub, event_id)
        if record is None:
            self._lose([event_id])
            return
        late = event_id <= self.account.inherited or age_s(record) > LATE_S
        if late and record["type"] == "cry_reminder":  # If the crying goes on, a fresh one will follow.
            with self._changed:
                self.account.write_off(event_id)
                self._show()
            return
        self.sink.send(message(record, self._hub.setup.settings, late=late))
        with self._changed:
            self.account.settle(event_id)
            self._wait_s, self.progress = 0, time.monotonic()
            caught_up = not len(self.account.outbox)
            self._parking &= not caught_up or bool(self.account.outbox.parked)
        self._report(None)
        if caught_up and not self._stopped:
            self._lost = 0
            self._hub.recover(f"lost:{self.name}")

    def _failed(self, event_id: int, error: AuricleError) -> None:
        outbox, certain = self.account.outbox, isinstance(error, RejectedError)
        with self._changed:
            self._wait_s = BACK_OFF_S[0] if certain else min(max(2 * self._wait_s, BACK_OFF_S[0]), BACK_OFF_S[1])
            parked = isinstance(error, RefusedError) and outbox.refused(event_id, time.monotonic(), for_certain=certain)
            first, self._parking = parked and not self._parking, self._parking or parked
            self._show()
        if not parked:
            self._report(str(error))
        elif first and not self._stopped:
            self._hub.notice("parked", f"{self.name} keeps refusing event {event_id}, so it is parked: {error}")

    def _lose(self, lost: list[int]) -> None:
        with self._changed:
            for event_id in lost:
                self.account.write_off(event_id)
            self._lost += len(lost)
            self._show()
        if lost and not self._stopped:
            count = f"{self._lost} event{'s' * (self._lost > 1)}"
            self._hub.fault(f"lost:{self.name}", f"{count} left the queue before {self.name} could be reached")

    def _report(self, error: str | None) -> None:
        if not self._stopped:
            self._health.report(error)
        self._show()

    def _show(self) -> None:
        outbox = self.account.outbox
        self.status.update(waiting=len(outbox), parked=len(outbox.parked), error=self._health.error)
