"""Check the LEDs, which are blinked, and the relays, which are never switched."""

import re
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from auricle.common.errors import AuricleError
from auricle.device.bus.control import ask
from auricle.device.doctor.finding import CheckContext, Finding, failed, ok, warning
from auricle.device.gpio.chips import header_chip
from auricle.device.gpio.lights import LedPanel
from auricle.device.gpio.pins import are_mock, open_pins, uses_real_pins
from auricle.device.gpio.wiring import check_wiring, used_lights

BOOT_CONFIG = Path("/boot/firmware/config.txt")


def lights(context: CheckContext) -> Iterator[Finding]:
    settings = context.setup.settings
    check_wiring(settings)  # An LED's pin that is also a relay's must not be blinked.
    if uses_real_pins(settings.gpio):
        try:
            chip = header_chip(settings.gpio_chip)
        except AuricleError as error:
            yield failed(str(error), "`gpiodetect` (package gpiod) lists the chips")
            return
        yield ok(f"the header's pins are on {chip}", chip=chip.number, chip_label=chip.label)
    numbers = used_lights(settings)
    if not numbers:
        yield ok("none is set", blinked=[])
        return
    try:
        if context.daemon:
            names, where = ask(context.setup.state_dir, "blink"), "through the daemon"
        else:
            pins = open_pins(settings.gpio, settings.gpio_chip)
            with closing(LedPanel(numbers, pins)) as leds:
                names = leds.blink_each(0) if are_mock(pins) else leds.blink_each()
            where = "on mock pins, so nothing lit" if are_mock(pins) else "on the GPIO header"
    except AuricleError as error:
        cause = context.daemon["faults"].get("lights") if context.daemon else None
        yield failed(cause or str(error), "see `lights` in docs/troubleshooting.md")
        return
    order = ", ".join(f"{name} (GPIO {numbers[name]})" if name in numbers else name for name in names)
    yield ok(f"blinked in turn {where}: {order}", blinked=names)


def relays(context: CheckContext, boot_config: Path = BOOT_CONFIG) -> Iterator[Finding]:
    """Check each relay's level at boot. Until the daemon starts, only the firmware can hold it off."""
    levels = boot_levels(boot_config.read_text(errors="replace")) if boot_config.exists() else None
    for name, relay in context.setup.settings.relays.items():
        off = "dh" if relay.active_low else "dl"
        line = f"gpio={relay.pin}=op,{off}"
        if levels is None:
            yield ok(f"{name} (GPIO {relay.pin}) was not switched; on a Pi, {boot_config} needs {line}", relay=name)
        elif levels.get(relay.pin or 0) == off:
            yield ok(f"{name} (GPIO {relay.pin}) is held off during boot; it was not switched", relay=name)
        else:
            remedy = f"add the line {line} at the end of {boot_config}"
            yield warning(f"{name} (GPIO {relay.pin}) may switch on while the Pi boots", remedy, relay=name)


def boot_levels(config: str) -> dict[int, str]:
    """Return `dh` or `dl` for each pin that config.txt makes an output. A later line overrules an earlier one."""
    functions: dict[int, str] = {}
    levels: dict[int, str] = {}
    for spans, words in re.findall(r"^\s*gpio=([\d,-]+)=([\w,]+)", config, re.MULTILINE):
        for first, last in re.findall(r"(\d\d?)(?:-(\d\d?))?", spans):
            for pin in range(int(first), int(last or first) + 1):
                for word in words.split(","):
                    if word in ("dh", "dl"):
                        levels[pin] = word
                    elif re.fullmatch(r"ip|op|a\d", word):
                        functions[pin] = word
    return {pin: level for pin, level in levels.items() if functions.get(pin) == "op"}
