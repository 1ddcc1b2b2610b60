"""Hold the sound of the latest alerts in memory, so that a parent can hear one before getting up."""

import io
import threading
import wave
from dataclasses import dataclass, field

import numpy as np

from auricle.device.audio.stream import Block
from auricle.device.bus.hub import Hub
from auricle.device.bus.service import Service
from auricle.device.config.setup import Setup
from auricle.dsp import RATE
from auricle.lexicon.events import Record

CLIPS = 10
BEFORE = 2 * RATE
LENGTH = 15 * RATE
RECENT = 70 * RATE
"""A sustained sound is told about a minute after its onset at the latest."""
MAX_GAIN = 30.0
_TYPES = ("cry_started", "sustained_sound", "short_sound", "alarm_sound")
_REPEATS = 240
"""The latest so many events of one alarm lead to its clip."""


@dataclass
class Clip:
    """One alert's sound, as 16-bit samples. It grows to `LENGTH` as the sound comes in."""

    ids: list[int]
    alarm_start_s: float | None
    samples: np.ndarray = field(default_factory=lambda: np.empty(LENGTH, np.int16))
    filled: int = 0

    def extend(self, samples: np.ndarray) -> None:
        samples = samples[: LENGTH - self.filled]
        self.samples[self.filled : self.filled + len(samples)] = samples
        self.filled += len(samples)


class ClipService(Service):
    """Keep the last seconds in a ring, and cut a clip from it at each alert. Nothing here touches the disk."""

    @classmethod
    def budget_mb(cls, setup: Setup) -> dict[str, float]:
        return {"the sound of recent alerts": 2 * (RECENT + CLIPS * LENGTH) / 2**20}

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self._ring = np.zeros(RECENT, np.int16)
        self._count = 0
        self._end_s = hub.position_s
        """Where in the stream the ring's newest sample lies."""
        self._clips: list[Clip] = []
        self._lock = threading.Lock()
        self._listeners = [hub.on_sound.add(self._hear), hub.on_event.add(self._cut)]
        hub.requests.clip_control = self

    def close(self) -> None:
        self._hub.requests.clip_control = None
        for remove in self._listeners:
            remove()

    def held(self) -> list[int]:
        with self._lock:
            return [event_id for clip in self._clips for event_id in clip.ids]

    def wav(self, event_id: int) -> bytes | None:
        """Return an alert's sound so far, made loud enough for a phone, or None if it is not held."""
        with self._lock:
            clip = next((clip for clip in self._clips if event_id in clip.ids), None)
            if clip is None:
                return None
            samples = clip.samples[: clip.filled].astype(np.float32)
        samples *= min(MAX_GAIN, 0.9 * 32767 / float(abs(samples).max(initial=1)))
        with wave.open(content := io.BytesIO(), "wb") as writer:
            writer.setparams((1, 2, RATE, len(samples), "NONE", ""))
            writer.writeframes(samples.astype(np.int16).tobytes())
        return content.getvalue()

    def _hear(self, block: Block) -> None:
        with self._lock:
            if block.lost_s:
                self._append(np.zeros(min(RECENT, round(block.lost_s * RATE)), np.int16))
            self._append((block.samples.clip(-1, 1) * 32767).astype(np.int16))
            self._end_s = self._hub.position_s

    def _append(self, samples: np.ndarray) -> None:
        for clip in self._clips:
            if clip.filled < LENGTH:
                clip.extend(samples)
        samples, at = samples[-RECENT:], self._count % RECENT
        room = min(len(samples), RECENT - at)
        self._ring[at : at + room], self._ring[: len(samples) - room] = samples[:room], samples[room:]
        self._count += len(samples)

    def _cut(self, record: Record) -> None:
        if record["type"] not in _TYPES:
            return
        alarm_start_s = record["start"] if record["type"] == "alarm_sound" else None
        with self._lock:
            if same := [clip for clip in self._clips if alarm_start_s == clip.alarm_start_s is not None]:
                clip = same[0]
                self._clips = [other for other in self._clips if other is not clip]
                clip.ids = [clip.ids[0], *clip.ids[1:][-_REPEATS:], record["id"]]
            else:
                del self._clips[: 1 - CLIPS]
                back = min(max(0, round((self._end_s - record["start"]) * RATE)) + BEFORE, RECENT, self._count)
                at = (self._count - back) % RECENT
                clip = Clip([record["id"]], alarm_start_s)
                clip.extend(self._ring[at : at + back])
                clip.extend(self._ring[: max(0, at + back - RECENT)])
            self._clips.append(clip)
