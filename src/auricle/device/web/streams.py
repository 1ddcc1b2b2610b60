"""Add the routes whose responses do not end: server-sent events, and live sound."""

import json
import struct
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from queue import Empty, SimpleQueue
from typing import Any, Generic, TypeVar

from auricle.device.bus.history import past_events
from auricle.device.bus.hub import Hub, Listeners
from auricle.device.web.messages import HttpError, Parts, Request, Response, response
from auricle.device.web.site import Site
from auricle.dsp import RATE
from auricle.lexicon.events import Record

STATUS_S = 0.5
MAX_WAITING_EVENTS = 256
MAX_REPLAYED = 200
MAX_WAITING_BLOCKS = 40
SILENT_S = 5.0
_ENDLESS = 0x7FFFFFFF
_WAV_HEADER = struct.pack(
    "<4sI8sIHHIIHH4sI", b"RIFF", _ENDLESS, b"WAVEfmt ", 16, 1, 1, RATE, 2 * RATE, 2, 16, b"data", _ENDLESS - 36
)
T = TypeVar("T")
U = TypeVar("U")


def add_routes(site: Site, hub: Hub, status: Callable[[], Record]) -> "Streams":
    streams = Streams(hub, status, site.guard.is_paired)
    site.get("/api/stream", streams.events)
    site.get("/api/audio", streams.sound)
    return streams


class ClientQueue(Generic[T]):
    """Hand values to one client's thread, and never make the hub wait. Once it has `overflowed` it takes no more."""

    def __init__(self, size: int) -> None:
        self.overflowed = False
        self._size = size
        self._waiting: SimpleQueue[T] = SimpleQueue()

    def put(self, value: T) -> None:
        self.overflowed |= self._waiting.qsize() >= self._size
        if not self.overflowed:
            self._waiting.put(value)

    def take(self, timeout_s: float) -> T | None:
        try:
            return self._waiting.get(timeout=timeout_s)
        except Empty:
            return None


@contextmanager
def subscribed(listeners: Listeners[U], pick: Callable[[U], T], *, size: int) -> Iterator[ClientQueue[T]]:
    """Queue what `pick` makes of everything that the listeners are told."""
    queue: ClientQueue[T] = ClientQueue(size)
    remove = listeners.add(lambda value: queue.put(pick(value)))
    try:
        yield queue
    finally:
        remove()


class Streams:
    """Serve the endless responses, up to `web.max_clients` of each kind, for as long as the client is paired."""

    def __init__(self, hub: Hub, status: Callable[[], Record], allowed: Callable[[Request], bool]) -> None:
        self._hub, self._status, self._allowed = hub, status, allowed
        self._open: Counter[str] = Counter()
        self._changed = threading.Condition()
        self._closed = False

    def events(self, request: Request) -> Response:
        last = request.headers.get("last-event-id", "")
        after = int(last) if last.isascii() and last.isdigit() and len(last) < 19 else None
        parts = self._counted("pages", self._events(request, after))
        return response(parts, "text/event-stream", headers={"X-Accel-Buffering": "no"})

    def sound(self, request: Request) -> Response:
        parts = self._counted("listeners", self._sound(request))
        return response(parts, "audio/wav", headers={"X-Accel-Buffering": "no"})

    def close(self) -> None:
        """Give the open pages a moment to be sent the last events."""
        with self._changed:
            self._closed = True
            self._changed.wait_for(lambda: not self._open["pages"], STATUS_S + 0.2)

    def _counted(self, kind: str, parts: Parts) -> Parts:
        def held() -> Parts:
            with self._changed:
                if self._open[kind] >= (most := self._hub.setup.settings.web.max_clients):
                    raise HttpError(503, f"{most} {kind} are connected, the limit of web.max_clients")
                self._open[kind] += 1
                self._hub.watched = True
            try:
                yield b""
                yield from parts
            finally:
                with self._changed:
                    self._open[kind] -= 1
                    self._hub.watched = self._open.total() > 0
                    self._changed.notify_all()

        next(counted := held())  # Takes the place now, so that a refusal can still be a status.
        return counted

    def _events(self, request: Request, after: int | None) -> Parts:
        with subscribed(self._hub.on_event, lambda record: record, size=MAX_WAITING_EVENTS) as queue:
            yield b"retry: 1000\n\n"
            replayed, due = 0, 0.0
            for record in () if after is None else past_events(self._hub, after=after, last=MAX_REPLAYED):
                yield _frame("event", record, record["id"])
                replayed = record["id"]
            while not queue.overflowed and self._allowed(request):
                found = queue.take(max(0.0, due - time.monotonic()))
                news = _frame("event", found, found["id"]) if found and found["id"] > replayed else b""
                yield news + _frame("status", self._status())
                due = time.monotonic() + STATUS_S
                if self._closed and not found:
                    return

    def _sound(self, request: Request) -> Parts:
        with subscribed(self._hub.on_sound, lambda block: block.samples, size=MAX_WAITING_BLOCKS) as queue:
            yield _WAV_HEADER
            while (samples := queue.take(SILENT_S)) is not None:
                if queue.overflowed or self._closed or not self._allowed(request):
                    return
                yield (samples.clip(-1, 1) * 32767).astype("<i2").tobytes()


def _frame(name: str, value: Any, number: int | None = None) -> bytes:
    identity = "" if number is None else f"id: {number}\n"
    return f"event: {name}\n{identity}data: {json.dumps(value)}\n\n".encode()
