"""Add the routes between an alert and a parent: the push's button, the alert's sound, and who would be told when."""

import hmac
import time
from datetime import datetime
from functools import partial

import bottle

from auricle.device.bus.hub import Hub
from auricle.device.bus.reach import gaps, time_zone
from auricle.device.storage.clock import iso_time
from auricle.device.web.messages import HttpError, Request, Response, response
from auricle.device.web.site import ID, Site
from auricle.lexicon.events import Record


def add_routes(site: Site, hub: Hub) -> None:
    site.get("/api/alerts", partial(_overview, hub))
    site.post(f"/api/events/{ID}/acknowledge", partial(_acknowledge, hub), public=True)


def held_clip(hub: Hub, request: Request, event_id: int) -> Response | None:
    """Send a recent alert's sound, or the `Range` of it that was asked for. Safari plays nothing without that."""
    clips = hub.requests.clip_control
    if not clips or (wav := clips.wav(event_id)) is None:
        return None
    headers = {"Accept-Ranges": "bytes", "Cache-Control": "no-store"}
    if "range" not in request.headers:
        return response(wav, "audio/wav", headers=headers)
    for start, stop in bottle.parse_range_header(request.headers["range"], len(wav)):
        headers["Content-Range"] = f"bytes {start}-{stop - 1}/{len(wav)}"
        return response(wav[start:stop], "audio/wav", 206, headers)
    raise HttpError(416, "that range is outside the file", {"Content-Range": f"bytes */{len(wav)}"})


def _acknowledge(hub: Hub, request: Request, number: str) -> Record:
    """Answer one alert for whoever has its push. A tap after its end does nothing, and is no error."""
    episode, offered = int(number), request.value("secret", str, required=False) or ""
    secret = hub.alerts.secret(episode)
    if not secret or not hmac.compare_digest(offered.encode(), secret.encode()):
        raise HttpError(401, "that is not the secret of this alert")
    if (latest := hub.alerts.latest) and latest.id != episode:
        raise HttpError(409, "there is a later alert; answer that one")
    return {"episode": hub.requests.acknowledge(episode)}


def _overview(hub: Hub, _: Request) -> Record:
    delivery, clips, now = hub.setup.settings.delivery, hub.requests.clip_control, time.time()
    sinks = [
        {"key": f"delivery.{key}", "at": at, "name": name, "kind": sink.kind, "cries": sink.takes_cries}
        | {"after_s": sink.after_s, "quiet_now": sink.is_quiet(datetime.fromtimestamp(now))}
        for (key, at, _), (name, sink) in zip(delivery.placed(), delivery.named().items(), strict=True)
    ]
    zone = {"time_zone": time_zone(), "utc_offset": iso_time(now)[-6:]}
    return zone | {"gaps": gaps(delivery), "clips": clips.held() if clips else [], "sinks": sinks}
