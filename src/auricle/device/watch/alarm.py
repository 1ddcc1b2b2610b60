"""Wake the parent: a speaker, and a buzzer and LEDs where there are pins."""

import logging
import os
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack

from auricle.common.errors import AuricleError
from auricle.common.threads import StartThread
from auricle.device.audio.speaker import notes, play
from auricle.device.config.watch import WatchPins
from auricle.device.watch.rooms import Alarm, Room, own_event
from auricle.dsp import Samples
from auricle.lexicon.events import Record

log = logging.getLogger(__name__)
SOUNDS: dict[Alarm, Samples] = {
    "alarm": notes([520, 1560] * 5, 0.1),
    "cry": notes([660, 880, 1100, 0, 0], 0.2),
    "fault": notes([1400, 990, 0], 0.3),
}
"""A warble for an alarm and, as on the page, three rising notes for a cry and two harsh ones for a fault."""
CHECK_S = 30.0
_SILENCE = notes([0], 0.05)
_GREETING = notes([880], 0.15, level=0.3)


class Siren:
    """Repeat the sound of an alarm on a thread, and `show` the fault `speaker` and its end.

    It beeps at the start and then plays silence now and then, so that a dead speaker shows before it is needed.
    """

    def __init__(self, speaker: str, start_thread: StartThread, show: Callable[[Record], None]) -> None:
        self.trouble: str | None = None
        self._speaker, self._show = speaker, show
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
        while True:
            if not self._due.wait(CHECK_S):
                self._play(_SILENCE)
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
                self._show(own_event("speaker", f"the alarm cannot be heard: {error}", "parent unit"))
            self.trouble = str(error)
            return False
        if self.trouble:
            log.info("The speaker works again")
            self._show(own_event("speaker", None, "parent unit"))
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

    def show(self, rooms: Sequence[Room], alarm: Alarm | None, now: float, *, speaker_fails: bool = False) -> None:
        faulty = speaker_fails or any(room.faults for room in rooms)
        states = {
            "listening": not faulty and all(room.heard for room in rooms),
            "crying": any(room.sounding or room.alarm for room in rooms),
            "fault": faulty,
            "buzzer": alarm == "alarm" or (alarm is not None and now % (1 if alarm == "cry" else 2) < 0.5),
        }
        self._outputs.show([name for name, on in states.items() if on])
