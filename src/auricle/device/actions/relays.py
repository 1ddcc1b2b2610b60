"""The daemon's relays: switched by commands, and switched off by time, by a lasting fault and at exit."""

import logging
import math
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack

from auricle.device.actions import safety
from auricle.device.actions.plan import due_actions
from auricle.device.daemon.hub import Hub
from auricle.device.gpio.pins import open_pins
from auricle.device.gpio.relay import Relay
from auricle.lexicon.events import Record

log = logging.getLogger(__name__)
LASTING_S = 5.0


class Relays:
    """A thread of its own keeps the time, so a relay goes off even if hearing has stalled."""

    def __init__(self, hub: Hub, clock: Callable[[], float] = time.monotonic) -> None:
        self._hub, self._clock = hub, clock
        self._relays: dict[str, Relay] = {}
        self._changed = threading.Condition()
        self._faults_due: dict[str, float] = {}
        self._closing = False
        with ExitStack() as stack:
            if hub.act:
                safety.remember(hub.setup)
                for name, settings in hub.setup.settings.relays.items():
                    self._relays[name] = Relay(name, settings, open_pins(hub.setup.settings.gpio))
                    stack.callback(self._relays[name].close)
            stack.callback(hub.on_event.add(self._on_event))
            self._undo = stack.pop_all()
        hub.requests["relays_off"] = self.all_off
        self._report()
        threading.Thread(target=self._keep_time, name="relays", daemon=True).start()

    def all_off(self) -> list[str]:
        """Returns the names of those that were on."""
        with self._changed:
            were_on = [name for name, relay in self._relays.items() if relay.is_on]
            for relay in self._relays.values():
                relay.off()
            self._report()
        return were_on

    def expire(self) -> None:
        """Switch off whatever is due."""
        notices = []
        with self._changed:
            now = self._clock()
            for name, relay in self._relays.items():
                if relay.expire(now):
                    notices.append(f"{name} went off after its longest on-time, {relay.max_on_s:g} s")
            for cause in [cause for cause, due in self._faults_due.items() if now >= due]:
                del self._faults_due[cause]
                notices += [f"{name} went off because a fault lasts ({cause})" for name in self.all_off()]
            self._report()
        for message in notices:  # Outside the lock, which a publishing thread may be waiting for.
            self._hub.notice("relay", message)

    def close(self) -> None:
        with self._changed:
            self.all_off()
            self._closing = True
            self._relays = {}
            self._undo.close()
            self._changed.notify()
        del self._hub.requests["relays_off"], self._hub.extra_status["relays"]
        if self._hub.act:
            safety.forget(self._hub.setup.state_dir)

    def _on_event(self, record: Record) -> None:
        with self._changed:
            now = self._clock()
            if record["type"] == "fault":
                self._faults_due[record["label"]] = now + LASTING_S
            elif record["type"] == "recovered":
                self._faults_due.pop(record["label"], None)
            for action in due_actions(self._hub, record):
                if relay := self._relays.get(action.relay):
                    relay.move(action.do, now, pulse_s=action.pulse_s)
            self._report()
            self._changed.notify()

    def _report(self) -> None:
        if self._closing:
            return
        before = self._hub.extra_status.get("relays", {})
        self._hub.extra_status["relays"] = states = {name: relay.is_on for name, relay in self._relays.items()}
        for name, is_on in states.items():
            if is_on != before.get(name, False):
                log.info("Relay %s is %s", name, "on" if is_on else "off")

    def _keep_time(self) -> None:
        while True:
            with self._changed:
                if self._closing:
                    return
                dues = [*self._faults_due.values(), *(relay.due for relay in self._relays.values())]
                self._changed.wait(min(min(dues, default=math.inf) - self._clock(), 3600))
            try:
                self.expire()
            except Exception as error:
                self._hub.fault("relay", f"a relay could not be switched off: {error!r}")
                time.sleep(1)
            else:
                self._hub.recover("relay")


start = Relays
