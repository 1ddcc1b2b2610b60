"""Run delivery: a worker for each sink, fed with its backlog and then with live events."""

import threading
import time
from collections import Counter
from dataclasses import dataclass

from auricle.device.audio.stream import Block
from auricle.device.bus.history import past_events
from auricle.device.bus.hub import Hub
from auricle.device.bus.service import Service
from auricle.device.bus.status import SinkStatus
from auricle.device.config.setup import Setup
from auricle.device.delivery.backlog import SinkBacklog, backlog_keys
from auricle.device.delivery.policy import Policy
from auricle.device.delivery.repeats import RepeatingFaults
from auricle.device.delivery.sinks.table import build_sink, sink_class
from auricle.device.delivery.store import FILE_NAME, DeliveryStore, read_backlog
from auricle.device.delivery.worker import SinkWorker
from auricle.device.storage.database import set_database_aside
from auricle.lexicon.errors import AuricleError, DamagedError
from auricle.lexicon.events import Event, Record

PATIENCE_S = 4.0
"""At the end, a sink is waited for this long after each event that it takes, and `LAST_TRY_S` in all."""
LAST_TRY_S = 15.0
RESEND_S = 3600.0
"""If what a sink was sent is not known, events this recent are sent again."""
_BYTES_PER_OWED = 100


@dataclass(frozen=True)
class CryReminder(Event):
    """The cry that began at `start` goes on. It is for the sinks that ask for a reminder `every_s`."""

    type = "cry_reminder"
    every_s: float = 0.0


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
        self._onset_s = self._alerted_s = hub.position_s
        self._reminded_s: dict[float, float] = {}
        self._store_failing = False
        self._owes_start_notice = hub.setup.live and self._was_stopped()
        self._store = DeliveryStore(hub.setup.state_dir, self._store_written, hub.threads.start)
        self._listeners = [
            hub.on_event.add(self._offer),
            hub.on_drop.add(self._forget),
            hub.on_sound.add(self._follow_alert),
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
            worker.policy.configure(named[names[key]], settings.modes)
            worker.replace_sink(names[key], sinks[key])
        added = {
            key: SinkWorker(hub, names[key], sinks[key], Policy(named[names[key]], settings.modes), backlog)
            for key, backlog in self._backlogs([key for key in names if key not in kept]).items()
        }
        self._catch_up(list(added.values()))
        with self._lock:  # Once more, for what has happened meanwhile; from here on they hear of each event.
            self._catch_up(list(added.values()), muted=bool(hub.muted_until))
            self._workers = {key: (kept | added)[key] for key in names}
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
        stored: dict[str, tuple[int | None, list[tuple[int, str]]]] = {}
        newest = start = max((record["id"] for record in past_events(hub, last=1)), default=0)
        try:
            stored = {key: read_backlog(hub.setup.state_dir, key) for key in keys}
        except AuricleError as error:
            start = self._resend_start(newest)
            if isinstance(error, DamagedError):
                self._set_aside(error)
        backlogs = {}
        for key in keys:
            seen, owed = stored.get(key, (None, []))
            # If the queue was deleted, or its last events never stored, the store is ahead of it.
            kept = start if seen is None else min(seen, newest)
            backlogs[key] = SinkBacklog(self._store, key, kept, owed, inherited=0 if seen is None else kept)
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
        for record in past_events(self._hub, after=min(worker.backlog.seen for worker in workers)) if workers else ():
            for worker in workers:
                worker.offer(record, muted=muted, live=False)

    def _tell_open_faults(self, worker: SinkWorker) -> None:
        if self._hub.faults and not worker.backlog.inherited:
            raised = {record["label"]: record for record in past_events(self._hub, types=("fault",), last=100)}
            for cause in sorted(set(self._hub.faults) & raised.keys()):
                worker.add_open_fault(raised[cause])

    def _was_stopped(self) -> bool:
        labels = [record["label"] for record in past_events(self._hub, types=("notice",), last=20)]
        return [label for label in labels if label in ("stopped", "started")][-1:] == ["stopped"]

    def _offer(self, record: Record) -> None:
        hub = self._hub
        if record["type"] == "cry_started":
            self._onset_s, self._alerted_s, self._reminded_s = record["start"], record["end"], {}
        repeated, summary = self._repeats.follow(record, hub.stream_now_s())
        with self._lock:
            for worker in self._workers.values():
                worker.offer(record, muted=bool(hub.muted_until), repeated=repeated)
        if summary and self._reaches_person():
            hub.publish(summary)

    def _tick(self, _: None) -> None:
        for summary in self._repeats.due(self._hub.stream_now_s()):
            if self._reaches_person():
                self._hub.publish(summary)
        if self._owes_start_notice and self._hub.is_hearing():
            self._owes_start_notice = False
            self._hub.notice("started", "Auricle is listening again.")

    def _follow_alert(self, _: Block) -> None:
        """Release a held alert and remind of a cry, until someone acknowledges it. Time here is the stream's."""
        hub, muted = self._hub, bool(self._hub.muted_until)
        if (alert_id := hub.episode or hub.sustained) is None or hub.acknowledged:
            return
        for worker in self._workers.values():
            worker.release(alert_id, muted=muted)
        if hub.episode is None or muted:
            return
        for every_s in sorted({worker.policy.remind_s for worker in self._workers.values()} - {0}):
            if hub.position_s - self._reminded_s.get(every_s, self._alerted_s) >= every_s:
                self._reminded_s[every_s] = hub.position_s
                hub.publish(CryReminder(self._onset_s, hub.position_s, "cry", 1.0, every_s))

    def _forget(self, dropped: list[tuple[int, str]]) -> None:
        for worker in self._workers.values():
            worker.forget(dropped)

    def _reaches_person(self) -> bool:
        return any(worker.policy.to_person for worker in self._workers.values())

    def _statuses(self) -> tuple[SinkStatus, ...]:
        return tuple(worker.status() for worker in self._workers.values())

    def _undelivered_alerts(self) -> set[int]:
        return {alert_id for worker in self._workers.values() for alert_id in worker.undelivered_alerts()}

    def _store_written(self, trouble: str | None) -> None:
        again, self._store_failing = self._store_failing, bool(trouble)
        if not trouble:
            self._hub.recover("ledger")
        elif again and not self._hub.journal.trouble:  # If it is the whole disk, that is the queue's fault to raise.
            self._hub.fault("ledger", f"alerts still go out, but a restart may repeat or miss some: {trouble}")
