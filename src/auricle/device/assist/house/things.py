"""Describe a house, say what each thing in it can do, and keep the last known one."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path

from auricle.common.errors import DamagedError
from auricle.common.files import naming_file, read_bounded, sealed, signature, unsealed, write_atomically

FILE_NAME = "house.json"
MAX_FILE_BYTES = 1 << 24

_SWITCHED = ("light", "switch", "fan", "media_player", "input_boolean", "climate")
_SHARED = {
    **dict.fromkeys(_SWITCHED, ("switched",)),
    **dict.fromkeys(("light", "switch", "fan"), ("switched", "on_or_off")),
    **dict.fromkeys(("cover", "valve"), ("opened",)),
    "input_button": ("button",),
}
"""What the things of several domains can do alike."""
_FEATURE_BITS = {
    "climate": {"thermostat": 1},
    "cover": {"position": 4},
    "valve": {"position": 4},
    "fan": {"speed": 1},
    "media_player": {"pause": 1, "volume": 4, "mute": 8, "previous": 16, "next": 32, "volume_step": 4 | 1024},
    "vacuum": {"dock": 16},
}
"""The bits of Home Assistant's `supported_features`."""
_COLOR_MODES = frozenset(("hs", "xy", "rgb", "rgbw", "rgbww"))
_OPENINGS = ("door", "garage_door", "opening", "window")
_PRESENCES = ("motion", "occupancy", "presence")


@dataclass(frozen=True)
class Thing:
    """An entity that is exposed to Assist. Its `names` are its own and its aliases, as Home Assistant spells them."""

    entity_id: str
    names: tuple[str, ...]
    features: int = 0
    color_modes: tuple[str, ...] = ()
    device_class: str = ""
    area_names: tuple[str, ...] = ()

    @property
    def domain(self) -> str:
        return self.entity_id.partition(".")[0]

    def abilities(self) -> set[str]:
        """Name its domain and what it can do, as the built-in sentences ask for them."""
        domain, modes = self.domain, set(self.color_modes)
        able = {name: bool(self.features & bits) for name, bits in _FEATURE_BITS.get(domain, {}).items()}
        if domain == "light":
            able["brightness"] = bool(modes - {"onoff", "unknown"})
            able["color"] = bool(modes & _COLOR_MODES)
            able["warmth"] = able["color"] or "color_temp" in modes
        elif domain == "binary_sensor":
            able["opening"] = self.device_class in (*_OPENINGS, "")
            able["presence"] = self.device_class in _PRESENCES
            able["triggered"] = self.device_class not in _OPENINGS
        able["temperature"] = domain == "climate" or (domain, self.device_class) == ("sensor", "temperature")
        return {domain, *_SHARED.get(domain, ()), *(name for name, can in able.items() if can)}


@dataclass(frozen=True)
class House:
    """What can be spoken of. `areas` and `floors` hold aliases too, and `triggers` the automations' sentences."""

    things: tuple[Thing, ...] = ()
    areas: tuple[str, ...] = ()
    floors: tuple[str, ...] = ()
    triggers: tuple[str, ...] = ()

    def summary(self) -> str:
        counts = {"thing": self.things, "area name": self.areas, "floor name": self.floors, "trigger": self.triggers}
        return ", ".join(f"{len(items)} {word}{'s' * (len(items) != 1)}" for word, items in counts.items())

    def remembering(self, earlier: "House") -> "House":
        """Let each media player keep the features that it has had, since many state them only while they play."""
        had = {thing.entity_id: thing.features for thing in earlier.things if thing.domain == "media_player"}
        things = (replace(thing, features=thing.features | had.get(thing.entity_id, 0)) for thing in self.things)
        return replace(self, things=tuple(things))


def store_house(state_dir: Path, house: House) -> None:
    with naming_file(path := state_dir / FILE_NAME):
        write_atomically(path, sealed(asdict(house)))


def stored_house(state_dir: Path) -> House | None:
    """Return the last known house, or None if there is none. A file that cannot be read is a DamagedError."""
    if signature(path := state_dir / FILE_NAME) is None:
        return None
    try:
        table = unsealed(read_bounded(path, MAX_FILE_BYTES))
        things = (
            Thing(**thing | {key: tuple(thing[key]) for key in ("names", "color_modes", "area_names")})
            for thing in table["things"]
        )
        return House(tuple(things), *(tuple(table[key]) for key in ("areas", "floors", "triggers")))
    except (ValueError, LookupError, TypeError) as error:
        raise DamagedError(f"{path} is damaged ({error})") from error
