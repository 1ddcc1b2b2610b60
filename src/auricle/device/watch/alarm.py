"""Wake the parent: a speaker, and a buzzer and LEDs where there are pins."""

import logging
import os
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack

from auricle.device.audio.speaker import notes, play
from auricle.device.watch.rooms import Alarm, Room
from auricle.device.watch.settings import WatchPins
from auricle.dsp import Samples
from auricle.lexicon.errors import AuricleError
from auricle.lexicon.threads import StartThread

log = logging.getLogger(__name__)
SOUNDS: dict[Alarm, Samples] = {"cry": notes([660, 880, 1100, 0, 0], 0.2), "fault": notes([1400, 990, 0], 0.3)}
"""As on the page: three rising notes for a cry, and two harsh ones for a fault."""
_GREETING = notes([880], 0.15, level=0.3)


class Siren:
    """Repeat the sound of an alarm on a thread. It beeps once at the start, so that a dead speaker shows by day."""

    def __init__(self, speaker: str, start_thread: StartThread) -> None:
        self.trouble: str | None = None
        self._speaker = speaker
        self._alarm: Alarm | None = None
        self._due = threading.Event()
        if speaker != "off":
            start_thread("siren", self._run)

    def sound(self, alarm: Alarm | None) -> None:
        self._alarm = alarm
        if alarm:
            self._due.set()
        else:
            self._due.clear()

    def _run(self) -> None:
        self._play(_GREETING)
        while self._due.wait():
            began = time.monotonic()
            if (alarm := self._alarm) and not self._play(SOUNDS[alarm]) and os.isatty(2):
                os.write(2, b"\a")
            time.sleep(max(0.0, began + 1 - time.monotonic()))

    def _play(self, samples: Samples) -> bool:
        try:
            play(samples, self._speaker)
        except AuricleError as error:
            if not self.trouble:
                log.warning("The alarm cannot be heard: %s", error)
            self.trouble = str(error)
            return False
        if self.trouble:
            log.info("The speaker works again")
        self.trouble = None
        return True


class AlarmPins:
    """Drive the LEDs and the buzzer, and call `pressed` for the button."""

    def __init__(self, pins: WatchPins, pressed: Callable[[], None]) -> None:
        from gpiozero import Button

        from auricle.device.gpio.lights import LedPanel
        from auricle.device.gpio.pins import claiming, open_pins

        numbers, factory = pins.used(), open_pins("auto", pins.chip)
        with ExitStack() as stack:
            if (number := numbers.pop("button", None)) is not None:
                with claiming(f"pin {number} (pins.button)"):
                    self._button = stack.enter_context(Button(number, bounce_time=0.05, pin_factory=factory))
                self._button.when_pressed = lambda: pressed()
            self._outputs = LedPanel(numbers, factory)
            stack.callback(self._outputs.close)
            self.close = stack.pop_all().close

    def show(self, rooms: Sequence[Room], alarm: Alarm | None, now: float) -> None:
        faulty = any(room.faults for room in rooms)
        states = {
            "listening": not faulty and all(room.heard for room in rooms),
            "crying": any(room.sounding for room in rooms),
            "fault": faulty,
            "buzzer": alarm is not None and now % (1 if alarm == "cry" else 2) < 0.5,
        }
        self._outputs.show([name for name, on in states.items() if on])
