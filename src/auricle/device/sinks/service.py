"""The delivery service: a courier for each sink, fed with the backlog and then with live events."""

import threading
import time
from typing import Any

from auricle.device.audio.stream import Block
from auricle.device.daemon.hub import Hub
from auricle.device.queue.database import set_database_aside
from auricle.device.setup import Setup
from auricle.device.sinks.account import Account, account_keys
from auricle.device.sinks.courier import Courier
from auricle.device.sinks.history import past_events
from auricle.device.sinks.ledger import FILE_NAME, Ledger, read_ledger
from auricle.device.sinks.policy import Policy
from auricle.device.sinks.reminders import Reminders
from auricle.device.sinks.sink import build, kind_of
from auricle.lexicon.errors import AuricleError, DamagedError
from auricle.lexicon.events import Record

KEYS = ("delivery", "name", "room", "modes")
PATIENCE_S = 4.0
"""At the end, a sink is waited for this long after each event that it takes, and `LAST_TRY_S` in all."""
LAST_TRY_S = 15.0
RESEND_S = 3600.0
"""If the ledger is damaged, events this recent are sent again."""
_BYTES_PER_OWED = 100


def check(setup: Setup) -> None:
    for sink in setup.settings.delivery.named().values():
        build(sink, setup.settings)


def budget_mb(setup: Setup) -> dict[str, float]:
    sinks = setup.settings.delivery.named().values()
    libraries = {f"delivery ({sink.kind})": kind_of(sink).MEMORY_MB for sink in sinks}
    return libraries | {"delivery (backlog)": len(sinks) * (0.3 + setup.settings.max_events * _BYTES_PER_OWED / 2**20)}


class Delivery:
    def __init__(self, hub: Hub) -> None:
        self._hub, self._settings = hub, hub.setup.settings
        named = self._settings.delivery.named()
        sinks = {name: build(sink, self._settings) for name, sink in named.items()}
        policies = {name: Policy(sink, self._settings.modes) for name, sink in named.items()}
        self._reminders = Reminders(hub, {policy.remind_s for policy in policies.values()} - {0})
        self._ledger_failing = False
        self._ledger = Ledger(hub.setup.state_dir, self._ledger_written)
        self._lock = threading.Lock()
        self._early: list[Record] | None = []
        """Live events wait here while the backlog is read."""
        self._couriers: list[Courier] = []
        self._listeners = [hub.on_event.add(self._offer), hub.on_drop.add(self._forget), hub.on_sound.add(self._tick)]
        keys = account_keys(named)
        for name, account in self._accounts(keys).items():
            self._couriers.append(Courier(hub, name, sinks[name], policies[name], account))
        self._catch_up()
        hub.extra_status["sinks"] = [courier.status for courier in self._couriers]
        for courier in self._couriers:
            courier.start()

    def close(self) -> None:
        # After a reload the next service carries on at once, and listening must not wait for a dead sink.
        reloading = any(getattr(self._hub.setup.settings, key) != getattr(self._settings, key) for key in KEYS)
        if self._hub.setup.live and not reloading:
            self._hub.notice("stopped", "Auricle was stopped, and is no longer listening.")
        for remove in self._listeners:
            remove()
        if not reloading:
            self._last_try()
        for courier in self._couriers:
            courier.stop()
        deadline = time.monotonic() + 0.3
        for courier in self._couriers:
            courier.thread.join(max(0.0, deadline - time.monotonic()))
            courier.sink.close()
        self._ledger.close()
        self._hub.extra_status.pop("sinks", None)
        for cause in list(self._hub.faults) if reloading else ():
            if cause.startswith(("sink:", "lost:")) or cause == "ledger":
                self._hub.recover(cause)

    def _last_try(self) -> None:
        began = time.monotonic()
        for courier in self._couriers:
            courier.finish()
        for courier in self._couriers:
            while courier.thread.is_alive():
                deadline = min(began + LAST_TRY_S, max(began, courier.progress) + PATIENCE_S)
                if (left_s := deadline - time.monotonic()) <= 0:
                    break
                courier.thread.join(left_s)

    def _accounts(self, keys: dict[str, str]) -> dict[str, Account]:
        """A sink that is new begins with the next event."""
        hub, stored = self._hub, dict[str, Any]()
        newest = start = max((record["id"] for record in past_events(hub, last=1)), default=0)
        try:
            stored = {name: read_ledger(hub.setup.state_dir, key) for name, key in keys.items()}
        except AuricleError as error:
            start = next((record["id"] - 1 for record in past_events(hub, since=time.time() - RESEND_S)), newest)
            if isinstance(error, DamagedError):
                self._set_aside(error)
        accounts = {}
        for name, key in keys.items():
            seen, owed = stored.get(name, (None, []))
            # If the queue was deleted, or its last events never stored, the ledger is ahead of it.
            kept = start if seen is None else min(seen, newest)
            accounts[name] = Account(self._ledger, key, kept, owed, inherited=0 if seen is None else kept)
            if kept != seen:
                self._ledger.note(key, seen=kept)
        self._ledger.flush(0.5)
        return accounts

    def _set_aside(self, damage: DamagedError) -> None:
        try:
            aside = set_database_aside(self._hub.setup.state_dir / FILE_NAME).name
        except AuricleError:
            return  # The ledger's first write will fail too, and that is reported.
        self._hub.notice("ledger", f"{damage}; it was set aside as {aside}, and the last hour is sent again")

    def _catch_up(self) -> None:
        for record in past_events(self._hub, after=min(courier.account.seen for courier in self._couriers)):
            for courier in self._couriers:
                courier.offer(record, live=False)
        faults = set(self._hub.faults)
        raised = {record["label"]: record for record in past_events(self._hub, types=("fault",), last=100) if faults}
        for courier in self._couriers:
            if not courier.account.inherited:
                for record in (raised[cause] for cause in faults & raised.keys()):
                    courier.owe_fault(record)
        with self._lock:
            for record in self._early or ():
                self._hand_out(record)
            self._early = None

    def _offer(self, record: Record) -> None:
        self._reminders.follow(record)
        with self._lock:
            if self._early is None:
                self._hand_out(record)
            else:
                self._early.append(record)

    def _hand_out(self, record: Record) -> None:
        for courier in self._couriers:
            courier.offer(record, muted=self._muted())

    def _forget(self, dropped: list[tuple[int, str]]) -> None:
        for courier in self._couriers:
            courier.forget(dropped)

    def _tick(self, _: Block) -> None:
        episode = self._hub.episode
        if episode is not None and not self._hub.extra_status.get("acknowledged"):
            for courier in self._couriers:
                courier.release(episode, muted=self._muted())
            if not self._muted():
                self._reminders.tick()

    def _muted(self) -> bool:
        return bool(self._hub.extra_status.get("muted_until"))

    def _ledger_written(self, trouble: str | None) -> None:
        again, self._ledger_failing = self._ledger_failing, bool(trouble)
        if not trouble:
            self._hub.recover("ledger")
        elif again and not self._hub.journal.trouble:  # If it is the whole disk, that is the queue's fault to raise.
            self._hub.fault("ledger", f"alerts still go out, but a restart may repeat or miss some: {trouble}")


start = Delivery
