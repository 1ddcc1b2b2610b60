"""Add the baby monitor's routes. What they need is imported on first use, so a voice switch never loads it."""

from functools import partial

from auricle.device.bus.hub import Hub
from auricle.device.web.messages import Request
from auricle.device.web.site import Site
from auricle.lexicon.events import Record


def add_routes(site: Site, hub: Hub) -> None:
    site.get("/api/baby", partial(_baby, hub))
    site.post("/api/sensitivity", partial(_sensitivity, hub))
    site.post("/api/feedback", partial(_feedback, hub))
    site.post("/api/care", partial(_care, hub))


def _baby(hub: Hub, _: Request) -> Record:
    from auricle.device.modes.cry.teaching import answers, last_care, scoreboard

    return {"care": last_care(hub.setup), "answers": answers(hub.setup), "score": scoreboard(hub.setup)}


def _sensitivity(hub: Hub, request: Request) -> Record:
    hub.requests.set_sensitivity(request.value("value", int, float))
    return {"sensitivity": hub.setup.settings.cry.sensitivity}


def _feedback(hub: Hub, request: Request) -> Record:
    from auricle.device.modes.cry.teaching import give_feedback

    return {
        "message": give_feedback(hub.setup, request.value("event", int, required=False), request.value("label", str))
    }


def _care(hub: Hub, request: Request) -> Record:
    from auricle.device.modes.cry.teaching import log_care

    return {"message": log_care(hub.setup, request.value("kind", str))}
