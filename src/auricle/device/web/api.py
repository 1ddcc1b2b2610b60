"""The JSON API. Each handler takes the request, and returns a response or a value to send as JSON."""

import math
import time
from collections import deque
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any

from auricle.device.bus.history import find_event, past_events
from auricle.device.bus.hub import Hub
from auricle.device.storage.clock import iso_time
from auricle.device.web.commands import Commands
from auricle.device.web.files import ranged_file
from auricle.device.web.wire import HttpError, Request, Response
from auricle.lexicon.events import Record

MAX_EVENTS = 500
Handler = Callable[[Request], Any]


class Api:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub

    def routes(self) -> dict[tuple[str, str], Handler]:
        asked, commands = self._hub.requests, Commands(self._hub)
        return {
            ("GET", "/api/status"): lambda _: self.status(),
            ("GET", "/api/events"): self._events,
            ("GET", "/api/events/ID/clip"): self._clip,
            ("POST", "/api/acknowledge"): lambda r: {
                "episode": asked.acknowledge(r.value("episode", int, required=False))
            },
            ("POST", "/api/mute"): lambda r: {
                "muted_until": asked.mute(r.value("minutes", int, float, required=False))
            },
            ("POST", "/api/unmute"): self._unmute,
            ("POST", "/api/sensitivity"): self._sensitivity,
            ("GET", "/api/baby"): self._baby,
            ("POST", "/api/feedback"): self._feedback,
            ("POST", "/api/care"): self._care,
            ("GET", "/api/commands"): commands.listed,
            ("POST", "/api/commands/record"): commands.record,
            ("POST", "/api/commands/remove"): commands.remove,
        }

    def status(self) -> Record:
        return self._hub.status().record() | {"time": iso_time(time.time())}

    def _unmute(self, _: Request) -> Record:
        self._hub.requests.unmute()
        return {"muted_until": None}

    def _events(self, request: Request) -> list[Record]:
        try:
            after, last = int(request.query.get("after", 0)), int(request.query.get("last", 100))
            hours = float(request.query.get("hours", math.inf))
        except ValueError:
            raise HttpError(400, "after and last must be whole numbers, and hours a number") from None
        if after < 0 or not 1 <= last <= MAX_EVENTS or not hours > 0:
            raise HttpError(400, f"last must be from 1 to {MAX_EVENTS}, hours above 0, and after not below 0")
        types = [kind for kind in request.query.get("types", "").split(",") if kind][:32]
        since = time.time() - 3600 * hours
        return list(deque(past_events(self._hub, after=after, types=types, since=since, last=last), last))

    def _clip(self, request: Request) -> Response:
        from auricle.device.modes.logger.clip_files import clip_file

        record = find_event(self._hub, int(request.path.split("/")[3]))
        if not record or not (path := clip_file(self._hub.setup, record)):
            raise HttpError(404, "that event has no clip, or no longer has")
        return ranged_file(path, request)

    def _sensitivity(self, request: Request) -> Record:
        self._hub.requests.set_sensitivity(request.value("value", int, float))
        return {"sensitivity": self._hub.setup.settings.cry.sensitivity}

    def _baby(self, _: Request) -> Record:
        setup, teaching = self._hub.setup, _teaching()
        return {
            "care": teaching.last_care(setup),
            "answers": teaching.answers(setup),
            "score": teaching.scoreboard(setup),
        }

    def _feedback(self, request: Request) -> Record:
        event, label = request.value("event", int, required=False), request.value("label", str)
        return {"message": _teaching().give_feedback(self._hub.setup, event, label)}

    def _care(self, request: Request) -> Record:
        return {"message": _teaching().log_care(self._hub.setup, request.value("kind", str))}


def _teaching() -> ModuleType:
    """Loaded on first use: a voice switch never needs it."""
    return import_module("auricle.device.modes.cry.teaching")
