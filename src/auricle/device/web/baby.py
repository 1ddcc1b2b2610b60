"""Add the baby monitor's routes. What they need is imported on first use, so a voice switch never loads it."""

import time
from datetime import datetime
from functools import partial

from auricle.device.bus.history import past_events
from auricle.device.bus.hub import Hub
from auricle.device.storage.clock import iso_time
from auricle.device.web.messages import Request
from auricle.device.web.site import Site
from auricle.lexicon.events import Record

DAY_S = 86400


def add_routes(site: Site, hub: Hub) -> None:
    site.get("/api/baby", partial(_baby, hub))
    site.get("/api/week", partial(_week, hub))
    site.post("/api/sensitivity", partial(_sensitivity, hub))
    site.post("/api/feedback", partial(_feedback, hub))
    site.post("/api/feedback/undo", partial(_undo_feedback, hub))
    site.post("/api/care", partial(_care, hub))
    site.post("/api/care/undo", partial(_undo_care, hub))


def _baby(hub: Hub, _: Request) -> Record:
    from auricle.device.modes.cry.teaching import answers, care_since, last_care, scoreboard

    setup = hub.setup
    log = care_since(setup, time.time() - DAY_S)
    return {"care": last_care(setup), "log": log, "answers": answers(setup), "score": scoreboard(setup)}


def _week(hub: Hub, _: Request) -> Record:
    """List eight days of cries and care, from which the page cuts seven nights in the phone's own time zone."""
    from auricle.device.modes.cry.teaching import care_since

    since, cries, starts = time.time() - 8 * DAY_S, {}, {}
    for record in past_events(hub, types=("cry_started", "cry_ended"), since=since):
        if record["type"] == "cry_started":
            number, heard_s = record["id"], record["end"] - record["start"]
            began = datetime.fromisoformat(record["time"]).timestamp() - heard_s
            seconds = hub.position_s - record["start"] if number == hub.episode else heard_s
            cries[number], starts[number] = {"id": number, "time": iso_time(began), "seconds": seconds}, record["start"]
        elif (number := record.get("episode")) in cries:
            cries[number]["seconds"] = record["end"] - starts[number]
    return {"cries": list(cries.values()), "care": care_since(hub.setup, since)}


def _sensitivity(hub: Hub, request: Request) -> Record:
    hub.requests.set_sensitivity(request.value("value", int, float))
    return {"sensitivity": hub.setup.settings.cry.sensitivity}


def _feedback(hub: Hub, request: Request) -> Record:
    from auricle.device.modes.cry.teaching import give_feedback

    event, label = request.value("event", int, required=False), request.value("label", str)
    return {"message": give_feedback(hub.setup, event, label)}


def _undo_feedback(hub: Hub, request: Request) -> Record:
    from auricle.device.modes.cry.teaching import withdraw_feedback

    return {"message": withdraw_feedback(hub.setup, request.value("event", int))}


def _care(hub: Hub, request: Request) -> Record:
    from auricle.device.modes.cry.teaching import log_care

    return {"message": log_care(hub.setup, request.value("kind", str))}


def _undo_care(hub: Hub, request: Request) -> Record:
    from auricle.device.modes.cry.teaching import withdraw_care

    return {"message": withdraw_care(hub.setup, request.value("kind", str), request.value("time", str, required=False))}
