"""Describe the device to Home Assistant: its entities, the state that they read, and the requests that they send."""

import logging
from typing import Any

from auricle import __version__
from auricle.device.bus.requests import Requests
from auricle.device.bus.status import Status
from auricle.device.config.setup import Setup
from auricle.device.delivery.sinks.base import device_id
from auricle.lexicon.errors import AuricleError
from auricle.lexicon.events import NEEDS, UNSURE

log = logging.getLogger(__name__)
COMMAND_TYPES = ("command", "text")
NO_NEED = "quiet"
"""Home Assistant reads `none`, in any case, as unknown."""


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
    except (AuricleError, ValueError):
        log.warning("MQTT: mute/set takes ON, OFF, or a number of minutes within the limit")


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
    return {
        f"{prefix}/{platform}/{node}/{key}/config": {"unique_id": f"auricle_{node}_{key}", **entity, **shared}
        for (platform, key), entity in _entities(base).items()
    }


def _entities(base: str) -> dict[tuple[str, str], dict[str, Any]]:
    def switched_by(key: str) -> dict[str, str]:
        return {"state_topic": f"{base}/state", "value_template": f"{{{{ 'ON' if value_json.{key} else 'OFF' }}}}"}

    def showing(key: str) -> dict[str, str]:
        template = f"{{{{ {{'{key}': value_json.{key}}} | tojson }}}}"
        return {"json_attributes_topic": f"{base}/state", "json_attributes_template": template}

    return {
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
