"""Put every relay in its safe state when no daemon is there to do it.

The daemon notes which relays it holds, so that they are found even if the settings were edited or broken since.
"""

import logging
from contextlib import suppress
from pathlib import Path

from auricle.common.errors import AuricleError
from auricle.common.files import sealed, unsealed, write_atomically
from auricle.device.config.schema import RelaySettings
from auricle.device.config.setup import Setup
from auricle.device.gpio.pins import open_pins
from auricle.device.gpio.relay import Relay

log = logging.getLogger(__name__)
FILE_NAME = "relays.json"
VERSION = 1
PinChoice = tuple[str, int | None]
"""The settings `gpio` and `gpio_chip`."""


def remember(setup: Setup) -> None:
    relays = {name: [relay.pin, relay.active_low] for name, relay in setup.settings.relays.items()}
    pins = {"gpio": setup.settings.gpio, "gpio_chip": setup.settings.gpio_chip}
    content = sealed({"version": VERSION, **pins, "relays": relays})
    path = setup.state_dir / FILE_NAME
    with suppress(OSError):  # The queue reports a disk that takes nothing, and the settings still name the relays.
        if not path.exists() or path.read_bytes() != content:
            write_atomically(path, content)


def forget(state_dir: Path) -> None:
    with suppress(OSError):
        (state_dir / FILE_NAME).unlink()


def switch_off(setup: Setup) -> list[str]:
    """Drive the relays of the settings and of the last daemon to off, and return their names. It tries them all."""
    chosen: PinChoice = (setup.settings.gpio, setup.settings.gpio_chip)
    wanted = [(chosen, name, relay) for name, relay in setup.settings.relays.items()]
    by_pin = {relay.pin: (gpio, name, relay) for gpio, name, relay in [*wanted, *_remembered(setup.state_dir)]}
    failures = []
    for gpio, name, relay in by_pin.values():
        try:
            Relay(name, relay, open_pins(*gpio)).close()
        except AuricleError as error:
            failures.append(str(error))
    if failures:
        raise AuricleError("; ".join(dict.fromkeys(failures)))
    return [name for _, name, _ in by_pin.values()]


def _remembered(state_dir: Path) -> list[tuple[PinChoice, str, RelaySettings]]:
    path = state_dir / FILE_NAME
    try:
        stored = unsealed(path.read_bytes())
        relays, gpio = stored["relays"].items(), (stored["gpio"], stored.get("gpio_chip"))
        return [(gpio, name, RelaySettings(int(pin), bool(low), "unlimited")) for name, (pin, low) in relays]
    except FileNotFoundError:
        return []
    except (OSError, ValueError, TypeError, KeyError, AttributeError) as error:
        log.warning("%s cannot be read (%s), so only the relays in the settings are switched off", path, error)
        return []
