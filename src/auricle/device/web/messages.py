"""Define what a route is given, and build what it answers."""

import json
from collections.abc import Generator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bottle

MAX_BODY_BYTES = 4096
LARGEST_BODY_BYTES = 65536
"""The most that a route may raise its own limit to."""
MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
    ".png": "image/png",
    ".wav": "audio/wav",
    ".flac": "audio/flac",
}
_KINDS = {str: "text", bool: "true or false", list: "a list", dict: "an object"}

Response = Any
"""A `bottle.HTTPResponse`. Bottle has no type annotations."""
Parts = Generator[bytes, None, None]


class HttpError(Exception):
    """Refuse a request. `details` join `error` in the JSON of the answer."""

    def __init__(self, status: int, message: str, headers: dict[str, str] | None = None, **details: Any) -> None:
        super().__init__(message)
        self.status, self.headers = status, headers or {}
        self.response = json_response({"error": message, **details}, status, headers)


@dataclass(frozen=True)
class Request:
    """One request, read whole."""

    peer: str
    path: str
    query: dict[str, str]
    headers: dict[str, str]
    """By their names in lower case."""
    body: bytes = b""

    def json(self) -> dict[str, Any]:
        """Return the JSON object in the body. No body counts as an empty one."""
        try:
            content = json.loads(self.body or b"{}")
            json.dumps(content, ensure_ascii=False).encode()  # JSON can spell half a surrogate pair; no file can.
        except (ValueError, RecursionError):
            content = None
        if not isinstance(content, dict):
            raise HttpError(400, "the body must be a JSON object")
        return content

    def value(self, name: str, *kinds: type, required: bool = True) -> Any:
        """Return one member of that object, which must be of one of these types."""
        value = self.json().get(name)
        if type(value) in kinds or (value is None and not required):
            return value
        raise HttpError(400, f"{name} must be {_KINDS.get(kinds[0], 'a number')}")


def response(
    body: bytes | Parts, media_type: str, status: int = 200, headers: dict[str, str] | None = None
) -> Response:
    """Build a response. A generator is sent as it yields, and closed when the client leaves."""
    return bottle.HTTPResponse(body, status, {"Content-Type": media_type, **(headers or {})})


def json_response(value: Any, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return response(json.dumps(value).encode(), "application/json", status, headers)


def file_response(path: Path) -> Response:
    """Send a file, or the `Range` of it that was asked for. Safari plays no sound without that."""
    sent = bottle.static_file(path.name, path.parent, mimetype=MEDIA_TYPES[path.suffix], etag=False)
    if sent.status_code == 416:
        raise HttpError(416, "that range is outside the file", {"Content-Range": f"bytes */{path.stat().st_size}"})
    if sent.status_code >= 400:
        raise HttpError(404, "that file is gone, or cannot be read")
    return sent
