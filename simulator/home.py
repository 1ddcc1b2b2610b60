"""Stand in for the sound in the room, for the recognizers that hear it, and for the far ends of the sinks."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from auricle.common.errors import AuricleError, UsageError
from auricle.device.audio.stream import Block, Downsampler, LiveSource, RawStream
from auricle.device.config.schema import AudioSettings, Settings
from auricle.device.delivery.sinks.base import Sink, SinkError, http_error
from auricle.device.modes.base import Builder, Mode
from auricle.dsp import RATE, Floats, Samples
from auricle.lexicon.events import Command, CryEnded, CryStarted, Event, Record
from auricle.lexicon.recognizer import Recognizer
from simulator.scheduler import Scheduler
from simulator.settings import REFUSED_WAKE

NATIVE_RATE = 2 * RATE
BLOCK_S = 0.5
POLLERS = ("listening", "upkeep", "mute")
"""The threads that wake every second or two, and find nothing to do in a calm stretch."""
RETRIERS = ("sink ", "journal", "delivery store")
"""These try a failing sink or card again and again, and need no sound for that."""
_CODES = 50
_HISS = np.random.default_rng(0).normal(0, 1e-3, (round(NATIVE_RATE * BLOCK_S), 1)).astype(np.float32)
_BURSTS = np.zeros((_CODES, *_HISS.shape), np.float32)
_BURSTS[:, 800:4000, 0] = np.sin(np.outer(1000 + 20 * np.arange(_CODES), 2 * np.pi / NATIVE_RATE * np.arange(3200)))
"""Each at a pitch of its own, since nobody says a word twice with the same waveform."""
_DEAD = {
    "muted": np.zeros_like(_HISS),
    "giving its last bit": np.sign(_HISS) / np.float32(32768),
    "jammed": np.sign(_HISS),
}
MICROPHONE_TROUBLES = ("unplugged", "hung", *_DEAD)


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
        """Or one of `MICROPHONE_TROUBLES`."""
        self.crying = False
        self.calmed_at = -1.0
        self.vocabulary_missing = False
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
            if self.microphone in _DEAD:
                yield _DEAD[self.microphone]
            elif label:  # A word is a burst whose loudness gives its place in `said`.
                self.said.append(Utterance(label, self.scheduler.now))
                code = (len(self.said) - 1) % _CODES
                yield _HISS + np.float32(0.3 + 0.01 * code) * _BURSTS[code]
            else:
                yield _HISS

    def place_of_word(self, samples: Samples) -> int | None:
        loudness = np.sqrt(np.dot(samples, samples) / 800) if len(samples) <= RATE else 0.0
        if loudness < 0.25 or np.abs(samples).max() > 0.95 or not self.said:  # Any louder, and it is jammed.
            return None
        latest = len(self.said) - 1
        return latest - (latest - round((loudness - 0.3) / 0.01)) % _CODES


@dataclass(frozen=True)
class LeapingStream(RawStream):
    """Real conditioning and resampling, but for calm stretches, each of which passes as one long block."""

    room: Any = None

    def blocks(self, channel: int | None = None) -> Iterator[Block]:
        for block in self._conditioned(channel):
            yield block
            if self.room.is_calm():
                self.room.scheduler.wait(0)  # The daemon hears the last block first.
                if self.room.is_calm() and (seconds := round(self.room.scheduler.leap(POLLERS, RETRIERS))):
                    quiet = (np.broadcast_to(np.float32(1e-3), seconds * rate) for rate in (RATE, NATIVE_RATE))
                    yield Block(*quiet, NATIVE_RATE)

    def _conditioned(self, channel: int | None) -> Iterator[Block]:
        """Work a block out only until the same frames have come three times, which spares most of the work."""
        downsampler, last, repeats = Downsampler(self.name, self.rate, self.channels, channel), None, 0
        for frames in self.frames:
            last, repeats = frames, repeats + 1 if frames is last else 0
            if repeats < 3:
                block = downsampler.feed(frames)
            elif repeats == 3:
                block = Block(np.resize(block.samples, len(frames) * RATE // self.rate), block.native, self.rate)
            yield block


class RoomMicrophone(LiveSource):
    def __init__(self, room: Room, settings: AudioSettings, on_take: Callable[[], None]) -> None:
        super().__init__(settings, retry_s=(1.5, 1.5))
        self._room, self._on_take = room, on_take

    @contextmanager
    def open(self) -> Iterator[RawStream]:
        if self._room.microphone == "unplugged":
            raise AuricleError("the microphone was not found")
        yield LeapingStream("the room", NATIVE_RATE, 1, self._room.frames(), room=self._room)

    def take(self, timeout_s: float, *, spare_s: float = 0.0) -> Block | None:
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
    class RoomMode(Mode, Builder):
        def build(self) -> Recognizer:
            if load_s := room.load_s:
                room.load_s = 0.0
                room.scheduler.wait(load_s)
            if words and (room.vocabulary_missing or self.setup.settings.speech.wake == REFUSED_WAKE):
                raise UsageError("a word cannot be said")
            return RoomRecognizer(room, words=words)

        def budget_mb(self) -> dict[str, float]:
            return {}

        def survives(self, settings: Settings) -> bool:
            before = self.setup.settings
            return before.speech == settings.speech if words else before.cry.end_after_s == settings.cry.end_after_s

    return RoomMode


def far_end(scheduler: Scheduler, moods: dict[str, str], receive: Callable[[str, Record], None]) -> type[Sink]:
    """Return a kind of sink that is `up`, `down`, `hung`, `slow` or answers a status, as `moods` has it by name."""

    class FarEnd(Sink):
        @property
        def has_daily_limit(self) -> bool:
            return self._sink.kind == "push"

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
