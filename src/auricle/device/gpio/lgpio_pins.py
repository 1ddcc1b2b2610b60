"""Drive lgpio pins in a way that a relay can trust.

gpiozero claims an output low and only then writes its level, which clicks an active-low relay on. It also leaves a
closed pin floating.
"""

import lgpio
from gpiozero.pins.lgpio import LGPIOFactory, LGPIOPin
from gpiozero.pins.local import LocalPiFactory


class SteadyPin(LGPIOPin):  # type: ignore[misc]
    """Claim an output at its level in one step, and never leave it floating."""

    _rest: bool | None = None

    def output_with_state(self, state: bool) -> None:
        self._rest = bool(state)
        lgpio.gpio_claim_output(self.factory._handle, self._number, int(self._rest))

    def input_with_pull(self, pull: str) -> None:
        self._rest = None
        super().input_with_pull(pull)

    def close(self) -> None:
        """Put an output back to the level at which it began. It stays driven while the process lives."""
        if self._rest is None:
            super().close()
        elif self.factory._handle is not None:
            lgpio.gpio_write(self.factory._handle, self._number, int(self._rest))


class SteadyFactory(LGPIOFactory):  # type: ignore[misc]
    """Give steady pins on the chip that it is told. Some releases of gpiozero ignore that argument, and guess."""

    def __init__(self, chip: int) -> None:
        LocalPiFactory.__init__(self)
        self._handle, self._chip, self.pin_class = lgpio.gpiochip_open(chip), chip, SteadyPin
