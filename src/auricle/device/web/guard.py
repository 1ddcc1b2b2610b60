"""Decide who may see and change things.

Any address but loopback, or any `web.hosts` or `web.url`, needs the token of 160 random bits. Only the page's code,
`/healthz` and the login are served without it. A link holds the token in its fragment, which browsers do not send, and
no query is accepted in its place. The page swaps it for an HttpOnly, SameSite=Strict cookie.

Host must be an IP address, the device's own name or one in the settings; without a token, it must be loopback. Origin
must match it, and nothing may be framed or embedded. The page never puts text in as HTML, and its content security
policy allows only its own scripts.
"""

import hashlib
import hmac
import ipaddress
import re
import socket
import threading
import time
from collections.abc import Callable
from pathlib import Path

from auricle.device.config.web import WebSettings, is_loopback
from auricle.device.web.messages import HttpError, Request
from auricle.device.web.token import read_token

MAX_FAILURES = 5
LOCKED_S = 60
MAX_PEERS = 256
_COOKIE_S = 400 * 86400
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+?)\.?)(?::\d{1,5})?")


class Guard:
    """Check a request's Host, Origin and token, and slow down whoever guesses."""

    def __init__(
        self, settings: WebSettings, state_dir: Path, port: int, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._settings, self._state_dir, self._clock = settings, state_dir, clock
        self.pages: set[str] = set()
        """The paths to which another site may link."""
        self._cookie = f"auricle-{port}"  # Cookies ignore ports, and two daemons may share a host.
        own = socket.gethostname().lower()
        self._names = {"localhost", own, f"{own}.local", f"{own}.lan", f"{own}.home.arpa"} | settings.names()
        self._failures: dict[str, tuple[int, float]] = {}
        self._lock = threading.Lock()

    def check_origin(self, request: Request) -> None:
        """Refuse what another site has made a browser ask, by rebinding its name to this device or directly."""
        host = request.headers.get("host", "").lower()
        found = _HOST.fullmatch(host)
        if not found or not self._is_own(found[1] or found[2]):
            raise HttpError(403, "this is not one of the device's names; add it to web.hosts")
        origin = request.headers.get("origin")
        foreign = origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}")
        embedded = (
            request.headers.get("sec-fetch-site") in ("cross-site", "same-site") and request.path not in self.pages
        )
        if foreign or embedded:
            raise HttpError(403, "requests from other sites are refused")

    def is_paired(self, request: Request) -> bool:
        """Check against the token's file, so that a new one shuts old phones out at once, streams and all."""
        if not self._settings.needs_token:
            return True
        token = read_token(self._state_dir)
        if token is None:
            return False
        return self._has_cookie(request, token) or _same(_bearer(request), token)

    def require(self, request: Request) -> None:
        """Refuse whoever lacks the token. A paired phone gets in from a locked address, which may be a proxy's."""
        if self._settings.needs_token and not self._has_cookie(request, read_token(self._state_dir)):
            self._try(request.peer, _bearer(request))

    def log_in(self, request: Request) -> dict[str, str]:
        """Return the headers that pair a browser."""
        if not self._settings.needs_token:
            return {}
        token = self._try(request.peer, request.value("token", str).strip())
        secure = self._settings.certificate or request.headers.get("origin", "").startswith("https:")
        rules = (
            f"Max-Age={_COOKIE_S}; Path={base_path(request)}; HttpOnly; SameSite=Strict{'; Secure' if secure else ''}"
        )
        return {"Set-Cookie": f"{self._cookie}={_session(token)}; {rules}"}

    def _is_own(self, host: str) -> bool:
        if not self._settings.needs_token:
            return is_loopback(host)
        try:
            return host in self._names or bool(ipaddress.ip_address(host))
        except ValueError:
            return False

    def _has_cookie(self, request: Request, token: str | None) -> bool:
        cookies = (cookie.strip() for cookie in request.headers.get("cookie", "").split(";"))
        return token is not None and any(_same(cookie, f"{self._cookie}={_session(token)}") for cookie in cookies)

    def _try(self, peer: str, offered: str) -> str:
        token, now = read_token(self._state_dir), self._clock()
        with self._lock:
            self._failures = {key: held for key, held in self._failures.items() if now - held[1] < LOCKED_S}
            count = self._failures.get(peer, (0, now))[0]
            if offered and (count >= MAX_FAILURES or len(self._failures) >= MAX_PEERS):
                raise HttpError(429, "too many wrong tokens; wait a minute", {"Retry-After": str(LOCKED_S)})
            if token and _same(offered, token):
                return token
            if offered:
                self._failures[peer] = count + 1, now
        wrong = "that is not this device's token" if offered else "a token is needed: `auricle pair` shows it"
        raise HttpError(401, wrong, {"WWW-Authenticate": "Bearer"})


def base_path(request: Request) -> str:
    """Return the path under which a reverse proxy serves the site, as the page or else the proxy names it."""
    named = request.value("base", str, required=False) or request.headers.get("x-forwarded-prefix", "")
    return f"{named.rstrip('/')}/" if re.fullmatch(r"(/[A-Za-z0-9._~%-]{1,64}){1,8}/?", named) else "/"


def _bearer(request: Request) -> str:
    scheme, _, value = request.headers.get("authorization", "").partition(" ")
    return value.strip() if scheme.lower() == "bearer" else ""


def _session(token: str) -> str:
    return hmac.new(token.encode(), b"session", hashlib.sha256).hexdigest()


def _same(offered: str, secret: str) -> bool:
    return hmac.compare_digest(offered.encode(), secret.encode())
