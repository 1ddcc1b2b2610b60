"""Follow one device through the stream that its page uses."""

import http.client
import json
import logging
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any

from auricle.common.errors import AuricleError
from auricle.common.threads import StartThread
from auricle.device.config.delivery import SinkSettings
from auricle.device.delivery.sinks.network import explain, tls_context
from auricle.device.watch.rooms import MAX_MESSAGE_BYTES, Room, Rooms, as_late

log = logging.getLogger(__name__)
SILENT_S = 6.0
"""A device sends its status twice a second. It is lost after this long without one."""
TIMEOUT_S = 4.0
RETRY_S = 1.0
REFUSED_RETRY_S = 15.0
"""Quicker tries with a wrong token would have the device shut this address out."""
_REFUSALS = {
    401: "it needs its pairing link: run `auricle pair` on it",
    403: "it does not answer to that name: use its pairing link",
    429: "it was given too many wrong tokens: use its pairing link",
    503: "too many pages are open on it",
}
_FAILURES = (OSError, http.client.HTTPException, ValueError, LookupError, TypeError, RecursionError)


class PageFollower:
    """Keep a connection to a device's page, and on each new one ask for the events that were missed."""

    def __init__(self, address: SinkSettings, rooms: Rooms, start_thread: StartThread) -> None:
        self._url, self._tls, self._rooms = address.address(), tls_context(address), rooms
        self._headers = {"Authorization": f"Bearer {address.token}"} if address.token else {}
        self._began = time.monotonic()
        self._last_id: int | None = None
        self._closed = threading.Event()
        self._room = Room(self._url.netloc, self._began + SILENT_S, self._acknowledge, is_nursery=True)
        rooms.add(self._room)
        self._start_thread = start_thread
        start_thread("page", self._run)

    def close(self) -> None:
        self._closed.set()

    def _run(self) -> None:
        wait_s = 0.0
        while not self._closed.wait(wait_s):
            wait_s = RETRY_S
            try:
                self._follow()
                self._room.trouble = "it closed the connection"
            except _RefusedError as error:
                self._room.trouble = _REFUSALS.get(error.status, f"it answered {error.status}: is it Auricle's page?")
                wait_s = REFUSED_RETRY_S if error.status in (401, 429) else RETRY_S
            except _FAILURES as error:
                self._room.trouble = f"it cannot be reached: {explain(error)}"

    def _follow(self) -> None:
        self._rooms.hear_status(self._room, self._get("status"))
        if self._last_id is None:
            self._last_id = self._starting_id()
        with self._request("GET", "stream", headers={"Last-Event-ID": str(self._last_id)}) as response:
            kind, catching_up = b"", True
            while (line := response.readline(MAX_MESSAGE_BYTES)) and not self._closed.is_set():
                name, _, value = line.partition(b":")
                if name == b"event":
                    kind = value.strip()
                elif name == b"data" and kind == b"status":
                    self._rooms.hear_status(self._room, json.loads(value))
                    self._rooms.hear_word(self._room, time.monotonic() + SILENT_S)
                    catching_up = False
                elif name == b"data" and kind == b"event":
                    event = json.loads(value)
                    self._rooms.hear_event(self._room, as_late(event) if catching_up and self._room.lost else event)
                    self._last_id = int(event["id"])

    def _starting_id(self) -> int:
        """Return the id before the first event that matters: one since this began, or the alert of the present cry."""
        latest = self._get("events?last=1")
        recent = self._get(f"events?last=100&hours={(time.monotonic() - self._began + 0.01) / 3600:.7f}")
        firsts = [latest[0]["id"] + 1 if latest else 1, recent[0]["id"] if recent else None, self._room.episode]
        return int(min(filter(None, firsts))) - 1

    def _acknowledge(self, episode: int | None) -> None:
        def send() -> None:
            body = json.dumps({"episode": episode}).encode()
            headers = {"Content-Type": "application/json"}
            with suppress(_RefusedError, *_FAILURES), self._request("POST", "acknowledge", body, headers):
                return
            log.warning("A device could not be told of the acknowledgement, so its reminders go on")

        self._start_thread("acknowledge", send)

    def _get(self, route: str) -> Any:
        with self._request("GET", route) as response:
            return json.loads(response.read(16 * MAX_MESSAGE_BYTES))

    @contextmanager
    def _request(
        self, method: str, route: str, body: bytes | None = None, headers: dict[str, str] | None = None
    ) -> Iterator[http.client.HTTPResponse]:
        host, port = self._url.hostname or "", self._url.port
        connection = (
            http.client.HTTPSConnection(host, port, timeout=TIMEOUT_S, context=self._tls)
            if self._tls
            else http.client.HTTPConnection(host, port, timeout=TIMEOUT_S)
        )
        with closing(connection):
            path = f"{self._url.path.rstrip('/')}/api/{route}"
            connection.request(method, path, body, self._headers | (headers or {}))
            with connection.getresponse() as response:
                if response.status != 200:
                    raise _RefusedError(response.status)
                yield response


class _RefusedError(AuricleError):
    def __init__(self, status: int) -> None:
        self.status = status
