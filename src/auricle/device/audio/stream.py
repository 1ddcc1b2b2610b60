"""Take sound as it arrives: decode its bytes, bring it down to 8 kHz mono, and buffer it for the daemon."""

import io
import logging
import os
import select
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace

import numpy as np

from auricle.common.errors import AuricleError
from auricle.common.threads import StartThread, start_thread
from auricle.device.audio.pace import OverrunCounter, PaceMeter
from auricle.device.config.schema import AudioSettings
from auricle.dsp import RATE, Floats, Samples
from auricle.dsp.condition import Conditioner

log = logging.getLogger(__name__)
RATES = range(1000, 768001)
MAX_CHANNELS = 64
LEAST_GAP_S = 0.001
UNHURRIED_BLOCKS = 4
"""So many blocks come as one in a quiet room: 2 s, which is less than the detector needs of a cry."""
MAX_READ_SAMPLES = 1 << 17
"""No read is larger than this, over all channels, whatever the rate."""
INTEGER, FLOAT = 1, 3
"""WAV's codes for the two encodings that need no library."""
ENCODINGS = {
    (1, 1): "PCM_U8",
    (1, 2): "PCM_16",
    (1, 3): "PCM_24",
    (1, 4): "PCM_32",
    (3, 4): "FLOAT",
    (3, 8): "DOUBLE",
    (6, 1): "ALAW",
    (7, 1): "ULAW",
}
"""libsndfile's name for each pair of a WAV code and a width in bytes."""

Read = Callable[[int], bytes]
"""Gives up to that many bytes, and none only at the end."""


@dataclass(frozen=True)
class Block:
    """The next stretch of a stream: at 8 kHz, and as one channel at the source's own rate."""

    samples: Samples
    native: Floats
    native_rate: int
    lost_s: float = 0.0
    """How much sound went unheard just before it."""
    heard_at: float | None = None
    """For live sound: the monotonic time at which it ended in the room."""

    @property
    def seconds(self) -> float:
        return len(self.native) / self.native_rate


@dataclass(frozen=True)
class RawStream:
    """Sound as its source has it: arrays of (frames, channels)."""

    name: str
    rate: int
    channels: int
    frames: Iterator[Floats]
    seconds: float | None = None
    thinned_by: int = 1
    """The device itself runs at this many times `rate`."""

    def blocks(self, channel: int | None = None) -> Iterator[Block]:
        """Yield the stream as conditioned blocks. `channel` counts from 1."""
        downsampler = Downsampler(self.name, self.rate, self.channels, channel)
        yield from map(downsampler.feed, self.frames)
        if last := downsampler.flush():
            yield last


class Downsampler:
    """Turn frames into blocks: one channel, with no offset, at its own rate and at 8 kHz."""

    def __init__(self, name: str, rate: int, channels: int, channel: int | None) -> None:
        try:
            self._conditioner = Conditioner(rate, channels, channel=channel and channel - 1)
        except ValueError as error:
            raise AuricleError(f"{name}: audio.channel: {error}") from error
        self._rate, self._resampler = rate, None
        if rate != RATE:
            import soxr

            # Flat to 3.7 kHz like the default quality, with half its delay.
            self._resampler = soxr.ResampleStream(rate, RATE, 1, dtype="float32", quality="MQ")

    def feed(self, frames: Floats) -> Block:
        native = self._conditioner.feed(frames)
        return Block(self._resampler.resample_chunk(native) if self._resampler else native, native, self._rate)

    def flush(self) -> Block | None:
        """Return what the resampler still holds."""
        nothing = np.empty(0, np.float32)
        return self._resampler and Block(self._resampler.resample_chunk(nothing, last=True), nothing, self._rate)


