"""lgpio pins that a relay can trust.

gpiozero claims an output low and only then writes its level, which clicks an active-low relay on. It also leaves a
closed pin floating.
"""

import lgpio
from gpiozero.pins.lgpio import LGPIOFactory, LGPIOPin


class SteadyPin(LGPIOPin):  # type: ignore[misc]
    _rest: bool | None = None

    def output_with_state(self, state: bool) -> None:
        self._rest = bool(state)
        lgpio.gpio_claim_output(self.factory._handle, self._number, int(self._rest))

    def input_with_pull(self, pull: str) -> None:
        self._rest = None
        super().input_with_pull(pull)

    def close(self) -> None:
        """An output goes back to the level at which it began, and stays driven while the process lives."""
        if self._rest is None:
            super().close()
        elif self.factory._handle is not None:
            lgpio.gpio_write(self.factory._handle, self._number, int(self._rest))


def steady_pins() -> LGPIOFactory:
    pins = LGPIOFactory()
    pins.pin_class = SteadyPin
    return pins
