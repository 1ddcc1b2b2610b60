"""Show the daemon's state on LEDs."""

import logging
import os
import threading
import time
from collections.abc import Collection
from contextlib import ExitStack

from gpiozero import LED

from auricle.device.bus.hub import Hub
from auricle.device.bus.service import Service
from auricle.device.gpio.pins import Pins, are_mock, claiming, open_pins
from auricle.device.gpio.wiring import used_lights
from auricle.lexicon.events import Record

log = logging.getLogger(__name__)
FLASH_S = 0.6
BLINK_S = 0.24
"""While a question is open, the `command` LED is on for this long and then off for as long."""
_COLOURS = {"listening": 32, "crying": 33, "fault": 31}


class LedPanel:
    """Drive LEDs by name. All are off to begin with."""

    def __init__(self, numbers: dict[str, int], pins: Pins) -> None:
        self._leds = {}
        with ExitStack() as stack:
            for name, number in numbers.items():
                with claiming(f"pin {number} (lights.{name})"):
                    self._leds[name] = stack.enter_context(LED(number, pin_factory=pins))
            self.close = stack.pop_all().close

    def show(self, lit: Collection[str]) -> None:
        for name, led in self._leds.items():
            led.value = name in lit

    def levels(self) -> dict[str, bool]:
        """Read back whether each pin is high."""
        return {name: bool(led.pin.state) for name, led in self._leds.items()}

    def blink_each(self, on_s: float = 0.4) -> list[str]:
        """Light each in turn, and return their names in that order."""
        for name in self._leds:
            self.show([name])
            time.sleep(on_s)
        self.show([])
        return list(self._leds)


def drawing(levels: dict[str, bool], *, colour: bool) -> str:
    def lamp(name: str) -> str:
        return f"\x1b[1;{_COLOURS.get(name, 36)}m● {name}\x1b[0m" if colour else f"● {name}"

    return "LEDs  " + "  ".join(lamp(name) if high else f"○ {name}" for name, high in levels.items())


class LightService(Service):
    """Keep the LEDs showing the hub's state. While alerts are muted, `listening` blinks. An alarm lights them all.

    `command` flashes for a command, blinks while a question is open, and stays lit while sound leaves the device.
    """

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        pins = open_pins(hub.setup.settings.gpio, hub.setup.settings.gpio_chip)
        self._drawn = are_mock(pins)
        self._names = used_lights(hub.setup.settings)
        self._lights = LedPanel(self._names, pins)
        self._lock = threading.Lock()
        self._flash_until_s = 0.0
        self._asked_s: float | None = None
        self._shown: tuple[set[str], bool] = (set(), False)
        self._removers = [
            hub.on_event.add(self._on_event),
            hub.on_sound.add(lambda _: self._update()),
            hub.on_change.add(lambda _: self._update()),
        ]
        hub.requests.light_control = self
        self._update()

    def close(self) -> None:
        for remove in self._removers:
            remove()
        self._hub.requests.light_control = None
        with self._lock:
            self._lights.show([])
            self._lights.close()

    def _on_event(self, record: Record) -> None:
        if record["type"] in ("command", "wake"):
            self._flash_until_s = self._hub.position_s + FLASH_S
        elif record["type"] == "question":
            self._asked_s = self._hub.position_s
        self._update()

    def _command_is_lit(self) -> bool:
        """The recognizer's readings say whether it still waits. A question that was never shown blinks nothing."""
        hub, asked_s = self._hub, self._asked_s
        if hub.sending_sound:
            return True
        if asked_s is not None and hub.position_s > asked_s + BLINK_S and "answer_within_s" not in hub.readings:
            self._asked_s = None
        elif asked_s is not None and not hub.commands_paused:
            return hub.listening and int((hub.position_s - asked_s) / BLINK_S) % 2 == 0
        return hub.listening and hub.position_s < self._flash_until_s

    def _update(self) -> None:
        if not self._lock.acquire(blocking=False):  # They are being blinked, and the next block puts them right.
            return
        try:
            hub = self._hub
            states = {
                "listening": hub.listening,
                "crying": bool(hub.episode or hub.sustained or hub.alerts.short_sound),
                "fault": bool(hub.faults),
            }
            states |= {"command": self._command_is_lit(), hub.need or "": True}
            lit, muted = {name for name, on in states.items() if on}, bool(hub.muted_until)
            if hub.alerts.alarm:
                lit, muted = set(self._names), False
            if (lit, muted) != self._shown:
                before, was_muted, self._shown = self._lights.levels(), self._shown[1], (lit, muted)
                self._lights.show(lit)
                if self._drawn and ((levels := self._lights.levels()), muted) != (before, was_muted):
                    colour = os.isatty(2) and "NO_COLOR" not in os.environ
                    log.info("%s%s", drawing(levels, colour=colour), "  (muted)" if muted else "")
            elif muted:
                self._lights.show(lit - {"listening"} if int(hub.position_s) % 2 else lit)
        finally:
            self._lock.release()

    def levels(self) -> dict[str, bool]:
        return self._lights.levels()

    def blink(self) -> list[str]:
        with self._lock:
            names = self._lights.blink_each()
            self._lights.show(self._shown[0])
        return names
