"""Work out which pins the settings use, without loading gpiozero."""

from dataclasses import asdict

from auricle.common.errors import UsageError
from auricle.device.config.schema import Settings
from auricle.device.modes.table import SPEECH, groups
from auricle.lexicon.events import NEEDS


def used_lights(settings: Settings) -> dict[str, int]:
    """Return the pin of each LED that the chosen modes can light."""
    names = ["listening", "fault"]
    names += ["crying", *NEEDS] if "cry" in groups(settings) else []
    names += ["command"] if SPEECH in groups(settings) else []
    return {name: pin for name in names if (pin := getattr(settings.lights, name)) != "off"}


def used_buttons(settings: Settings) -> dict[str, int]:
    return {name: pin for name, pin in asdict(settings.buttons).items() if pin != "off" and "cry" in settings.modes}


def check_wiring(settings: Settings) -> None:
    """Refuse two uses of one pin."""
    uses = {f"lights.{name}": pin for name, pin in used_lights(settings).items()}
    uses |= {f"buttons.{name}": pin for name, pin in used_buttons(settings).items()}
    uses |= {f"relays.{name}.pin": relay.pin for name, relay in settings.relays.items() if relay.pin is not None}
    users: dict[int, str] = {}
    for key, pin in uses.items():
        if (first := users.setdefault(pin, key)) != key:
            raise UsageError(f'{first} and {key} both use pin {pin}: move one, or set an LED or button to "off"')
