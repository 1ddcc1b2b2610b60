"""Route each request through Bottle, behind the guard. A route needs the token unless it is declared public."""

import json
import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl

import bottle
from cheroot.errors import MaxSizeExceeded

from auricle.common.errors import AuricleError, UsageError
from auricle.device.web.guard import Guard, base_path
from auricle.device.web.idempotency import FirstAnswers
from auricle.device.web.messages import (
    MAX_BODY_BYTES,
    MEDIA_TYPES,
    HttpError,
    Request,
    Response,
    file_response,
    json_response,
    response,
)

log = logging.getLogger(__name__)
STATIC = Path(__file__).with_name("static")
ID = "<number:re:[0-9]{1,18}>"
"""In a route's path, a whole number. The handler gets its digits as `number`."""
Handler = Callable[..., Any]
"""Takes the `Request` and the path's wildcards by name. Returns a `Response`, or a value to send as JSON."""


class Site:
    """Hold the routes. The login and the files in `static/`, which hold no data, are there from the start."""

    def __init__(self, guard: Guard) -> None:
        self.guard = guard
        self.on_login: Callable[[str], None] = lambda _: None
        """Told the site's URL as the browser that has just paired sees it."""
        self._first_answers = FirstAnswers()
        self.app = bottle.Bottle()
        self.app.config["catchall"] = False
        self.app.error_handler.update(dict.fromkeys((400, 404, 405), self._no_route))
        self.post("/api/login", self._log_in, public=True)
        for path in STATIC.rglob("*"):  # So no request is ever turned into a file's name.
            if path.suffix in MEDIA_TYPES:
                self.get(f"/static/{path.relative_to(STATIC)}", lambda _, path=path: file_response(path), public=True)

    def get(self, path: str, handler: Handler, *, public: bool = False) -> None:
        self._add("GET", path, partial(self._answer, handler, public, MAX_BODY_BYTES))

    def post(self, path: str, handler: Handler, *, public: bool = False, max_bytes: int = MAX_BODY_BYTES) -> None:
        self._add("POST", path, partial(self._answer, handler, public, max_bytes))

    def page(self, path: str, file_name: str) -> None:
        """Serve an HTML file of `static/`. Without the token it comes with 401, and itself explains how to pair."""

        def show(request: Request) -> Response:
            content, media_type = (STATIC / file_name).read_bytes(), "text/html; charset=utf-8"
            try:
                self.guard.require(request)
            except HttpError as refusal:
                return response(content, media_type, refusal.status, refusal.headers)
            return response(content, media_type)

        self.guard.pages.add(path)
        self.get(path, show, public=True)

    def _log_in(self, request: Request) -> Response:
        headers = self.guard.log_in(request)
        if headers and (origin := request.headers.get("origin")):
            self.on_login(origin.lower() + base_path(request))
        return json_response({"paired": True}, 200, headers)

    def _add(self, method: str, path: str, answer: Callable[..., Response]) -> None:
        self.app.route(path, method, lambda **wildcards: answer(wildcards), skip=True)

    def _answer(self, handler: Handler, public: bool, max_bytes: int, wildcards: dict[str, Any]) -> Response:
        try:
            request = replace(self._admit(public=public), body=_read_body(max_bytes))
            answer = partial(_response_of, handler, request, wildcards)
            acts = bottle.request.method == "POST" and not public
            return self._first_answers.once(request, answer) if acts else answer()
        except HttpError as refusal:
            return refusal.response

    def _admit(self, *, public: bool) -> Request:
        environ = bottle.request.environ
        headers = {name[5:].lower().replace("_", "-"): text for name, text in environ.items() if name[:5] == "HTTP_"}
        query = dict(parse_qsl(environ["QUERY_STRING"]))
        request = Request(environ["REMOTE_ADDR"], environ["PATH_INFO"], query, headers)
        self.guard.check_origin(request)
        if not public:
            self.guard.require(request)
        return request

    def _no_route(self, error: Any) -> Response:
        """Say so only to someone who is paired."""
        try:
            self._admit(public=False)
        except HttpError as refusal:
            return refusal.response
        bottle.response.content_type = "application/json"
        allowed = error.get_header("Allow")
        return json.dumps({"error": f"use {allowed}" if allowed else "there is nothing at that path"})


def _response_of(handler: Handler, request: Request, wildcards: dict[str, Any]) -> Response:
    try:
        answer = handler(request, **wildcards)
    except HttpError as refusal:
        return refusal.response
    except AuricleError as error:
        return HttpError(400 if isinstance(error, UsageError) else 409, str(error)).response
    except Exception as error:
        log.warning("The page's request for %s failed: %r", request.path, error)
        if isinstance(error, OSError):  # A failing disk. Raised on, it would pass for a client that left.
            return HttpError(500, "that failed; the daemon's log says why").response
        raise
    return answer if isinstance(answer, bottle.HTTPResponse) else json_response(answer)


def _read_body(max_bytes: int) -> bytes:
    environ = bottle.request.environ
    try:
        if (length := int(environ.get("CONTENT_LENGTH", 0))) < 0:
            raise ValueError
        body: bytes = b"" if length > max_bytes else environ["wsgi.input"].read(max_bytes + 1)
    except (ValueError, MaxSizeExceeded):
        raise HttpError(400, "the body is not sent as HTTP asks") from None
    if max(length, len(body)) > max_bytes:
        raise HttpError(413, f"this request may hold at most {max_bytes} bytes")
    return body
