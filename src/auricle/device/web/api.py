"""Add the routes that every use shares: the status, past events, and the mute."""

import math
import time
from collections import deque
from functools import partial

from auricle.device.bus.history import find_event, past_events
from auricle.device.bus.hub import Hub
from auricle.device.web.alerts import held_clip
from auricle.device.web.messages import HttpError, Request, Response, file_response, json_response
from auricle.device.web.revisions import Revisions
from auricle.device.web.site import ID, Site
from auricle.lexicon.events import Record

MAX_EVENTS = 500


def add_routes(site: Site, hub: Hub, revisions: Revisions) -> None:
    site.get("/healthz", partial(_health, hub), public=True)
    site.get("/api/status", lambda _: revisions.status())
    site.get("/api/events", partial(_events, hub))
    site.get(f"/api/events/{ID}/clip", partial(_clip, hub))
    site.post("/api/acknowledge", partial(_acknowledge, hub))
    site.post("/api/mute", partial(_mute, hub))
    site.post("/api/unmute", partial(_unmute, hub))


def _health(hub: Hub, _: Request) -> Response:
    well = hub.is_hearing() and not hub.faults
    return json_response({"ok": well}, 200 if well else 503)


def _events(hub: Hub, request: Request) -> list[Record]:
    try:
        after, last = int(request.query.get("after", 0)), int(request.query.get("last", 100))
        hours = float(request.query.get("hours", math.inf))
    except ValueError:
        raise HttpError(400, "after and last must be whole numbers, and hours a number") from None
    if after < 0 or not 1 <= last <= MAX_EVENTS or not hours > 0:
        raise HttpError(400, f"last must be from 1 to {MAX_EVENTS}, hours above 0, and after not below 0")
    types = [kind for kind in request.query.get("types", "").split(",") if kind][:32]
    since = time.time() - 3600 * hours
    return list(deque(past_events(hub, after=after, types=types, since=since, last=last), last))


def _clip(hub: Hub, request: Request, number: str) -> Response:
    if (held := held_clip(hub, request, int(number))) is not None:
        return held
    from auricle.device.modes.logger.clip_files import clip_file

    record = find_event(hub, int(number))
    if not record or not (path := clip_file(hub.setup, record)):
        raise HttpError(404, "that event has no clip, or no longer has")
    return file_response(path)


def _acknowledge(hub: Hub, request: Request) -> Record:
    return {"episode": hub.requests.acknowledge(request.value("episode", int, required=False))}


def _mute(hub: Hub, request: Request) -> Record:
    return {"muted_until": hub.requests.mute(request.value("minutes", int, float, required=False))}


def _unmute(hub: Hub, _: Request) -> Record:
    hub.requests.unmute()
    return {"muted_until": None}
