"""Send one sink its events on a thread of its own, so that a sink that hangs holds up nothing else."""

import logging
import threading
import time
from datetime import datetime

from auricle.device.bus.history import find_event
from auricle.device.bus.hub import Hub
from auricle.device.bus.status import SinkStatus
from auricle.device.delivery.backlog import PARKED_S, SinkBacklog
from auricle.device.delivery.message import is_late, message
from auricle.device.delivery.policy import Policy
from auricle.device.delivery.repeats import cause_of, is_about_fault
from auricle.device.delivery.sinks.base import RateLimitError, RefusedError, RejectedError, Sink, SinkError
from auricle.lexicon.errors import AuricleError
from auricle.lexicon.events import Record

log = logging.getLogger(__name__)
FAULT_AFTER_S = 30.0
BACK_OFF_S = (0.5, 30.0)
"""The first wait after a failure, and the longest that doubling it leads to. A new event is tried at once."""
LAST_REFUSALS = 3


class SinkHealth:
    """Raise a fault once a sink has failed for 30 s. Shorter outages are only logged."""

    def __init__(self, hub: Hub, cause: str, consequence: str) -> None:
        self.cause = cause
        self.error: str | None = None
        self._hub, self._consequence = hub, consequence
        self._since = 0.0

    def report(self, error: str | None, *, at_once: bool = False) -> None:
        """Take the outcome of an attempt: what went wrong, or None."""
        if error and not self.error:
            self._since = time.monotonic()
            log.warning("%s: %s", self._consequence, error)
        self.error = error
        if not error:
            self._hub.recover(self.cause)
        elif at_once or self.cause in self._hub.inherited_faults or time.monotonic() - self._since >= FAULT_AFTER_S:
            self._hub.fault(self.cause, f"{self._consequence}: {error}")


