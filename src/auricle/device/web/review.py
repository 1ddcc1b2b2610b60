"""Add the review page's routes. What answers them is loaded on first use, so a baby monitor does not carry it."""

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING

from auricle.device.config.setup import Setup
from auricle.device.web.messages import LARGEST_BODY_BYTES
from auricle.device.web.site import ID, Site

if TYPE_CHECKING:
    from auricle.device.web.review_api import ReviewApi


def add_routes(site: Site, setup: Callable[[], Setup], *, live: bool = True) -> None:
    """`setup` gives the settings in force. Without `live` there is no daemon, and this is the only page."""

    @cache
    def api() -> "ReviewApi":
        from auricle.device.web.review_api import ReviewApi

        return ReviewApi(setup, live=live)

    for path in ("/review",) if live else ("/review", "/"):
        site.page(path, "review.html")
    site.get("/api/review", lambda _: api().choices())
    site.get("/api/review/detections", lambda request: api().detections(request))
    site.get("/api/review/tags", lambda request: api().tags(request))
    site.get("/api/review/names", lambda request: api().names(request))
    site.post("/api/review/verdicts", lambda request: api().verdicts(request), max_bytes=LARGEST_BODY_BYTES)
    site.get(f"/api/review/detections/{ID}/sound", lambda request, number: api().sound(request, number))
    site.get(f"/api/review/detections/{ID}/spectrogram", lambda request, number: api().spectrogram(request, number))
    site.get("/api/review/summary", lambda request: api().summary(request))
    site.get("/api/review/activity", lambda request: api().activity(request))
    site.get("/api/review/precision", lambda request: api().precision(request))
    site.get("/api/review/export", lambda request: api().export(request))
