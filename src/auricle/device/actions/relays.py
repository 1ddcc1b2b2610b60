"""Switch relays on command, and off by time, at exit, or once a fault keeps an "off" from being heard."""

import logging
import math
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack

from auricle.common.errors import UsageError
from auricle.device.actions import safety
from auricle.device.actions.plan import due_actions
from auricle.device.bus.faults import STOPS_RELAYS
from auricle.device.bus.hub import Hub
from auricle.device.bus.service import Service
from auricle.device.gpio.pins import open_pins
from auricle.device.gpio.relay import Relay
from auricle.lexicon.events import Record

log = logging.getLogger(__name__)
LASTING_S = 5.0


class RelayService(Service):
    """Drive the relays. A thread of its own keeps the time, so a relay goes off even if hearing has stalled."""

    def __init__(self, hub: Hub, clock: Callable[[], float] | None = None) -> None:
        super().__init__(hub)
        self._clock = clock or time.monotonic
        self._relays: dict[str, Relay] = {}
        self._changed = threading.Condition()
        self._faults_due: dict[str, float] = {}
        self._closing = False
        with ExitStack() as stack:
            if hub.act:
                safety.remember(hub.setup)
                for name, settings in hub.setup.settings.relays.items():
                    self._relays[name] = Relay(
                        name, settings, open_pins(hub.setup.settings.gpio, hub.setup.settings.gpio_chip)
                    )
                    stack.callback(self._relays[name].close)
            stack.callback(hub.on_event.add(self._on_event))
            self._undo = stack.pop_all()
        hub.requests.relay_control = self
        self._report()
        hub.threads.start("relays", self._keep_time)

    def switch(self, name: str, on: bool) -> None:
        with self._changed:
            if name not in self._relays:
                known = name in self._hub.setup.settings.relays
                raise UsageError("a file switches no relay without --act" if known else f'there is no relay "{name}"')
            self._relays[name].move("on" if on else "off", self._clock())
            self._report()
            self._changed.notify()
        self._hub.tell_change()

    def all_off(self) -> list[str]:
        """Switch every relay off, and return the names of those that were on."""
        with self._changed:
            were_on = self._switch_all_off()
        self._hub.tell_change()
        return were_on

    def expire(self) -> None:
        """Switch off whatever is due."""
        notices, before = [], self._hub.relays
        with self._changed:
            now = self._clock()
            for name, relay in self._relays.items():
                if relay.expire(now):
                    notices.append(f"{name} went off after its longest on-time, {relay.max_on_s:g} s")
            for cause in [cause for cause, due in self._faults_due.items() if now >= due]:
                del self._faults_due[cause]
                notices += [f"{name} went off because a fault lasts ({cause})" for name in self._switch_all_off()]
            self._report()
        for message in notices:  # Outside the lock, which a publishing thread may be waiting for.
            self._hub.notice("relay", message)
        if self._hub.relays != before:
            self._hub.tell_change()

    def close(self) -> None:
        with self._changed:
            self._switch_all_off()
            self._closing = True
            self._relays = {}
            self._undo.close()
            self._changed.notify()
        self._hub.requests.relay_control, self._hub.relays = None, {}
        self._hub.recover("relay")
        if self._hub.act:
            safety.forget(self._hub.setup.state_dir)

    def _switch_all_off(self) -> list[str]:
        were_on = [name for name, relay in self._relays.items() if relay.is_on]
        for relay in self._relays.values():
            relay.off()
        self._report()
        return were_on

    def _on_event(self, record: Record) -> None:
        with self._changed:
            now = self._clock()
            if record["type"] == "fault" and record["label"] in STOPS_RELAYS:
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
        before = self._hub.relays
        self._hub.relays = states = {name: relay.is_on for name, relay in self._relays.items()}
        for name, is_on in states.items():
            if is_on != before.get(name, False):
                log.info("Relay %s is %s", name, "on" if is_on else "off")

    def _keep_time(self) -> None:
        while True:
            with self._changed:
                if self._closing:
                    return
                dues = [*self._faults_due.values(), *(relay.due for relay in self._relays.values())]
                due = min(dues, default=math.inf)
                self._changed.wait(min(due - self._clock(), 3600) if due < math.inf else None)
            try:
                self.expire()
            except Exception as error:
                self._hub.fault("relay", f"a relay could not be switched off: {error!r}")
                time.sleep(1)
            else:
                self._hub.recover("relay")
