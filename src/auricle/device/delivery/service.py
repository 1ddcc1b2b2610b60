"""Run delivery: a worker for each sink, fed with its backlog and then with live events.

A new sink begins with the open faults and the next event. It also gets an unanswered alert if it is a phone, has
`after_s` or was added during a mute.
"""

import threading
import time
from collections import Counter
from dataclasses import replace

from auricle.common.errors import AuricleError, DamagedError
from auricle.device.bus.history import past_events
from auricle.device.bus.hub import Hub
from auricle.device.bus.service import Service
from auricle.device.bus.status import SinkStatus
from auricle.device.config.delivery import MAX_AFTER_S
from auricle.device.config.setup import Setup
from auricle.device.delivery.backlog import SinkBacklog, backlog_keys
from auricle.device.delivery.quota import PushQuota
from auricle.device.delivery.repeats import FaultSummary, RepeatingFaults
from auricle.device.delivery.ringing import reminder_of
from auricle.device.delivery.sinks.table import build_sink, sink_class
from auricle.device.delivery.store import FILE_NAME, DeliveryStore, StoredBacklog, read_backlog
from auricle.device.delivery.waiting import find_waits, waited_s
from auricle.device.delivery.worker import SinkWorker
from auricle.device.storage.database import set_database_aside
from auricle.lexicon.events import Record

PATIENCE_S = 4.0
"""At the end, a sink is waited for this long after each event that it takes, and `LAST_TRY_S` in all."""
LAST_TRY_S = 15.0
RESEND_S = 3600.0
"""If what a sink was sent is not known, events this recent are sent again."""
_BYTES_PER_OWED = 100