class SinkWorker:
    """Send what one sink is owed, and retry, park or report what fails.

    The hub is never called while `_changed` is held, since the hub calls `offer` under its own lock.
    """

    def __init__(self, hub: Hub, name: str, sink: Sink, policy: Policy, backlog: SinkBacklog) -> None:
        self.name, self.sink, self.policy, self.backlog = name, sink, policy, backlog
        self.progress = 0.0
        """When the sink last took an event."""
        self._hub = hub
        self._health = self._new_health()
        self._changed = threading.Condition()
        self._thread: threading.Thread | None = None
        self._wait_s = 0.0
        self._lost = 0
        self._news = self._parking = self._finishing = self._stopped = False

    def start(self) -> None:
        self.sink.attach(self._hub, self._link_changed)
        self._thread = self._hub.threads.start(f"sink {self.name}", self._run)

    def replace_sink(self, name: str, sink: Sink) -> None:
        """Send through another connection from now on, after a reload. What is owed stays owed."""
        self.sink.close()
        if name != self.name:
            self.end_faults()
            self.name = name
            self._health = self._new_health()
        sink.attach(self._hub, self._link_changed)
        with self._changed:
            self.sink, self._news, self._wait_s = sink, True, 0.0
            self._changed.notify()

    def end_faults(self) -> None:
        self._hub.recover(self._health.cause)
        self._hub.recover(f"lost:{self.name}")

    def status(self) -> SinkStatus:
        outbox = self.backlog.outbox
        return SinkStatus(self.name, len(outbox), len(outbox.parked), self._health.error)

    def undelivered_alerts(self) -> list[int]:
        with self._changed:
            return self.backlog.outbox.alerts()

    def offer(self, record: Record, *, muted: bool = False, live: bool = True, repeated: bool = False) -> None:
        """Consider an event. `repeated` marks a fault that a summary stands for. This only touches memory."""
        with self._changed:
            if record["id"] <= self.backlog.seen:
                return
            if (is_about_fault(record) and cause_of(record) == self._health.cause) or not self.policy.wants(record):
                self.backlog.skip(record, lasting=False)
            elif repeated and self.policy.to_person:
                self.backlog.skip(record, lasting=True)
            elif self.policy.allows(record, datetime.fromisoformat(record["time"]), muted=muted):
                self._add(record, live=live)
            else:
                self.backlog.skip(record, lasting=True)

    def release(self, alert_id: int, *, muted: bool) -> None:
        """Send this alert if it was held back, and need be no longer."""
        with self._changed:
            if record := self.policy.release(alert_id, datetime.fromtimestamp(time.time()), muted=muted):
                self._add(record, live=True)

    def add_open_fault(self, record: Record) -> None:
        """Tell a new sink of a fault that was open before it was set."""
        with self._changed:
            self._add(record, live=True)

    def forget(self, dropped: list[tuple[int, str]]) -> None:
        """Give up events that the queue has dropped. If the sink is up, one still in memory can go all the same."""
        with self._changed:
            outbox = self.backlog.outbox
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

    def join(self, timeout_s: float) -> bool:
        """Wait for the thread to end, and return whether it has."""
        if self._thread:
            self._thread.join(max(0.0, timeout_s))
        return not (self._thread and self._thread.is_alive())

    def _new_health(self) -> SinkHealth:
        return SinkHealth(self._hub, f"sink:{self.name}", f"events are not reaching {self.name}")

    def _add(self, record: Record, *, live: bool) -> None:
        self.backlog.add(record, time.monotonic() if live else None)
        self._news = True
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
                        self.backlog.outbox.remove(event_id)  # The store keeps it for the next start.

    def _next(self) -> int | None:
        with self._changed:
            self._changed.wait_for(lambda: self._news or self._finishing or self._stopped, self._wait_s)
            while not self._stopped:
                self._news = False
                event_id = self.backlog.outbox.next(time.monotonic())
                if event_id is not None or self._finishing:
                    return event_id
                self._changed.wait(PARKED_S / 10 if self.backlog.outbox.parked else None)
        return None

    def _deliver(self, event_id: int) -> None:
        held = self.backlog.outbox.live.get(event_id)
        record = held[1] if held else find_event(self._hub, event_id)
        if record is None:
            self._lose([event_id])
            return
        late = event_id <= self.backlog.inherited or is_late(record)
        if late and record["type"] == "cry_reminder":  # If the crying goes on, a fresh one will follow.
            with self._changed:
                self.backlog.discard(event_id)
            return
        self.sink.link = self._hub.link
        self.sink.send(message(record, self._hub.setup.settings, late=late))
        with self._changed:
            self.backlog.mark_sent(event_id)
            self._wait_s, self.progress = 0, time.monotonic()
            caught_up = not len(self.backlog.outbox)
            self._parking &= not caught_up or bool(self.backlog.outbox.parked)
        self._report(None)
        if caught_up and not self._stopped:
            self._lost = 0
            self._hub.recover(f"lost:{self.name}")

    def _failed(self, event_id: int, error: AuricleError) -> None:
        outbox, certain = self.backlog.outbox, isinstance(error, RejectedError)
        with self._changed:
            self._wait_s = BACK_OFF_S[0] if certain else min(max(2 * self._wait_s, BACK_OFF_S[0]), BACK_OFF_S[1])
            parked = isinstance(error, RefusedError) and outbox.refused(event_id, time.monotonic(), for_certain=certain)
            first, self._parking = parked and not self._parking, self._parking or parked
        if not parked:
            self._report(str(error), at_once=isinstance(error, RateLimitError))
        elif first and not self._stopped:
            self._hub.notice("parked", f"{self.name} keeps refusing event {event_id}, so it is parked: {error}")

    def _lose(self, lost: list[int]) -> None:
        with self._changed:
            for event_id in lost:
                self.backlog.discard(event_id)
            self._lost += len(lost)
        if lost and not self._stopped:
            count = "1 event" if self._lost == 1 else f"{self._lost} events"
            self._hub.fault(f"lost:{self.name}", f"{count} left the queue before {self.name} could be reached")

    def _report(self, error: str | None, *, at_once: bool = False) -> None:
        if not self._stopped:
            self._health.report(error, at_once=at_once)
