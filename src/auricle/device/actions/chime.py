"""Answer in the room: a short sound says that a command or the wake phrase was taken.

Its notes lie above 4 kHz, which is filtered out before any recognizer hears. So it can neither trigger one, nor mask
the command that follows a wake phrase.
"""

import threading
from functools import partial

from auricle.common.errors import AuricleError
from auricle.device.audio.speaker import notes, play
from auricle.device.bus.hub import Hub
from auricle.device.bus.service import Service
from auricle.dsp import Samples
from auricle.lexicon.events import Record

CHIME_RATE = 48000
NOTE_S = 0.09
_PITCHES_HZ = {"wake": (4435.0,), "command": (4435.0, 5274.0)}


def chime(kind: str, volume: float) -> Samples:
    """Return one note for the wake phrase, or two rising ones for a command."""
    return notes(_PITCHES_HZ[kind], NOTE_S, level=0.9 * volume, rate=CHIME_RATE)


class ChimeService(Service):
    """Play the chime on a thread of its own. One that comes while another plays is left out."""

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self._playing: threading.Thread | None = None
        self._failing = False
        self._remove = hub.on_event.add(self._on_event)

    def close(self) -> None:
        self._remove()
        if self._playing:
            self._playing.join(1)

    def _on_event(self, record: Record) -> None:
        hub = self._hub
        taken = record["type"] in _PITCHES_HZ and hub.act and not hub.holds and not hub.is_stale(record)
        if taken and not (self._playing and self._playing.is_alive()):
            self._playing = hub.threads.start("chime", partial(self._play, record["type"]), restart=False)

    def _play(self, kind: str) -> None:
        settings, was_failing = self._hub.setup.settings.chime, self._failing
        try:
            play(chime(kind, settings.volume), settings.speaker, rate=CHIME_RATE)
            self._failing = False
        except AuricleError as error:
            self._failing = True
            if not was_failing:
                self._hub.notice("chime", f"commands work, but their chime does not: {error}")