class DeliveryService(Service):
    """Hand each event to the workers, and raise the reminders and summaries that only sinks need."""

    @classmethod
    def check(cls, setup: Setup) -> None:
        for sink in setup.settings.delivery.named().values():
            build_sink(sink, setup.settings)

    @classmethod
    def budget_mb(cls, setup: Setup) -> dict[str, float]:
        sinks = setup.settings.delivery.named().values()
        kinds = Counter(map(sink_class, sinks)).items()
        libraries = {f"delivery ({kind.__name__})": kind.MEMORY_MB + count * kind.SENDING_MB for kind, count in kinds}
        backlog_mb = 0.3 + setup.settings.max_events * _BYTES_PER_OWED / 2**20
        return libraries | {"delivery (backlog)": len(sinks) * backlog_mb}

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self._workers: dict[str, SinkWorker] = {}
        """By the key under which the store knows the sink. It is replaced and never changed, so any thread may read."""
        self._lock = threading.RLock()
        self._repeats = RepeatingFaults()
        self._store_failing = self._has_read = False
        self._owes_start_notice = hub.setup.live and self._was_stopped()
        self._store = DeliveryStore(hub.setup.state_dir, self._store_written, hub.threads.start)
        self._quota = PushQuota(hub, self._store)
        self._listeners = [
            hub.on_event.add(self._offer),
            hub.on_drop.add(self._forget),
            hub.on_sound.add(lambda _: self._follow_alert(hub.lead_s + hub.position_s)),
            hub.on_tick.add(self._tick),
        ]
        hub.sink_statuses, hub.journal.undelivered = self._statuses, self._undelivered_alerts
        try:
            self.reconfigure()
        except Exception:
            self._shut_down(self._workers)
            self._detach()
            raise

    def reconfigure(self) -> bool:
        """Add, change and remove workers. Backlogs, held alerts, cooldowns and reminders all stay."""
        hub, settings = self._hub, self._hub.setup.settings
        named = settings.delivery.named()
        names = {key: name for name, key in backlog_keys(named).items()}
        sinks = {key: build_sink(named[name], settings) for key, name in names.items()}
        kept = {key: worker for key, worker in self._workers.items() if key in names}
        removed = {key: worker for key, worker in self._workers.items() if key not in names}
        self._workers = kept
        self._shut_down(removed)
        for worker in removed.values():
            worker.end_faults()
        for key, worker in kept.items():
            worker.replace_sink(names[key], sinks[key])
        added = {
            key: SinkWorker(hub, names[key], sinks[key], backlog, self._quota.count)
            for key, backlog in self._backlogs([key for key in names if key not in kept]).items()
        }
        self._quota.count.phones = max(1, sum(sink.has_daily_limit for sink in sinks.values()))
        overdue = [(worker, record) for worker in added.values() for record in self._resume_wait(worker)]
        self._catch_up(list(added.values()))
        with self._lock:  # Once more, for what has happened meanwhile; from here on they hear of each event.
            self._catch_up(list(added.values()), muted=bool(hub.muted_until))
            self._adopt_alert(list(added.values()))
            self._workers = {key: (kept | added)[key] for key in names}
        for worker, record in overdue:
            worker.add_missed(record, live=False)
        for worker in added.values():
            self._tell_open_faults(worker)
            worker.start()
        return True

    def close(self) -> None:
        hub = self._hub
        if hub.setup.settings.delivery.named():  # The daemon is stopping. Otherwise a reload has removed every sink.
            if hub.setup.live:
                hub.notice("stopped", "Auricle was stopped, and is no longer listening.")
            self._last_try()
            self._shut_down(self._workers)
        else:
            self.reconfigure()
            hub.recover("ledger")
        self._detach()

    def _detach(self) -> None:
        for remove in self._listeners:
            remove()
        self._hub.sink_statuses = self._hub.journal.undelivered = tuple
        self._store.close()

    def _shut_down(self, workers: dict[str, SinkWorker]) -> None:
        for worker in workers.values():
            worker.stop()
        deadline = time.monotonic() + 0.3
        for worker in workers.values():
            worker.join(deadline - time.monotonic())
            worker.sink.close()

    def _last_try(self) -> None:
        began = time.monotonic()
        for worker in self._workers.values():
            worker.finish()
        for worker in self._workers.values():
            while (left_s := min(began + LAST_TRY_S, max(began, worker.progress) + PATIENCE_S) - time.monotonic()) > 0:
                if worker.join(left_s):
                    break

    def _backlogs(self, keys: list[str]) -> dict[str, SinkBacklog]:
        """Read what each sink is owed. A sink that is new begins with the next event."""
        hub = self._hub
        stored: dict[str, StoredBacklog] = {}
        newest = start = max((record["id"] for record in past_events(hub, last=1)), default=0)
        try:
            stored = {key: read_backlog(hub.setup.state_dir, key, at_start=not self._has_read) for key in keys}
        except AuricleError as error:
            start = self._resend_start(newest)
            if isinstance(error, DamagedError):
                self._set_aside(error)
        self._has_read, backlogs = True, {}
        for key in keys:
            seen = (own := stored.get(key, StoredBacklog())).seen
            # If the queue was deleted, or its last events never stored, the store is ahead of it.
            kept = start if seen is None else min(seen, newest)
            backlogs[key] = SinkBacklog(self._store, key, kept, own)
            if kept != seen:
                self._store.note(key, seen=kept)
        self._store.flush(0.5)
        return backlogs

    def _resend_start(self, newest: int) -> int:
        return next((record["id"] - 1 for record in past_events(self._hub, since=time.time() - RESEND_S)), newest)

    def _set_aside(self, damage: DamagedError) -> None:
        try:
            aside = set_database_aside(self._hub.setup.state_dir / FILE_NAME).name
        except AuricleError:
            return  # The store's first write will fail too, and that is reported.
        self._hub.notice("ledger", f"{damage}; it was set aside as {aside}, and the last hour is sent again")

    def _catch_up(self, workers: list[SinkWorker], *, muted: bool = False) -> None:
        hub = self._hub
        for record in past_events(hub, after=min(worker.backlog.seen for worker in workers)) if workers else ():
            is_muted = muted or (bool(hub.muted_until) and record["id"] == hub.alerts.unanswered())
            for worker in workers:
                worker.offer(record, muted=is_muted, live=False)

    def _resume_wait(self, worker: SinkWorker) -> list[Record]:
        """Go on with the `after_s` that a sink was counting when it last ran, and return the alerts now overdue."""
        backlog, after_s = worker.backlog, worker.ringer.after_s
        if not (after_s or backlog.waiting):
            return []
        waits = find_waits(self._hub, first_id=backlog.waiting, seen=backlog.seen, after_s=after_s)
        if waits.first and waits.latest and worker.policy.wants(waits.latest):
            self._hub.alerts.resume(waits.latest, waits.first["id"], waited_s(waits.first, at_most=MAX_AFTER_S))
            backlog.wait_from(waits.first["id"])
        else:
            backlog.wait_from(0)
        return [record for record in waits.overdue if worker.policy.wants(record)]

    def _adopt_alert(self, workers: list[SinkWorker]) -> None:
        """Give new sinks the alert that is waiting. A webhook or broker gets no past event that nothing held back."""
        hub, alert = self._hub, self._hub.alerts.latest
        for worker in workers:
            if not alert or not alert.waits:
                return
            if worker.backlog.inherited >= alert.id:
                is_owed = bool(worker.backlog.waiting)
            else:
                is_owed = bool(hub.muted_until or worker.policy.to_person or worker.ringer.after_s)
            if is_owed:
                worker.adopt(alert)

    def _tell_open_faults(self, worker: SinkWorker) -> None:
        if self._hub.faults and not worker.backlog.inherited:
            raised = {record["label"]: record for record in past_events(self._hub, types=("fault",), last=100)}
            for cause in sorted(set(self._hub.faults) & raised.keys()):
                worker.add_missed(raised[cause], live=True)

    def _was_stopped(self) -> bool:
        labels = [record["label"] for record in past_events(self._hub, types=("notice",), last=20)]
        return [label for label in labels if label in ("stopped", "started")][-1:] == ["stopped"]

    def _offer(self, record: Record) -> None:
        hub = self._hub
        repeated, summary = self._repeats.follow(record, hub.run_now_s())
        with self._lock:
            for worker in self._workers.values():
                worker.offer(record, muted=bool(hub.muted_until), repeated=repeated)
        if summary:
            self._tell_summary(summary)

    def _tell_summary(self, summary: FaultSummary) -> None:
        if any(worker.policy.to_person for worker in self._workers.values()):
            at_s = self._hub.stream_now_s()
            self._hub.publish(replace(summary, start=at_s, end=at_s))

    def _tick(self, _: None) -> None:
        self._quota.check_clock()
        self._follow_alert(self._hub.run_now_s())
        self._quota.tell_if_spacing()
        for summary in self._repeats.due(self._hub.run_now_s()):
            self._tell_summary(summary)
        if self._owes_start_notice and self._hub.is_hearing():
            self._owes_start_notice = False
            self._hub.notice("started", "Auricle is listening again.")

    def _follow_alert(self, now_s: float) -> None:
        """Release a held alert and remind of it, until someone answers. Ticks keep this going when no sound does."""
        hub = self._hub
        hub.alerts.tick()
        if alert := hub.alerts.latest:
            gaps_s = {worker.follow(alert, now_s, muted=bool(hub.muted_until)) for worker in self._workers.values()}
            for gap_s in sorted(filter(None, gaps_s)):
                hub.publish(reminder_of(alert, gap_s, now_s - hub.lead_s, unheard=hub.alerts.deaf))

    def _forget(self, dropped: list[tuple[int, str]]) -> None:
        for worker in self._workers.values():
            worker.forget(dropped)

    def _statuses(self) -> tuple[SinkStatus, ...]:
        return tuple(worker.status() for worker in self._workers.values())

    def _undelivered_alerts(self) -> set[int]:
        return {alert_id for worker in self._workers.values() for alert_id in worker.undelivered_alerts()}

    def _store_written(self, trouble: str | None) -> None:
        while self._store.damage:
            self._hub.notice("ledger", f"{self._store.damage.popleft()}, so a restart may miss what is unsent now")
        again, self._store_failing = self._store_failing, bool(trouble)
        if not trouble:
            self._hub.recover("ledger")
        elif again and not self._hub.journal.trouble:  # If it is the whole disk, that is the queue's fault to raise.
            self._hub.fault("ledger", f"alerts still go out, but a restart may repeat or miss some: {trouble}")
