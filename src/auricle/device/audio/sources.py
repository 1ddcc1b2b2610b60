"""Choose where `run` hears from: a microphone, a camera, a file or a pipe."""

import re
import time
from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Literal

from auricle.device.audio.camera import Camera
from auricle.device.audio.files import SUFFIXES, open_audio
from auricle.device.audio.microphone import Microphone, open_microphone
from auricle.device.audio.pace import PaceMeter
from auricle.device.audio.pipe import open_standard_input
from auricle.device.audio.stream import Block, RawStream, Source
from auricle.device.config.schema import AudioSettings

Kind = Literal["microphone", "camera", "file", "pipe"]


def kind_of(name: str) -> Kind:
    if name == "-":
        return "pipe"
    if re.match(r"\s*[A-Za-z][A-Za-z0-9+]*://", name):  # Any URL, so that no error about a file shows its password.
        return "camera"
    return "file" if "/" in name or Path(name).suffix.lower() in SUFFIXES else "microphone"


def is_live(name: str) -> bool:
    """Tell whether a source will not wait, and is opened again when it fails."""
    return kind_of(name) not in ("file", "pipe")


def open_live(settings: AudioSettings) -> AbstractContextManager[RawStream]:
    """Open the microphone or camera once, for a command that listens briefly."""
    if kind_of(settings.input) == "camera":
        return Camera(settings, block_s=0.1).open()
    return open_microphone(settings.input, rate=settings.rate)


class Playback(Source):
    """Play blocks that end, as fast as they are taken or at their own pace."""

    def __init__(self, blocks: Iterable[Block], backlog_s: float, *, realtime: bool = False) -> None:
        super().__init__(backlog_s)
        self._recording = blocks
        self._realtime = realtime

    def _fill(self) -> None:
        due = time.monotonic()
        try:
            for block in self._recording:
                due += block.seconds
                if self._stop.wait(max(0.0, due - time.monotonic())) if self._realtime else self._stop.is_set():
                    return
                self.put(block)
        except Exception as error:  # A recording cannot be taken up again, so the run ends with its error.
            self.error = error


class Pipe(Playback):
    """Play a pipe, and hold it against the clock for as long as its writer sets the pace and not the daemon."""

    def __init__(self, blocks: Iterable[Block], backlog_s: float, *, name: str, realtime: bool = False) -> None:
        super().__init__(blocks, backlog_s, realtime=realtime)
        self._name, self._pace = name, PaceMeter(name)

    def put(self, block: Block) -> None:
        if self.waiting_s >= self.backlog_s:
            self._pace = PaceMeter(self._name)
        self._pace.hear(time.monotonic(), block.seconds, block.native_rate)
        self.trouble = self._pace.complaint
        super().put(block)


class Unopened(Source):
    """Stand in for a source that cannot be made, and give the reason as its trouble."""

    live = True

    def __init__(self, backlog_s: float, reason: str) -> None:
        super().__init__(backlog_s)
        self.trouble = reason

    def _fill(self) -> None:
        self._stop.wait()


def open_source(settings: AudioSettings, *, block_s: float, realtime: bool = False, thin: bool = False) -> Source:
    """Return the source that `settings.input` names, not yet started. Paced sound comes in blocks of `block_s`.

    `thin` says that only the 8 kHz of each block are wanted.
    """
    kind = kind_of(settings.input)
    if kind == "microphone":
        return Microphone(settings, block_s=block_s, thin=thin)
    if kind == "camera":
        return Camera(settings, block_s=block_s)
    path = Path(settings.input).absolute()

    def blocks() -> Iterable[Block]:
        if kind == "pipe":
            stream = open_standard_input(block_s)
            yield from stream.blocks(settings.channel)
        else:
            with open_audio(path, block_s=block_s if realtime else 1.0) as stream:
                yield from stream.blocks(settings.channel)

    if kind == "pipe" or path.is_fifo():
        name = "standard input" if kind == "pipe" else str(path)
        return Pipe(blocks(), settings.backlog_s, name=name, realtime=realtime)
    return Playback(blocks(), settings.backlog_s, realtime=realtime)
