"""The page's own files, and the logger's clips."""

import re
from collections.abc import Generator
from pathlib import Path

from auricle.device.web.wire import SEND_BUFFER_BYTES, HttpError, Request, Response

STATIC = Path(__file__).with_name("static")
_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
    ".wav": "audio/wav",
    ".flac": "audio/flac",
}


def static_files() -> dict[str, Path]:
    """By their paths in a URL. No request is ever turned into a file name."""
    return {f"/static/{path.name}": path for path in STATIC.iterdir() if path.suffix in _TYPES}


def whole_file(path: Path, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(path.read_bytes(), _TYPES[path.suffix], status, headers or {})


def ranged_file(path: Path, request: Request) -> Response:
    """Safari plays no sound from a server that ignores `Range`."""
    size = path.stat().st_size
    start, stop, status, headers = 0, size, 200, {"Accept-Ranges": "bytes"}
    if found := re.fullmatch(r"bytes=(?:(\d{1,18})-(\d{1,18})?|-(\d{1,18}))", request.headers.get("range", "")):
        start = int(found[1]) if found[1] else max(0, size - int(found[3]))
        stop = min(size, int(found[2]) + 1) if found[2] else size
        if start >= stop:
            raise HttpError(416, "that range is outside the clip", {"Content-Range": f"bytes */{size}"})
        status, headers["Content-Range"] = 206, f"bytes {start}-{stop - 1}/{size}"

    def parts() -> Generator[bytes, None, None]:
        with path.open("rb") as file:
            file.seek(start)
            while part := file.read(min(SEND_BUFFER_BYTES, stop - file.tell())):
                yield part

    return Response(parts(), _TYPES[path.suffix], status, headers | {"Content-Length": str(stop - start)})
