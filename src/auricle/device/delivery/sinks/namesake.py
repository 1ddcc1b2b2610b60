"""Notice another device with the same name and room on a broker. The two would overwrite each other's state."""

import socket
import zlib

from auricle.device.bus.hub import Hub
from auricle.device.storage.clock import stamp

CAUSE = "same_name"
GONE_S = 20.0
"""While two devices know of each other, each says who it is every 5 s."""


def instance_id(hub: Hub) -> str:
    """Tell this daemon from any other, also from one on a copy of its card. A restart within a boot keeps it."""
    place = f"{socket.gethostname()} {stamp().boot} {hub.setup.state_dir.absolute()}"
    return f"{zlib.crc32(place.encode(errors='replace')):08x}"


class Namesake:
    """Hold the fault for as long as the other device is heard. Times are monotonic seconds."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._heard_s: float | None = None

    @property
    def is_there(self) -> bool:
        return self._heard_s is not None

    def hear(self, now_s: float) -> None:
        self._heard_s = now_s
        told = "another device on the broker has this name and room, so each hides the other's cries; rename one"
        self._hub.fault(CAUSE, told)

    def check(self, now_s: float) -> None:
        if self._heard_s is not None and now_s - self._heard_s > GONE_S:
            self.forget()
            self._hub.notice(CAUSE, "the other device with this name has left; unless you renamed it, see that it runs")

    def forget(self) -> None:
        if self.is_there:
            self._heard_s = None
            self._hub.recover(CAUSE)
