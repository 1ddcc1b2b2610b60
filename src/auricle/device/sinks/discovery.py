"""What Home Assistant is told: the entities of one device, and the state that they read."""

from typing import Any

from auricle import __version__
from auricle.device.settings.schema import Settings
from auricle.device.sinks.sink import device_id
from auricle.lexicon.events import NEEDS, UNSURE

COMMAND_TYPES = ("command", "text")
NO_NEED = "quiet"
"""Home Assistant reads `none`, in any case, as unknown."""


def state(status: dict[str, Any], *, hearing: bool) -> dict[str, Any]:
    """The payload of the `state` topic. A device that does not hear shows a fault, whether or not it knows why."""
    return {
        "crying": status["crying"],
        "need": (status["need"] or UNSURE) if status["crying"] else NO_NEED,
        "acknowledged": bool(status.get("acknowledged")),
        "fault": bool(status["faults"]) or not hearing,
        "faults": status["faults"],
        "listening": hearing,
        "muted": bool(status.get("muted_until")),
        "muted_until": status.get("muted_until"),
    }


def announcements(settings: Settings, base: str, prefix: str) -> dict[str, dict[str, Any]]:
    """Each entity's configuration, by its discovery topic."""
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
