"""Which pins the settings use."""

from dataclasses import asdict

from auricle.device.modes import GROUPS, SPEECH
from auricle.device.settings.schema import Settings
from auricle.lexicon.errors import UsageError
from auricle.lexicon.events import NEEDS


def used_lights(settings: Settings) -> dict[str, int]:
    """The pin of each LED that the chosen modes can light."""
    groups = {GROUPS[mode] for mode in settings.modes}
    names = ["listening", "fault"]
    names += ["crying", *NEEDS] if "cry" in groups else []
    names += ["command"] if SPEECH in groups else []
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
