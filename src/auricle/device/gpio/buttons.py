"""Take feedback from buttons: each names the need of the latest cry."""

from contextlib import ExitStack
from functools import partial

from gpiozero import Button

from auricle.common.errors import AuricleError
from auricle.device.bus.hub import Hub
from auricle.device.bus.service import Service
from auricle.device.gpio.pins import claiming, open_pins
from auricle.device.gpio.wiring import used_buttons
from auricle.device.modes.cry.teaching import give_feedback

BOUNCE_S = 0.05


class ButtonService(Service):
    """Teach the monitor from each press, and tell what it learnt as a notice."""

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        pins = open_pins(hub.setup.settings.gpio, hub.setup.settings.gpio_chip)
        with ExitStack() as stack:
            for name, number in used_buttons(hub.setup.settings).items():
                with claiming(f"pin {number} (buttons.{name})"):
                    button = stack.enter_context(Button(number, bounce_time=BOUNCE_S, pin_factory=pins))
                    button.when_pressed = partial(self._pressed, name.replace("_", "-"))
            self._buttons = stack.pop_all()

    def close(self) -> None:
        self._buttons.close()

    def _pressed(self, label: str, _button: object = None) -> None:
        """Teach the label. gpiozero calls this on a thread of its own."""
        try:
            answer = give_feedback(self._hub.setup, None, label)
        except AuricleError as error:
            answer = f"the {label} button taught nothing: {error}"
        self._hub.notice("feedback", answer)
