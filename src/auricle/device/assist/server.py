"""Answer Wyoming clients, each on a thread of its own, within limits that the protocol itself does not have."""

import io
import logging
import socket
import socketserver
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, BinaryIO, cast
from urllib.parse import urlsplit

from wyoming.asr import Transcribe, Transcript
from wyoming.audio import AudioChunk, AudioStart, AudioStop
from wyoming.error import Error
from wyoming.event import Event as Message
from wyoming.event import Eventable, read_event, write_event
from wyoming.info import Describe
from wyoming.ping import Ping, Pong
from wyoming.wake import Detect, Detection, NotDetected

from auricle.common.errors import AuricleError, UsageError
from auricle.device.assist.models import Models
from auricle.device.assist.transcriber import transcript
from auricle.device.audio.stream import Block, Layout
from auricle.lexicon.events import Event, Record

log = logging.getLogger(__name__)
MAX_CLIENTS = 32
MAX_LINE_BYTES = 1 << 16
MAX_PART_BYTES = 1 << 21
MAX_REQUEST_S = 60.0
"""Of sound to transcribe. A wake phrase is listened for without end, in fixed memory."""
IDLE_S, MESSAGE_S = 60.0, 10.0
"""A message must begin within the first, and then be whole within the second."""
GIVES_WAY_S = 5.0
"""While every place is taken, a client that has sent next to no sound for this long loses its own to a new one."""
_BLOCK_S = 0.5


class Server(socketserver.ThreadingTCPServer):
    """Listen at a `tcp://HOST:PORT` URI. Each thing that is heard is also given to `show`."""

    allow_reuse_address = daemon_threads = True
    request_queue_size = MAX_CLIENTS

    def __init__(self, address: tuple[str, int], models: Models, show: Callable[[Record], None]) -> None:
        self.address_family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
        self._models, self._show = models, show
        self._places = threading.BoundedSemaphore(MAX_CLIENTS)
        self._links: dict[socket.socket, _Link] = {}
        try:
            super().__init__(address, socketserver.BaseRequestHandler)
        except OSError as error:
            raise AuricleError(f"cannot listen on {address[0]}, port {address[1]}: {error.strerror}") from error

    def process_request(self, request: Any, client_address: Any) -> None:
        if self._places.acquire(blocking=False) or (self._make_room() and self._places.acquire(timeout=2)):
            self._links[request] = _Link(request)
            super().process_request(request, client_address)
            return
        _refuse(request, client_address[0], f"{MAX_CLIENTS} clients are connected, which is the limit")
        self.shutdown_request(request)

    def finish_request(self, request: Any, client_address: Any) -> None:
        client = client_address[0]
        try:
            request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            _Session(self._links[request], self._models, lambda event: self._tell(event, client)).run()
        except AuricleError as error:
            _refuse(request, client, str(error))
        except OSError as error:
            log.debug("%s left, or fell silent: %s", client, error)
        finally:
            del self._links[request]
            self._places.release()

    def _make_room(self) -> bool:
        """Close the connection that has been of no use for longest, and say whether there was one."""
        waiting = [link for link in list(self._links.values()) if link.is_reading]
        link = min(waiting, key=lambda link: link.in_use_at, default=None)
        if link is None or time.monotonic() - link.in_use_at < GIVES_WAY_S:
            return False
        with suppress(OSError):
            link.channel.shutdown(socket.SHUT_RDWR)
        return True

    def _tell(self, event: Event, client: str) -> None:
        self._show(event.record() | {"client": client})


def parse_uri(uri: str) -> tuple[str, int]:
    with suppress(ValueError):
        parts = urlsplit(uri.strip())
        if parts.scheme == "tcp" and parts.port is not None:
            return parts.hostname or "127.0.0.1", parts.port
    raise UsageError(f"--uri takes tcp://HOST:PORT, such as tcp://127.0.0.1:10300, not {uri!r}")


def _send(channel: socket.socket, message: Eventable) -> None:
    write_event(message.event(), whole := io.BytesIO())
    channel.sendall(whole.getvalue())


def _refuse(channel: socket.socket, client: str, why: str) -> None:
    log.warning("Closed the connection of %s: %s", client, why)
    with suppress(OSError):
        _send(channel, Error(why))


class _Link(io.RawIOBase):
    """Read a client's socket up to a deadline. A socket's own time-out starts again with every byte."""

    def __init__(self, channel: socket.socket) -> None:
        self.channel, self.is_reading = channel, False
        self.in_use_at = self.deadline = time.monotonic()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self.channel.settimeout(max(1e-3, self.deadline - time.monotonic()))
        self.is_reading = True
        try:
            return self.channel.recv_into(buffer)
        finally:
            self.is_reading = False
            self.channel.settimeout(IDLE_S)

    def note_sound(self, seconds: float) -> None:
        """Count it as in use for as long as it sends sound at half the pace of speech, or more."""
        now = time.monotonic()
        self.in_use_at = min(now, max(self.in_use_at, now - 2 * GIVES_WAY_S) + 2 * seconds)


