"""Send one sink its events on a thread of its own, so that a sink that hangs holds up nothing else."""

import logging
import threading
import time
from dataclasses import replace
from datetime import datetime

from auricle.common.errors import AuricleError
from auricle.device.bus.alerts import LASTING, Alert
from auricle.device.bus.history import find_event
from auricle.device.bus.hub import Hub
from auricle.device.bus.status import SinkStatus
from auricle.device.delivery.backlog import PARKED_S, SinkBacklog
from auricle.device.delivery.message import is_late, message
from auricle.device.delivery.policy import Policy
from auricle.device.delivery.repeats import cause_of, is_about_fault
from auricle.device.delivery.ringing import REMINDERS, PushCount, Ringer
from auricle.device.delivery.sinks.base import (
    IsNtfyError,
    Links,
    RateLimitError,
    RefusedError,
    RejectedError,
    Sink,
    SinkError,
)
from auricle.device.delivery.sinks.table import build_sink
from auricle.device.storage.clock import age_s
from auricle.device.storage.events import ALERTS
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

    def __init__(self, hub: Hub, name: str, sink: Sink, backlog: SinkBacklog, pushes: PushCount) -> None:
        self.name, self.sink, self.backlog = name, sink, backlog
        self.policy = Policy(sink.rules, hub.setup.settings.modes)
        self.ringer = Ringer(sink.rules, pushes if sink.has_daily_limit else None)
        self.progress = 0.0
        """When the sink last took an event."""
        self._hub, self._pushes = hub, pushes
        self._health = self._new_health()
        self._changed = threading.Condition()
        self._thread: threading.Thread | None = None
        self._wait_s = 0.0
        self._lost = 0
        self._ntfy_url: str | None = None
        """A webhook's URL that has turned out to be an ntfy topic's."""
        self._news = self._parking = self._finishing = self._stopped = False

    def start(self) -> None:
        self.sink.attach(self._hub, self._link_changed)
        self._thread = self._hub.threads.start(f"sink {self.name}", self._run)

    def replace_sink(self, name: str, sink: Sink) -> None:
        """Send through another connection from now on, after a reload. What is owed stays owed."""
        self.sink.close()
        if sink.rules.url == self._ntfy_url and (meant := sink.rules.as_ntfy()):
            sink = build_sink(meant, self._hub.setup.settings)
        if name != self.name:
            self.end_faults()
            self.name = name
            self._health = self._new_health()
        sink.attach(self._hub, self._link_changed)
        with self._changed:
            self.policy.configure(sink.rules, self._hub.setup.settings.modes)
            self.ringer.configure(sink.rules, self._pushes if sink.has_daily_limit else None)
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
            return [*self.backlog.outbox.alerts(), *filter(None, [self.backlog.waiting])]

    def offer(self, record: Record, *, muted: bool = False, live: bool = True, repeated: bool = False) -> None:
        """Consider an event. `repeated` marks a fault that a summary stands for. This only touches memory."""
        alert, now_s = self._hub.alerts.latest, self._hub.run_now_s()
        with self._changed:
            if record["id"] <= self.backlog.seen:
                return
            if record["type"] == "acknowledged":
                self.ringer.answered()
            own_fault = is_about_fault(record) and cause_of(record) == self._health.cause
            wanted = not own_fault and self.policy.wants(record)
            if wanted and not self._spares(record, alert, now_s, repeated=repeated):
                own = alert if alert and alert.id == record["id"] else None
                early = record["type"] in (*LASTING, "short_sound") and self.ringer.is_early(record["type"], own, now_s)
                if self.policy.allows(record, datetime.fromisoformat(record["time"]), muted=muted or early):
                    self._add(record, own.raised_s if own and live else now_s, live=live)
                    return
            if live:
                self._note_wait(alert)
            self.backlog.skip(record, lasting=wanted and record["type"] not in REMINDERS)

    def follow(self, alert: Alert, now_s: float, *, muted: bool) -> float | None:
        """Send the alert if it was held back and need be no longer. If a reminder is due, return the gap it names."""
        now = datetime.fromtimestamp(time.time())
        with self._changed:
            if alert.id > self.backlog.seen:
                return None
            # Only a sink that waits for an answer is owed an alert of which nothing more is heard.
            is_owed = (alert.waits if self.ringer.after_s else alert.rings) or self.ringer.put_off
            if self.policy.holds(alert.id) and is_owed and not alert.answered:
                early = self.ringer.is_early(alert.record["type"], alert, now_s)
                self._release(alert, now, now_s, muted=muted or early)
            if self.ringer.put_off and (muted or self.policy.is_quiet(now)):
                self.ringer.put_off = False
            self._note_wait(alert)
            if not alert.rings or muted or self._health.error or self.policy.is_quiet(now):
                return None
            return self.ringer.take_reminder(alert, now_s)

    def adopt(self, alert: Alert) -> None:
        """Hold an alert that was raised before the sink was set up, until `follow` finds that it may go."""
        with self._changed:
            if self.ringer.alert_id != alert.id and self.policy.wants(alert.record):
                self.policy.hold(alert.record)

    def add_missed(self, record: Record, *, live: bool) -> None:
        """Send an event that the sink has passed: a fault that was open before it was set, or an overdue alert."""
        with self._changed:
            self._add(record, self._hub.run_now_s(), live=live)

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

    def _spares(self, record: Record, alert: Alert | None, now_s: float, *, repeated: bool) -> bool:
        """Tell whether a wanted event is left out all the same. A person is not told of an end that nobody heard."""
        is_open = alert is not None and alert.state != "over" and alert.id == record.get("episode")
        is_unheard_end = record["type"] == "cry_ended" and (is_open or "unheard" in record)
        if self.policy.to_person and (repeated or is_unheard_end):
            return True
        return self.ringer.leaves_out(record, now_s, failing=bool(self._health.error))

    def _release(self, alert: Alert, now: datetime, now_s: float, *, muted: bool) -> None:
        record = alert.record
        if self.policy.allows(record, now, muted=muted):
            if alert.state == "sounding" and (self.policy.to_person or self.ringer.after_s):
                record = record | {"waited_s": round(age_s(record), 1)}
            self._add(record, now_s, live=True, raised_s=alert.raised_s)

    def _note_wait(self, alert: Alert | None) -> None:
        waits = alert and alert.waits and self.ringer.after_s and self.policy.holds(alert.id)
        self.backlog.wait_from(alert.first_id if alert and waits else 0)

    def _add(self, record: Record, now_s: float, *, live: bool, raised_s: float | None = None) -> None:
        self.backlog.add(record, time.monotonic() if live else None)
        alert = self._hub.alerts.latest
        first_id = alert.first_id if alert and alert.id == record["id"] else record["id"]
        self.ringer.given(record, now_s, first_id=first_id, raised_s=raised_s)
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
            except IsNtfyError as found:
                self._become_push(found)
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
        late = (event_id <= self.backlog.inherited and "waited_s" not in record) or is_late(record)
        # If the crying goes on, a fresh reminder will follow. But only a message can show that a sink works again.
        if late and record["type"] in REMINDERS and not (self._health.error and len(self.backlog.outbox) == 1):
            with self._changed:
                self.backlog.discard(event_id)
            return
        self.sink.links = self._links(record)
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

    def _links(self, record: Record) -> Links:
        """Lead a push to its alert on the page, and let one that rings be answered."""
        page, alerts, kind = self._hub.link, self._hub.alerts, record["type"]
        alert_id = record["id"] if kind in ALERTS else record.get("episode")
        if not page or alert_id is None:
            return Links(page)
        links = Links(f"{page}?alert={alert_id}")
        if kind in (*LASTING, *REMINDERS) and alert_id == alerts.unanswered() and (secret := alerts.secret(alert_id)):
            return replace(links, answer=f"{page}api/events/{alert_id}/acknowledge", secret=secret)
        return links

    def _become_push(self, found: IsNtfyError) -> None:
        """Send in words from now on, beginning with the event that has just gone out as JSON."""
        log.warning("%s is an ntfy topic, so it gets pushes; begin its URL with %s://", self.name, found.meant.scheme)
        self._ntfy_url = found.pasted
        self.replace_sink(self.name, self.sink)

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
