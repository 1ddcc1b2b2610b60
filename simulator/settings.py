"""Keep the device's settings, and change them as its page does. The phone is a sink that only the page has set."""

from dataclasses import dataclass, replace
from pathlib import Path
from random import Random

from auricle.device.config.load import load_layers
from auricle.device.config.page_settings import SINKS, Layers, ListEntry, Stored, storing, with_entries, with_value
from auricle.device.config.schema import Settings
from auricle.device.config.setup import Setup
from simulator.ringing import AFTER_S, PARTNER

RELAY_PIN, MAX_ON_S = 17, 600.0
URLS = {"hook": "http://far.invalid/hook", "phone": "phone://far.invalid", "spare": "http://far.invalid/spare"}
"""No connection is made: the kinds of sink are stand-ins."""
_FILE = f"""
modes = ["cry", "command"]
gpio = "mock"
max_events = 300
relays.heater = {{ pin = {RELAY_PIN}, max_on_s = {MAX_ON_S} }}
commands = [{{ name = "on", relay = "heater", do = "on" }}, {{ name = "off", relay = "heater", do = "off" }}]
delivery.sinks = [
    {{ name = "hook", url = "{URLS["hook"]}" }},
    {{ name = "{PARTNER}", url = "phone://partner.invalid", after_s = {AFTER_S} }},
]
"""
REFUSED_WAKE = "unsayable"
_CHOICES = {
    "room": ("Nursery", "Attic"),
    "has_spare": (False, True),
    "mute_minutes": (15, 30),
    "end_after_s": (12.0, 8.0),
    "wake": ("", "hello", REFUSED_WAKE),
}


@dataclass(frozen=True)
class PageChoices:
    """What is set on the page. The stand-in recognizers are replaced when `end_after_s` or `wake` changes."""

    room: str = "Nursery"
    has_spare: bool = False
    mute_minutes: float = 15
    end_after_s: float = 12.0
    wake: str = ""

    @classmethod
    def of(cls, settings: Settings) -> "PageChoices":
        delivery = settings.delivery
        spare = "spare" in delivery.named()
        return cls(settings.room, spare, delivery.mute_minutes, settings.cry.end_after_s, settings.speech.wake)

    def changed(self, random: Random) -> "PageChoices":
        keys = random.sample(list(_CHOICES), random.choice((1, 1, 2, len(_CHOICES))))
        return replace(self, **{key: random.choice(_CHOICES[key]) for key in keys})

    def stored(self, layers: Layers) -> Stored:
        values = {"room": self.room, "delivery.mute_minutes": self.mute_minutes}
        for key, value in (values | {"cry.end_after_s": self.end_after_s, "speech.wake": self.wake}).items():
            layers = replace(layers, stored=with_value(layers, key, value))
        own = [{"name": name, "url": URLS[name]} for name in ("phone", "spare")[: 1 + self.has_spare]]
        return with_entries(layers, SINKS, [*layers.entries(SINKS)[:2], *(ListEntry(None, sink) for sink in own)])


class SettingsFiles:
    """The settings file, which is not on the card, and what the page's may hold by now."""

    def __init__(self, root: Path, state_dir: Path) -> None:
        self._path = root / "auricle.toml"
        self._path.write_text(_FILE)
        self.possible = {PageChoices()}
        """A save that was cut short may have been stored or not."""
        layers = self.load(state_dir).layers
        assert layers
        with storing(state_dir, PageChoices().stored(layers)):
            pass

    def load(self, state_dir: Path) -> Setup:
        return replace(load_layers(self._path, {}, state_dir), daemon=True, live=True)
