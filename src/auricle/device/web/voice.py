"""Add the routes of voice control: the relays, the pause, and the commands."""

import threading
from collections.abc import Iterator
from functools import partial
from typing import Any

from auricle.common.errors import AuricleError
from auricle.device.audio.takes import next_take
from auricle.device.bus.hub import Hub
from auricle.device.config.schema import label_key
from auricle.device.modes.base import References
from auricle.device.modes.table import taught_mode
from auricle.device.web.messages import HttpError, Request
from auricle.device.web.site import Site
from auricle.device.web.streams import SILENT_S, subscribed
from auricle.dsp import Samples
from auricle.lexicon.speech.takes import clean_label


def add_routes(site: Site, hub: Hub) -> None:
    commands = CommandRoutes(hub)
    site.get("/api/commands", commands.listed)
    site.get("/api/commands/warnings", commands.warnings)
    site.post("/api/commands/record", commands.record)
    site.post("/api/commands/remove", commands.remove)
    site.post("/api/commands/pause", partial(_pause, hub))
    site.post("/api/relays", partial(_switch, hub))


def _pause(hub: Hub, request: Request) -> dict[str, bool]:
    hub.requests.pause_commands(request.value("paused", bool))
    return {"commands_paused": hub.commands_paused}


def _switch(hub: Hub, request: Request) -> dict[str, Any]:
    hub.requests.switch_relay(request.value("name", str), request.value("on", bool))
    return {"relays": hub.relays}


class CommandRoutes:
    """List, record and forget commands. One is recorded at a time."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._recording = threading.Lock()

    def listed(self, _: Request) -> list[dict[str, Any]]:
        """List those that the settings name, then those that were only recorded."""
        takes = self._references().counts()
        said = {entry.label: entry.say for entry in self._hub.setup.settings.commands}
        return [{"label": label, "say": said.get(label, ""), "takes": takes.get(label, 0)} for label in said | takes]

    def warnings(self, _: Request) -> list[str]:
        """List what `auricle phrases` warns of, while typed phrases are listened for."""
        if "phonological" not in self._hub.setup.settings.modes:
            return []
        from auricle.device.modes.speech.phonological import PhonologicalMode

        return PhonologicalMode(self._hub.setup).warnings()

    def record(self, request: Request) -> dict[str, Any]:
        """Wait for one take, and add it. Meanwhile nothing that is said switches anything."""
        label = clean_label(request.value("label", str))
        if not self._recording.acquire(blocking=False):
            raise HttpError(409, "someone is recording a command already")
        try:
            with self._hub.holding_commands():
                take = next_take(self._live_sound())
                warnings = taught_mode("command", self._hub.setup).enroll(label, [("the take", take)])
        finally:
            self._recording.release()
        return {"label": label, "warnings": warnings, "commands": self.listed(request)}

    def remove(self, request: Request) -> dict[str, Any]:
        label, settings = request.value("label", str), self._hub.setup.settings
        typed = "phonological" in settings.modes and any(
            entry.say and label_key(entry.label) == label_key(label) for entry in settings.commands
        )
        if label.strip() and label_key(label) == label_key(settings.speech.wake) and not typed:
            raise HttpError(
                409, "that is the wake phrase, and no command works without it; change it in the settings first"
            )
        if settings.asks and label_key(label) == label_key(settings.speech.yes):
            raise HttpError(409, "that is the answer which confirms a command; change speech.yes in the file first")
        return {"removed": self._references().remove(label), "commands": self.listed(request)}

    def _references(self) -> References:
        return taught_mode("command", self._hub.setup).references()

    def _live_sound(self) -> Iterator[Samples]:
        with subscribed(self._hub.on_sound, lambda block: block.samples, size=250) as queue:
            while (samples := queue.take(SILENT_S)) is not None:
                yield samples
        raise AuricleError("no sound is coming from the microphone")
