"""Describe the device to Home Assistant: its entities, the state that they read, and the requests that they send."""

import logging
import re
import zlib
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from auricle import __version__
from auricle.common.errors import AuricleError
from auricle.common.files import read_bounded, write_atomically
from auricle.device.bus.requests import Requests
from auricle.device.bus.status import Status
from auricle.device.config.schema import Settings
from auricle.device.config.setup import Setup
from auricle.device.delivery.sinks.base import device_id
from auricle.device.modes.table import SPEECH, groups
from auricle.lexicon.events import NEEDS, UNSURE

log = logging.getLogger(__name__)
COMMAND_TYPES = ("command", "text")
NO_NEED = "quiet"
"""Home Assistant reads `none`, in any case, as unknown."""
ANNOUNCED_FILE = "announced"
"""In the state directory: `PLATFORM/KEY` of each entity that has been announced, one a line."""
_REMEMBERED = 128
_SWITCHED = {"ON": True, "OFF": False}
Entity = tuple[str, str]
"""A platform, and a key within the device."""


def state(status: Status) -> dict[str, Any]:
    """Return the payload of the `state` topic. A device that does not hear shows a fault, even if it knows no cause."""
    hearing = status.listening or status.starting
    return {
        "crying": status.crying,
        "need": (status.need or UNSURE) if status.crying else NO_NEED,
        "acknowledged": status.acknowledged,
        "fault": bool(status.faults) or not hearing,
        "faults": status.faults,
        "listening": hearing,
        "muted": bool(status.muted_until),
        "muted_until": status.muted_until,
        "name": status.name,
        "room": status.room,
        "episode": status.episode,
        "sustained": status.sustained,
        "short_sound": status.short_sound,
        "alarm": status.alarm,
        "alarm_id": status.alarm_id,
        "modes": status.modes,
        "commands_paused": status.commands_paused,
        "relays": {relay_id(name): on for name, on in status.relays.items()},
    }


def obey(requests: Requests, entity: str, word: str) -> None:
    """Carry out what was published on `ENTITY/set`. `word` is the payload in capitals."""
    try:
        if entity == "acknowledge":
            requests.acknowledge()
        elif entity == "mute" and word == "OFF":
            requests.unmute()
        elif entity == "mute":
            requests.mute(None if word == "ON" else float(word))
        elif entity == "pause":
            requests.pause_commands(_SWITCHED[word])
        elif entity.startswith("relay/"):
            names = {f"relay/{relay_id(name)}": name for name in requests.status().relays}
            requests.switch_relay(names[entity], _SWITCHED[word])
    except (KeyError, ValueError):
        log.warning("MQTT: a switch that exists takes ON or OFF, and mute/set a number of minutes too")
    except AuricleError as error:
        log.warning("MQTT: a request was refused: %s", error)


def relay_id(name: str) -> str:
    """Spell a relay's name in `a-z0-9_`. A digest stands for what cannot be, and tells `Fan` from `fan`."""
    plain = "_".join(re.findall("[a-z0-9]+", name.lower()))[:48].strip("_")
    return name if name and plain == name else f"{plain}_{zlib.crc32(name.encode()):08x}".lstrip("_")


def announcements(setup: Setup, base: str, prefix: str) -> dict[str, dict[str, Any]]:
    """Return each entity's configuration, by its discovery topic. An empty one removes the entity."""
    settings = setup.settings
    node = device_id(settings)
    title = f"{settings.name} {settings.room}".strip() or "Auricle"
    device = {"identifiers": [f"auricle_{node}"], "name": title, "model": "Auricle", "sw_version": __version__}
    shared = {
        "availability_topic": f"{base}/availability",
        "device": device | ({"suggested_area": settings.room} if settings.room else {}),
        "origin": {"name": "Auricle", "sw_version": __version__},
    }
    entities = _entities(settings, base)
    found: dict[str, dict[str, Any]] = {
        f"{prefix}/{platform}/{node}/{key}/config": {} for platform, key in _gone(setup, entities)
    }
    for (platform, key), entity in entities.items():
        # Home Assistant takes the default only for an entity that is new to it. Without one it puts the area first.
        ids = {"unique_id": f"auricle_{node}_{key}", "default_entity_id": f"{platform}.{node}_{key}"}
        found[f"{prefix}/{platform}/{node}/{key}/config"] = ids | entity | shared
    return found


