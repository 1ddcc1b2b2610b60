"""Find the GPIO chip of the 40-pin header by its label. Its number differs between boards and between kernels."""

import fcntl
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from auricle.common.errors import AuricleError

DEVICES = Path("/dev")
HEADER_LABELS = ("pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835")
"""Of a Pi 5, a Pi 4, and the earlier boards and the Zero."""
_GET_CHIP_INFO = 0x8044B401
"""The ioctl of linux/gpio.h. It fills a name of 32 bytes, a label of 32 and a count of lines."""


@dataclass(frozen=True)
class GpioChip:
    number: int
    label: str
    """Or, in brackets, why it cannot be read."""

    def __str__(self) -> str:
        return f"gpiochip{self.number}, {self.label}"


def header_chip(number: int | None = None) -> GpioChip:
    """Return the chip that `gpio_chip` names, or else the header's. No other is ever taken in its place."""
    if number is not None:
        return _chip(number)
    suffixes = (path.name.removeprefix("gpiochip") for path in DEVICES.glob("gpiochip*") if not path.is_symlink())
    chips = [_chip(number) for number in sorted(int(suffix) for suffix in suffixes if suffix.isdecimal())]
    with suppress(StopIteration):
        return next(chip for label in HEADER_LABELS for chip in chips if chip.label == label)
    found = "; ".join(map(str, chips)) or "there is none"
    raise AuricleError(
        f"no GPIO chip is labelled as a Raspberry Pi's header ({found}): check that this user is in the group gpio, "
        'or set gpio_chip to the header\'s number, or gpio = "mock"'
    )


def _chip(number: int) -> GpioChip:
    try:
        with (DEVICES / f"gpiochip{number}").open("rb", buffering=0) as device:
            info = fcntl.ioctl(device, _GET_CHIP_INFO, bytes(68))
    except OSError as error:
        return GpioChip(number, f"({error.strerror})")
    return GpioChip(number, info[32:64].partition(b"\0")[0].decode(errors="replace"))
