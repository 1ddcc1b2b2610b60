"""Where `run` hears from: a thread fills a bounded ring, and the daemon takes from it."""

import logging
import threading
import time
from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Literal

from auricle.device.audio.files import SUFFIXES, open_audio
from auricle.device.audio.microphone import open_microphone, require_pyaudio
from auricle.device.audio.pcm import open_wav
from auricle.device.audio.pipe import Gatherer
from auricle.device.audio.stream import Block
from auricle.device.settings.hardware import AudioSettings
from auricle.lexicon.errors import AuricleError

log = logging.getLogger(__name__)
Kind = Literal["microphone", "file", "pipe"]


def kind_of(name: str) -> Kind:
    if name == "-":
        return "pipe"
    return "file" if "/" in name or Path(name).suffix.lower() in SUFFIXES else "microphone"


class Source:
    """A ring of at most `backlog_s` of sound. When it is full, live sound drops its oldest; other sound waits."""

    def __init__(self, backlog_s: float, *, live: bool) -> None:
        self.live = live
        self.backlog_s = backlog_s
        self.waiting_s = 0.0
        self.dropped_s = 0.0
        self.trouble: str | None = None
        """Why a microphone gives no sound now."""
        self.error: Exception | None = None
        """What ended a file or a pipe early."""
        self._blocks: deque[Block] = deque()
        self._lost_s = 0.0
        self._changed = threading.Condition()
        self._filled = False
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="capture", daemon=True)

    @property
    def ended(self) -> bool:
        return self._filled and not self._blocks

    @property
    def _has_room(self) -> bool:
        """A full ring is refilled in one go, since it costs CPU for two threads to take turns at each block."""
        return self.waiting_s <= self.backlog_s / 4

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        with self._changed:
            self._stop.set()
            self._changed.notify_all()
        if self.live and self._thread.is_alive():  # So that the microphone is free for whoever opens it next.
            self._thread.join(1.0)

    def put(self, block: Block) -> None:
        with self._changed:
            if not self.live and self.waiting_s >= self.backlog_s:
                self._changed.wait_for(lambda: self._has_room or self._stop.is_set())
            self._blocks.append(block)
            self.waiting_s += block.seconds
            while self.live and self.waiting_s > self.backlog_s and len(self._blocks) > 1:
                oldest = self._blocks.popleft()
                self.waiting_s -= oldest.seconds
                self.dropped_s += oldest.seconds
                self._lost_s += oldest.seconds + oldest.lost_s
            self._changed.notify_all()

    def take(self, timeout_s: float) -> Block | None:
        """The oldest block, or None if none comes in time."""
        with self._changed:
            if not self._blocks and not self._filled:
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
        try:
            self._fill()
        except Exception as error:
            self.error = error
        with self._changed:
            self._filled = True
            self._changed.notify_all()

    def _fill(self) -> None:
        raise NotImplementedError


class Playback(Source):
    """Blocks that end, as fast as they are taken or at their own pace."""

    def __init__(self, blocks: Iterable[Block], backlog_s: float, *, realtime: bool = False) -> None:
        super().__init__(backlog_s, live=False)
        self._recording = blocks
        self._realtime = realtime

    def _fill(self) -> None:
        due = time.monotonic()
        for block in self._recording:
            due += block.seconds
            if self._stop.wait(max(0.0, due - time.monotonic())) if self._realtime else self._stop.is_set():
                return
            self.put(block)


class Microphone(Source):
    """A microphone by name, tried again for as long as it is missing."""

    def __init__(self, settings: AudioSettings, *, block_s: float = 0.1, retry_s: float = 1.5) -> None:
        super().__init__(settings.backlog_s, live=True)
        require_pyaudio()
        self._settings = settings
        self._block_s, self._retry_s = block_s, retry_s
        self._heard_until: float | None = None

    def _fill(self) -> None:
        while not self._stop.is_set():
            try:
                self._listen()
            except (AuricleError, OSError, ValueError) as error:
                self.trouble = str(error)
            self._stop.wait(self._retry_s)

    def _listen(self) -> None:
        with open_microphone(self._settings.input, rate=self._settings.rate, block_s=self._block_s) as stream:
            overruns = None
            for block in stream.blocks(self._settings.channel):
                now = time.monotonic()
                if overruns is None:
                    log.info("Hearing %s at %d Hz, %d channels", stream.name, stream.rate, stream.channels)
                    overruns = Overruns(now)
                    lost_s = max(0.0, now - block.seconds - (self._heard_until or now))
                else:
                    lost_s = overruns.lost_s(now, block.seconds)
                    self.dropped_s += lost_s
                self.trouble, self._heard_until = None, now
                self.put(replace(block, lost_s=lost_s) if lost_s else block)
                if self._stop.is_set():
                    return


class Overruns:
    """Counts what the driver dropped, which PyAudio cannot report without closing the stream.

    Sound that is only late catches up, and a sound card's clock drifts by far less than `tolerance_s` in a window.
    """

    def __init__(self, now: float, *, window_s: float = 5.0, tolerance_s: float = 0.2) -> None:
        self._window_s, self._tolerance_s = window_s, tolerance_s
        self._due = self._window_start = now
        self._least_lag_s = float("inf")

    def lost_s(self, now: float, received_s: float) -> float:
        self._due += received_s
        self._least_lag_s = min(self._least_lag_s, now - self._due)
        if now - self._window_start < self._window_s:
            return 0.0
        lag_s, self._least_lag_s, self._window_start = self._least_lag_s, float("inf"), now
        self._due += lag_s
        return lag_s if lag_s > self._tolerance_s else 0.0


def open_source(settings: AudioSettings, *, block_s: float, realtime: bool = False) -> Source:
    """The source that `settings.input` names, in blocks of `block_s` if it is paced. It waits to be started."""
    kind = kind_of(settings.input)
    if kind == "microphone":
        return Microphone(settings, block_s=block_s)
    path = Path(settings.input).absolute()

    def blocks() -> Iterable[Block]:
        if kind == "pipe":
            stream = open_wav("standard input", Gatherer(0, block_s).read, block_s, or_raw=True)
            yield from stream.blocks(settings.channel)
        else:
            with open_audio(path, block_s=block_s if realtime else 1.0) as stream:
                yield from stream.blocks(settings.channel)

    return Playback(blocks(), settings.backlog_s, realtime=realtime)