def _gone(setup: Setup, present: Iterable[Entity]) -> set[Entity]:
    """Return the entities that earlier settings had, which a broker would retain for ever, and note the present."""
    path, known = setup.state_dir / ANNOUNCED_FILE, []
    with suppress(AuricleError):
        known = re.findall(r"(?m)^(\w+)/(\w+)$", read_bounded(path, 1 << 16).decode("ascii", "replace"))
    if new := [entity for entity in present if entity not in known]:
        with suppress(OSError):
            write_atomically(path, "".join(f"{kind}/{key}\n" for kind, key in [*known, *new][-_REMEMBERED:]).encode())
    return set(known) - set(present)


def _entities(settings: Settings, base: str) -> dict[Entity, dict[str, Any]]:
    def switched_by(key: str) -> dict[str, str]:
        return {"state_topic": f"{base}/state", "value_template": f"{{{{ 'ON' if value_json.{key} else 'OFF' }}}}"}

    def showing(key: str) -> dict[str, str]:
        template = f"{{{{ {{'{key}': value_json.{key}}} | tojson }}}}"
        return {"json_attributes_topic": f"{base}/state", "json_attributes_template": template}

    entities: dict[Entity, dict[str, Any]] = {
        ("binary_sensor", "crying"): {"name": "Crying", "device_class": "sound", **switched_by("crying")},
        ("binary_sensor", "fault"): {
            "name": "Fault",
            "device_class": "problem",
            **switched_by("fault"),
            **showing("faults"),
        },
        ("sensor", "need"): {
            "name": "Need",
            "device_class": "enum",
            "options": [NO_NEED, UNSURE, *NEEDS],
            "state_topic": f"{base}/state",
            "value_template": "{{ value_json.need }}",
        },
        ("sensor", "level"): {
            "name": "Sound level",
            "state_topic": f"{base}/level",
            "unit_of_measurement": "dBFS",
            "state_class": "measurement",
            "icon": "mdi:waveform",
        },
        ("event", "command"): {"name": "Command", "state_topic": f"{base}/command", "event_types": [*COMMAND_TYPES]},
        ("switch", "mute"): {
            "name": "Mute",
            "command_topic": f"{base}/mute/set",
            "icon": "mdi:bell-off",
            **switched_by("muted"),
            **showing("muted_until"),
        },
        ("button", "acknowledge"): {"name": "Acknowledge", "command_topic": f"{base}/acknowledge/set"},
    }
    if "cry" in settings.modes:
        sustained = {"name": "Sustained sound", "device_class": "sound", **switched_by("sustained")}
        entities["binary_sensor", "sustained"] = sustained
        short = {"name": "Short sound", "device_class": "sound", **switched_by("short_sound")}
        entities["binary_sensor", "short_sound"] = short
        alarm = {"name": "Alarm", "device_class": "safety", **switched_by("alarm"), **showing("alarm")}
        entities["binary_sensor", "alarm"] = alarm
    if SPEECH in groups(settings):
        entities["sensor", "heard"] = {
            "name": "Last heard",
            "state_topic": f"{base}/command",
            "value_template": "{{ (value_json.get('phrase') or value_json.label)[:255] }}",  # A state's longest.
            "icon": "mdi:account-voice",
        }
        entities["switch", "pause"] = {
            "name": "Pause voice commands",
            "command_topic": f"{base}/pause/set",
            "icon": "mdi:microphone-off",
            **switched_by("commands_paused"),
        }
    for name in settings.relays:
        key = relay_id(name)
        relay = {"name": name, "command_topic": f"{base}/relay/{key}/set", **switched_by(f"relays.get('{key}')")}
        entities["switch", f"relay_{key}"] = relay
    return entities
