"""Stand in for the sound in the room, for the recognizers that hear it, and for the far ends of the sinks."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from auricle.device.audio.stream import Block, LiveSource, RawStream
from auricle.device.config.schema import AudioSettings, Settings
from auricle.device.delivery.sinks.base import Sink, SinkError, http_error
from auricle.device.modes.base import Mode
from auricle.dsp import RATE, Floats, Samples
from auricle.lexicon.errors import AuricleError
from auricle.lexicon.events import Command, CryEnded, CryStarted, Event, Record
from auricle.lexicon.recognizer import Recognizer
from simulator.scheduler import Scheduler

NATIVE_RATE = 2 * RATE
BLOCK_S = 0.5
POLLERS = ("listening", "upkeep", "mute")
"""The threads that wake every second or two, and find nothing to do in a calm stretch."""
_CODES = 50
_HISS = np.random.default_rng(0).normal(0, 1e-3, (round(NATIVE_RATE * BLOCK_S), 1)).astype(np.float32)
_BURST = np.zeros_like(_HISS)
_BURST[800:4000, 0] = np.sin(2 * np.pi * 1000 / NATIVE_RATE * np.arange(3200))


@dataclass(frozen=True)
class Utterance:
    label: str
    at: float
    """The true time at which it ended."""


class Room:
    """What there is to hear, and what is wrong with the microphone or the processor."""

    def __init__(self, scheduler: Scheduler) -> None:
        self.scheduler = scheduler
        self.microphone = "well"
        """Or `unplugged`, `hung` or `muted`."""
        self.crying = False
        self.to_say: str | None = None
        self.said: list[Utterance] = []
        self.stall_s = self.load_s = 0.0
        """How long the next block keeps the processor, and how long a recognizer takes to build."""
        self.stalled_until = -1.0
        self.is_calm: Callable[[], bool] = lambda: False

    def frames(self) -> Iterator[Floats]:
        while True:
            self.scheduler.wait(BLOCK_S)
            if self.microphone == "hung":
                self.scheduler.wait(3.0 - BLOCK_S)
            if self.microphone in ("hung", "unplugged"):
                raise AuricleError(f"the microphone is {self.microphone}")
            label, self.to_say = self.to_say, None
            if self.microphone == "muted":
                yield np.zeros_like(_HISS)
            elif label:  # A word is a burst whose loudness gives its place in `said`.
                self.said.append(Utterance(label, self.scheduler.now))
                yield _HISS + np.float32(0.3 + 0.01 * ((len(self.said) - 1) % _CODES)) * _BURST
            else:
                yield _HISS

    def place_of_word(self, samples: Samples) -> int | None:
        loudness = np.sqrt(np.dot(samples, samples) / 800) if len(samples) <= RATE else 0.0
        if loudness < 0.25:
            return None
        latest = len(self.said) - 1
        return latest - (latest - round((loudness - 0.3) / 0.01)) % _CODES


@dataclass(frozen=True)
class LeapingStream(RawStream):
    """Real conditioning and resampling, but for calm stretches, each of which passes as one long block."""

    room: Any = None

    def blocks(self, channel: int | None = None) -> Iterator[Block]:
        for block in super().blocks(channel):
            yield block
            if self.room.is_calm():
                self.room.scheduler.wait(0)  # The daemon hears the last block first.
                if self.room.is_calm() and (seconds := round(self.room.scheduler.leap(POLLERS))):
                    quiet = (np.broadcast_to(np.float32(1e-3), seconds * rate) for rate in (RATE, NATIVE_RATE))
                    yield Block(*quiet, NATIVE_RATE)


class RoomMicrophone(LiveSource):
    def __init__(self, room: Room, settings: AudioSettings, on_take: Callable[[], None]) -> None:
        super().__init__(settings, retry_s=(1.5, 1.5))
        self._room, self._on_take = room, on_take

    @contextmanager
    def open(self) -> Iterator[RawStream]:
        if self._room.microphone == "unplugged":
            raise AuricleError("the microphone was not found")
        yield LeapingStream("the room", NATIVE_RATE, 1, self._room.frames(), room=self._room)

    def take(self, timeout_s: float) -> Block | None:
        self._on_take()
        block = super().take(timeout_s)
        self._on_take()
        return block


class RoomRecognizer(Recognizer):
    """Report the room's cries or words, at times counted in samples as a real recognizer counts them."""

    def __init__(self, room: Room, *, words: bool) -> None:
        self._room, self._words = room, words
        self._heard = 0
        self._onset_s: float | None = None

    def feed(self, samples: Samples) -> list[Event]:
        room, self._heard = self._room, self._heard + len(samples)
        now_s = self._heard / RATE
        if self._words:
            if (place := room.place_of_word(samples)) is None:
                return []
            return [Command(now_s - 0.3, now_s - 0.1, room.said[place].label, 1.0, phrase=str(place))]
        if stall_s := room.stall_s:
            room.stall_s, room.stalled_until = 0.0, room.scheduler.now + stall_s
            room.scheduler.wait(stall_s)
        if room.crying and room.microphone == "well" and self._onset_s is None:
            self._onset_s = now_s - 0.4
            return [CryStarted(self._onset_s, now_s, "cry", 1.0)]
        return [] if room.crying else self.flush()

    def flush(self) -> list[Event]:
        onset_s, self._onset_s = self._onset_s, None
        return [] if onset_s is None else [CryEnded(onset_s, self._heard / RATE, "unsure", 0.0)]


def room_mode(room: Room, *, words: bool) -> type[Mode]:
    class RoomMode(Mode):
        def build(self) -> Recognizer:
            if load_s := room.load_s if words else 0.0:
                room.load_s = 0.0
                room.scheduler.wait(load_s)
            return RoomRecognizer(room, words=words)

        def budget_mb(self) -> dict[str, float]:
            return {}

        def survives(self, settings: Settings) -> bool:
            return not words

    return RoomMode


def far_end(scheduler: Scheduler, moods: dict[str, str], receive: Callable[[str, Record], None]) -> type[Sink]:
    """Return a kind of sink that is `up`, `down`, `hung`, `slow` or answers a status, as `moods` has it by name."""

    class FarEnd(Sink):
        def send(self, message: Record, /) -> None:
            mood = moods.get(self._sink.name, "up")
            scheduler.wait(0.05)
            if mood in ("up", "slow"):  # A slow one has the message, but its answer comes too late.
                receive(self._sink.name, message)
            if mood in ("hung", "slow"):
                scheduler.wait(self._sink.timeout_s)
            if mood != "up":
                raise http_error(int(mood)) if mood.isdecimal() else SinkError(f"it is {mood}")

    return FarEnd