class _BoundedReader:
    """Refuse a part of a message before it is read, since the library would take whatever length it was told."""

    def __init__(self, link: _Link) -> None:
        self._link, self._incoming = link, io.BufferedReader(link)
        self.ended = False

    def next_message(self) -> Message | None:
        self._link.deadline = time.monotonic() + IDLE_S
        self._incoming.peek(1)
        self._link.deadline = time.monotonic() + MESSAGE_S
        try:
            return read_event(cast(BinaryIO, self))
        except TimeoutError as error:
            raise AuricleError(f"a message took longer than the limit of {MESSAGE_S:g} s") from error

    def readline(self) -> bytes:
        if len(line := self._incoming.readline(MAX_LINE_BYTES + 1)) > MAX_LINE_BYTES:
            raise AuricleError(f"a message's first line is over the limit of {MAX_LINE_BYTES} bytes")
        self.ended = not line
        return line

    def read(self, count: int) -> bytes:
        if count > MAX_PART_BYTES:
            raise AuricleError(f"a message is over the limit of {MAX_PART_BYTES} bytes")
        if len(part := self._incoming.read(count)) < count:
            raise ConnectionError("the connection ended within a message")
        return part


class _Session:
    """Serve one connection: any number of streams, each heard as the latest `detect` or `transcribe` asked."""

    def __init__(self, link: _Link, models: Models, show: Callable[[Event], None]) -> None:
        self._link, self._incoming = link, _BoundedReader(link)
        self._channel, self._models, self._show = link.channel, models, show
        self._request: Detect | Transcribe = Detect() if models.wake_phrases else Transcribe()
        self._message: Message | None = None
        self._timestamp: int | None = None

    def run(self) -> None:
        self._advance()
        while self._message:
            kind, data = self._message.type, self._message.data
            if AudioChunk.is_type(kind) or AudioStop.is_type(kind):
                self._answer_stream()
                if not self._stopped:  # The message that cut it short is still to be heeded.
                    continue
            elif Detect.is_type(kind):
                self._request = Detect(_names(data.get("names")), data.get("context"))
            elif Transcribe.is_type(kind):
                self._request = Transcribe(context=data.get("context"))
            self._advance()

    @property
    def _stopped(self) -> bool:
        return self._message is not None and AudioStop.is_type(self._message.type)

    def _advance(self) -> None:
        """Read on to the next message about a stream, answering questions and ignoring the unknown."""
        while True:
            try:
                self._message = message = self._incoming.next_message()
            except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
                raise AuricleError("a message is broken") from error
            if self._incoming.ended:
                return
            if message is None or not isinstance(message.type, str) or not isinstance(message.data or {}, dict):
                raise AuricleError("a message is broken")
            message.data = message.data or {}
            if Describe.is_type(message.type):
                _send(self._channel, self._models.describe())
            elif Ping.is_type(message.type):
                _send(self._channel, Pong(Ping.from_event(message).text))
            elif any(kind.is_type(message.type) for kind in (Detect, Transcribe, AudioStart, AudioChunk, AudioStop)):
                return

    def _answer_stream(self) -> None:
        request = self._request
        if isinstance(request, Transcribe):
            events = self._models.transcribe(self._blocks(MAX_REQUEST_S))
            if self._stopped:
                for event in events:
                    self._show(event)
                _send(self._channel, Transcript(transcript(events), request.context))
            return
        detected = False
        for event in self._models.detect(self._blocks(float("inf")), request.names):
            detected = True
            self._show(event)
            timestamp = round(1000 * event.end) if self._timestamp is None else self._timestamp
            _send(self._channel, Detection(event.label, timestamp, context=request.context))
        if self._stopped and not detected:
            _send(self._channel, NotDetected(request.context))

    def _blocks(self, limit_s: float) -> Iterator[Block]:
        """Yield the sound of this chunk and of those that follow it, up to any other message."""
        if self._message is None or self._stopped:
            return
        layout, chunk = _layout(self._message), io.BytesIO(self._message.payload or b"")

        def read(count: int) -> bytes:
            nonlocal chunk
            while not (raw := chunk.read(count)):
                self._advance()
                if self._message is None or not AudioChunk.is_type(self._message.type):
                    break
                if _layout(self._message) != layout:
                    raise AuricleError("the format changed in the middle of a stream")
                chunk, self._timestamp = io.BytesIO(self._message.payload or b""), self._message.data.get("timestamp")
            return raw

        heard_s = 0.0
        for block in layout.stream("the stream", read, _BLOCK_S).blocks():
            if (heard_s := heard_s + block.seconds) > limit_s:
                raise AuricleError(f"the request is longer than the limit of {limit_s:g} s")
            self._link.note_sound(block.seconds)
            yield block


def _layout(chunk: Message) -> Layout:
    rate, channels, width = values = [cast(int, chunk.data.get(key)) for key in ("rate", "channels", "width")]
    if any(type(value) is not int for value in values) or not 1 <= width <= 4:
        raise AuricleError("a chunk of sound needs whole numbers for rate and channels, and a width of 1 to 4")
    return Layout(rate, channels, width)


def _names(value: object) -> list[str] | None:
    if value is None or (isinstance(value, list) and all(isinstance(name, str) for name in value)):
        return value
    raise AuricleError("the names of wake phrases must be a list of text")
