"""Whether the daemon is really hearing, judged from outside its loop."""

import time

from auricle.device.audio.stream import Block
from auricle.device.daemon.hub import Hub
from auricle.device.modes import GROUPS

STALLED_S = 10.0


class Pulse:
    """A loop that hangs reports no fault, while the threads beside it go on answering. This notices."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._began = self._heard = time.monotonic()
        self.close = hub.on_sound.add(self._beat)

    def hearing(self) -> bool:
        """Sound is coming in, and no recognizer is down."""
        flowing = self._hub.listening and time.monotonic() - self._heard < STALLED_S
        return flowing and not any(group in self._hub.faults for group in GROUPS.values())

    def starting(self) -> bool:
        """Services start before the microphone does, and that moment is no fault."""
        return not self._hub.position_s and time.monotonic() - self._began < STALLED_S

    def _beat(self, _: Block) -> None:
        self._heard = time.monotonic()
