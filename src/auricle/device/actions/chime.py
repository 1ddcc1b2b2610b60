"""Answer in the room: a short sound says that a command or the wake phrase was taken, or asks for a yes.

Its notes lie above 4 kHz, which is filtered out before any recognizer hears. So it can neither trigger one, nor mask
the command that follows a wake phrase.
"""

import threading

from auricle.common.errors import AuricleError
from auricle.device.audio.speaker import notes, play
from auricle.device.bus.hub import Hub
from auricle.device.bus.service import Service
from auricle.dsp import Samples
from auricle.lexicon.events import Record

CHIME_RATE = 48000
NOTE_S = 0.09
_PITCHES_HZ = {
    "wake": (4435.0,),
    "command": (4435.0, 5274.0),
    "question": (4435.0, 0.0, 4435.0, 0.0, 5920.0, 5920.0),
    "cancelled": (5274.0, 4435.0),
}


def chime(kind: str, volume: float) -> Samples:
    """Return one note for the wake phrase, two rising for a command, three for a question and two falling for no."""
    return notes(_PITCHES_HZ[kind], NOTE_S, level=0.9 * volume, rate=CHIME_RATE)


class ChimeService(Service):
    """Play chimes on a thread of their own. Of those that come while one plays, the latest follows it.

    A question is never passed over, and it and its outcome chime even if `chime.enabled` is false.
    """

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self._lock = threading.Lock()
        self._playing: threading.Thread | None = None
        self._next: str | None = None
        self._is_busy = self._failing = False
        self._remove = hub.on_event.add(self._on_event)

    def close(self) -> None:
        self._remove()
        with self._lock:
            self._next = None
        if self._playing:
            self._playing.join(1)

    def _on_event(self, record: Record) -> None:
        hub, kind = self._hub, record["type"]
        is_wanted = hub.setup.settings.chime.enabled or kind in ("question", "cancelled") or record.get("confirmed")
        if kind in _PITCHES_HZ and is_wanted and hub.act and not hub.holds and not hub.is_stale(record):
            with self._lock:
                self._next = "question" if self._next == "question" else kind
                if not (self._is_busy and self._playing and self._playing.is_alive()):
                    self._is_busy = True
                    self._playing = hub.threads.start("chime", self._play_all, restart=False)

    def _play_all(self) -> None:
        while kind := self._take_next():
            self._play(kind)

    def _take_next(self) -> str | None:
        with self._lock:
            kind, self._next = self._next, None
            self._is_busy = kind is not None
            return kind

    def _play(self, kind: str) -> None:
        settings, was_failing = self._hub.setup.settings.chime, self._failing
        try:
            play(chime(kind, settings.volume), settings.speaker, rate=CHIME_RATE)
            self._failing = False
        except AuricleError as error:
            self._failing = True
            if not was_failing:
                self._hub.notice("chime", f"commands work, but their chime does not: {error}")
