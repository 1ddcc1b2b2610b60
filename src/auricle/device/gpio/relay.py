"""Drive one relay, within the limit on how long it stays on. Times are monotonic seconds."""

import math

from gpiozero import OutputDevice

from auricle.device.config.schema import RelaySettings
from auricle.device.gpio.pins import Pins, claiming


class Relay:
    """Switch one relay, which starts off. Its owner calls `expire` at `due`."""

    def __init__(self, name: str, settings: RelaySettings, pins: Pins) -> None:
        with claiming(f"pin {settings.pin} (relays.{name})"):
            self._output = OutputDevice(settings.pin, active_high=not settings.active_low, pin_factory=pins)
        self.max_on_s = settings.max_on_s if isinstance(settings.max_on_s, int | float) else math.inf
        self.due = self._limit = math.inf

    @property
    def is_on(self) -> bool:
        return bool(self._output.value)

    def move(self, move: str, now: float, *, pulse_s: float = 0.5) -> None:
        """Switch it. The longest on-time counts from when it went on, so saying "on" again does not extend it."""
        if move == "off" or (move == "toggle" and self.is_on):
            self.off()
            return
        if not self.is_on:
            self._limit = now + self.max_on_s
        self.due = min(self._limit, now + pulse_s) if move == "pulse" else self._limit
        self._output.on()

    def expire(self, now: float) -> bool:
        """Go off if it is time, and return whether the longest on-time, and not a pulse, is what ended."""
        overdue = now >= self.due >= self._limit
        if now >= self.due:
            self.off()
        return overdue

    def off(self) -> None:
        self._output.off()
        self.due = self._limit = math.inf

    def close(self) -> None:
        self.off()
        self._output.close()
