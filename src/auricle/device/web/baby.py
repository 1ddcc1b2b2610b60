"""Add the baby monitor's routes. What they need is imported on first use, so a voice switch never loads it."""

import time
from datetime import datetime
from functools import partial

from auricle.device.bus.history import past_events
from auricle.device.bus.hub import Hub
from auricle.device.storage.clock import iso_time
from auricle.device.web.messages import HttpError, Request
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

    setup, since = hub.setup, time.time() - DAY_S
    day = {"log": care_since(setup, since), "listened": _listened(hub, since)}
    return {"care": last_care(setup), **day, "answers": answers(setup), "score": scoreboard(setup)}


def _week(hub: Hub, _: Request) -> Record:
    """List eight days, from which the page cuts seven nights in the phone's own time zone."""
    from auricle.device.modes.cry.teaching import answers, care_since

    since, given = time.time() - 8 * DAY_S, answers(hub.setup)
    cries = [cry | {"answer": given.get(cry["id"])} for cry in _cries(hub, since)]
    return {"cries": cries, "care": care_since(hub.setup, since), "listened": _listened(hub, since)}


def _listened(hub: Hub, since: float) -> list[Record]:
    return [{"from": iso_time(max(start, since)), "to": iso_time(end)} for start, end in hub.listened() if end > since]


def _cries(hub: Hub, since: float) -> list[Record]:
    """List the cries. One that a crash has `cut_off` lasted at least its `seconds`, which reach to its last event."""
    cries, starts = {}, {}
    for record in past_events(hub, types=("cry_started", "cry_need", "cry_ended"), since=since):
        if record["type"] == "cry_started":
            began = datetime.fromisoformat(record["time"]).timestamp() - (record["end"] - record["start"])
            cries[record["id"]], starts[record["id"]] = {"id": record["id"], "time": iso_time(began)}, record["start"]
        if (number := record.get("episode")) in cries:
            cries[number] |= {"seconds": record["end"] - starts[number], "cut_off": record["type"] != "cry_ended"}
    if (going := hub.episode) in cries:
        cries[going] |= {"seconds": max(cries[going]["seconds"], hub.position_s - starts[going]), "cut_off": False}
    return list(cries.values())


def _sensitivity(hub: Hub, request: Request) -> Record:
    hub.requests.set_sensitivity(request.value("value", int, float))
    return {"sensitivity": hub.setup.settings.cry.sensitivity}


def _feedback(hub: Hub, request: Request) -> Record:
    from auricle.device.modes.cry.teaching import give_feedback

    event, label = request.value("event", int, required=False), request.value("label", str)
    return {"message": give_feedback(hub.setup, event, label)}


def _undo_feedback(hub: Hub, request: Request) -> Record:
    """With a `label`, only that answer is taken back, and not one that someone else has given since."""
    from auricle.device.modes.cry.teaching import answers, withdraw_feedback

    event, label = request.value("event", int), request.value("label", str, required=False)
    if label is not None and answers(hub.setup).get(event) != label:
        raise HttpError(409, "someone has changed that answer since")
    return {"message": withdraw_feedback(hub.setup, event)}


def _care(hub: Hub, request: Request) -> Record:
    from auricle.device.modes.cry.teaching import add_care

    kind, typed = request.value("kind", str), request.value("time", str, required=False)
    try:
        if typed is not None and len(typed.strip()) <= len("2026-03-01"):  # A day alone would be taken for midnight.
            raise ValueError
        at = None if typed is None else datetime.fromisoformat(typed.strip().upper())
    except ValueError:
        raise HttpError(400, "time must be in ISO 8601, such as 2026-03-01T14:30+01:00") from None
    return add_care(hub.setup, kind, at)


def _undo_care(hub: Hub, request: Request) -> Record:
    from auricle.device.modes.cry.teaching import withdraw_care

    return {"message": withdraw_care(hub.setup, request.value("kind", str), request.value("time", str, required=False))}
