"""Name the satellite. Home Assistant knows a device by its MAC address, so that outlasts a rename and a new network."""

import hashlib
import socket
from dataclasses import dataclass
from pathlib import Path

from auricle.device.config.setup import Setup

MACHINE_ID = Path("/etc/machine-id")
_LONGEST_TITLE = 50
"""In characters, of up to 4 bytes each. An mDNS record holds 255 bytes."""


@dataclass(frozen=True)
class SatelliteIdentity:
    mac: bytes
    title: str
    """What people see."""
    room: str

    @property
    def name(self) -> str:
        """Return its host name in mDNS."""
        return f"auricle-{self.mac[-3:].hex()}"


def identity_of(setup: Setup) -> SatelliteIdentity:
    """Derive the address from the machine and the state folder, so that nothing is stored and two daemons differ."""
    machine = (MACHINE_ID.is_file() and MACHINE_ID.read_text().strip()) or socket.gethostname()
    digest = hashlib.sha256(ascii((machine, str(setup.state_dir.resolve()))).encode()).digest()
    title = " ".join(f"{setup.settings.name} {setup.settings.room}".split())[:_LONGEST_TITLE]
    # A first byte of 2 marks an address that no maker has assigned.
    return SatelliteIdentity(b"\x02" + digest[:5], f"{title} voice", setup.settings.room[:_LONGEST_TITLE])
