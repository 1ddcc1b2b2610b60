"""Choose real pins or mock ones."""

import logging
import os
from collections.abc import Iterator
from contextlib import chdir, contextmanager, suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from gpiozero.pins.mock import MockFactory, MockPin

from auricle.common.errors import AuricleError, import_extra
from auricle.device.gpio.chips import header_chip

log = logging.getLogger(__name__)
BOARD = Path("/proc/device-tree/model")
Pins = Any
"""A gpiozero pin factory."""


def open_pins(choice: str, chip: int | None = None) -> Pins:
    """Return the pins for the settings `gpio` and `gpio_chip`. Real ones that fail never become mock ones."""
    return _real_pins(chip) if uses_real_pins(choice) else _mock_pins()


def uses_real_pins(choice: str) -> bool:
    if choice == "auto":
        choice = os.environ.get("GPIOZERO_PIN_FACTORY", "").lower() or ("lgpio" if _on_a_pi() else "mock")
    if choice not in ("mock", "lgpio"):
        raise AuricleError(f'GPIOZERO_PIN_FACTORY is "{choice}", and Auricle drives pins only through lgpio: unset it')
    return choice == "lgpio"


def are_mock(pins: Pins) -> bool:
    return isinstance(pins, MockFactory)


@contextmanager
def claiming(what: str) -> Iterator[None]:
    """Turn the many unrelated errors of gpiozero and lgpio into one that names the pin and the remedy."""
    try:
        yield
    except AuricleError:
        raise
    except Exception as error:
        remedy = 'check that this user is in the group gpio and that no other program has the pin, or set gpio = "mock"'
        raise AuricleError(f"{what} cannot be opened ({error}): {remedy}") from error


def _on_a_pi() -> bool:
    with suppress(OSError):
        return b"Raspberry Pi" in BOARD.read_bytes()
    return False


class _ForgetfulPin(MockPin):  # type: ignore[misc]
    """Keep only a mock pin's latest changes. Keeping them all would be a leak over months."""

    def _change_state(self, value: bool) -> bool:
        del self.states[:-100]
        return bool(super()._change_state(value))


@cache
def _mock_pins() -> Pins:
    log.info("Using mock pins: no GPIO is driven, and the LEDs are drawn here")
    return MockFactory(pin_class=_ForgetfulPin)


@cache
def _real_pins(chip: int | None) -> Pins:
    with claiming("GPIO"):
        with TemporaryDirectory() as folder, chdir(folder):  # Importing lgpio makes a FIFO in the working directory.
            import_extra("lgpio", extra="gpio", purpose="GPIO")
        from auricle.device.gpio.lgpio_pins import SteadyFactory

        return SteadyFactory(header_chip(chip).number)