def frames_per_read(name: str, rate: int, channels: int, block_s: float) -> int:
    """Return how many frames to read at a time, or raise if the format is past the limits."""
    if rate not in RATES or not 1 <= channels <= MAX_CHANNELS:
        limits = f"{RATES[0]} to {RATES[-1]} Hz and 1 to {MAX_CHANNELS} channels"
        raise AuricleError(f"{name}: {rate} Hz with {channels} channels is outside the limits of {limits}")
    return max(1, min(round(rate * block_s), MAX_READ_SAMPLES // channels))


@dataclass(frozen=True)
class Layout:
    """How uncompressed sound is laid out in bytes."""

    rate: int = RATE
    channels: int = 1
    width: int = 2
    tag: int = INTEGER
    """WAV's code for the encoding."""

    def decode(self, raw: bytes) -> Floats:
        """Turn whole frames into an array of (frames, channels)."""
        if self.tag == INTEGER and self.width in (2, 4):
            values: Floats = np.frombuffer(raw, f"<i{self.width}").astype(np.float32)
            values *= 2.0 ** (1 - 8 * self.width)
        elif (self.tag, self.width) == (FLOAT, 4):
            values = np.frombuffer(raw, "<f4")
        else:
            import soundfile

            subtype = ENCODINGS[self.tag, self.width]
            options = {"format": "RAW", "subtype": subtype, "endian": "LITTLE", "samplerate": RATE, "channels": 1}
            values = soundfile.read(io.BytesIO(raw), dtype="float32", **options)[0]
        return values.reshape(-1, self.channels)

    def stream(self, name: str, read: Read, block_s: float, size: int | None = None) -> RawStream:
        """Decode what `read` gives. `size` is about how many bytes there will be."""
        frame_bytes = self.channels * self.width
        block_bytes = frames_per_read(name, self.rate, self.channels, block_s) * frame_bytes

        def frames() -> Iterator[Floats]:
            held = b""
            while more := read(block_bytes - len(held)):
                held += more
                whole = len(held) - len(held) % frame_bytes
                if whole:
                    yield self.decode(held[:whole])
                held = held[whole:]

        return RawStream(name, self.rate, self.channels, frames(), size and size / frame_bytes / self.rate)


class Source(ABC):
    """Buffer at most `backlog_s` of sound between a thread that fills it and the daemon, which takes from it."""

    live = False
    """When the buffer is full, live sound drops its oldest. Other sound waits."""
    gated = False
    """Whether digital silence is usual for it, and so no fault."""

    def __init__(self, backlog_s: float) -> None:
        self.backlog_s = backlog_s
        self.waiting_s = self.dropped_s = 0.0
        self.unhurried = False
        """Set while nothing waits for the sound. Blocks may then be longer, since each has a fixed cost."""
        self._spare_s = 0.0
        self.trouble: str | None = None
        """Why live sound is not coming now, or not as it should."""
        self.error: Exception | None = None
        """What ended a file or a pipe early."""
        self.heard_until: float | None = None
        """The monotonic time of the latest live sound. A source that replaces another starts from the other's."""
        self._blocks: deque[Block] = deque()
        self._lost_s = 0.0
        self._changed = threading.Condition()
        self._filled = False
        self._stop = threading.Event()
        self._thread: threading.Thread | None = None

    @property
    def ended(self) -> bool:
        return self._filled and not self._blocks

    @property
    def _has_room(self) -> bool:
        """Refill a full buffer in one go, since it costs CPU for two threads to take turns at each block."""
        return self.waiting_s <= self.backlog_s / 4

    def start(self, start_thread: StartThread = start_thread) -> None:
        self._thread = start_thread("capture", self._run)

    def close(self) -> None:
        with self._changed:
            self._stop.set()
            self._changed.notify_all()
        if self.live and self._thread:  # So that the microphone is free for whoever opens it next.
            self._thread.join(1.0)

    def put(self, block: Block) -> None:
        with self._changed:
            if not self.live and self.waiting_s >= self.backlog_s:
                self._changed.wait_for(lambda: self._has_room or self._stop.is_set())
            self._blocks.append(block)
            self._spare_s = 0.0
            self.waiting_s += block.seconds
            while self.live and self.waiting_s > self.backlog_s and len(self._blocks) > 1:
                oldest = self._blocks.popleft()
                self.waiting_s -= oldest.seconds
                self.dropped_s += oldest.seconds
                self._lost_s += oldest.seconds + oldest.lost_s
            self._changed.notify_all()

    def take(self, timeout_s: float, *, spare_s: float = 0.0) -> Block | None:
        """Return the oldest block, or None if none comes in time. The next may be made to hold `spare_s`."""
        with self._changed:
            if not self._blocks and not self._filled:
                self._spare_s = spare_s
                self._changed.wait(timeout_s)
            if not self._blocks:
                return None
            block = self._blocks.popleft()
            self.waiting_s = self.waiting_s - block.seconds if self._blocks else 0.0
            lost_s, self._lost_s = self._lost_s, 0.0
            if self._has_room:
                self._changed.notify_all()
        return replace(block, lost_s=block.lost_s + lost_s) if lost_s else block

    def _run(self) -> None:
        self._fill()
        with self._changed:
            self._filled = True
            self._changed.notify_all()

    @abstractmethod
    def _fill(self) -> None:
        """Put blocks until the sound ends or the source is closed."""


class LiveSource(Source):
    """Hear sound that will not wait, and open it again for as long as it fails. Each gap is counted into a block."""

    live = True

    def __init__(self, settings: AudioSettings, *, retry_s: tuple[float, float]) -> None:
        """`retry_s` is the first wait after a failure, and the longest that doubling it leads to."""
        super().__init__(settings.backlog_s)
        self._settings, self._retry_s = settings, retry_s
        self._wait_s = 0.0

    @abstractmethod
    def open(self) -> AbstractContextManager[RawStream]:
        """Open the sound. This and the stream raise AuricleError, whose message becomes the fault's."""

    def _fill(self) -> None:
        while not self._stop.is_set():
            try:
                with self.open() as stream:
                    self._listen(stream)
            except (AuricleError, OSError, ValueError) as error:
                self.trouble = str(error)
            self._wait_s = min(max(2 * self._wait_s, self._retry_s[0]), self._retry_s[1])
            self._stop.wait(self._wait_s)

    def _listen(self, stream: RawStream) -> None:
        overruns, pace = None, PaceMeter(stream.name)
        for block in stream.blocks(self._settings.channel):
            now = time.monotonic()
            if overruns is None:
                log.info(
                    "Hearing %s at %d Hz, %d channels", stream.name, stream.rate * stream.thinned_by, stream.channels
                )
                overruns, self._wait_s = OverrunCounter(now), 0.0
                # A reopening is a gap however quick it was, since the resampler has lost what it held.
                lost_s = 0.0 if self.heard_until is None else max(LEAST_GAP_S, now - block.seconds - self.heard_until)
            else:
                lost_s = overruns.lost_s(now, block.seconds)
                self.dropped_s += 0.0 if pace.complaint else lost_s
            pace.hear(now, block.seconds, stream.rate * stream.thinned_by)
            self.trouble, self.heard_until = pace.complaint, now
            self.put(Block(block.samples, block.native, block.native_rate, lost_s, min(now, overruns.due)))
            if self._stop.is_set():
                return


def read_pipe(descriptor: int, count: int, timeout_s: float | None) -> bytes | None:
    """Read up to `count` bytes. Return none at the pipe's end, and None if nothing comes in time."""
    return os.read(descriptor, count) if select.select([descriptor], [], [], timeout_s)[0] else None
