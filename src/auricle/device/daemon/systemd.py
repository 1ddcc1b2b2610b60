"""Tell systemd how the daemon is, as sd_notify(3) does.

The watchdog is fed only while events are being shown, and only by sound or while a missing microphone is being
reported. So a hung listening thread or listener gets the daemon restarted.
"""

import os
import socket
from contextlib import suppress


class SystemdNotifier:
    """Send to NOTIFY_SOCKET if systemd has set it, and keep it from the programs that the daemon starts."""

    def __init__(self) -> None:
        address = os.environ.pop("NOTIFY_SOCKET", "")
        self._address = f"\0{address[1:]}" if address.startswith("@") else address
        microseconds = os.environ.get("WATCHDOG_USEC", "")
        self._period_s = min(2.0, int(microseconds) / 4e6) if microseconds.isdecimal() else 2.0
        self._fed = float("-inf")
        self._status = ""

    def send(self, *lines: str) -> None:
        if self._address:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK) as channel:
                channel.sendto("\n".join(lines).encode(errors="replace"), self._address)

    def feed_watchdog(self, now: float) -> None:
        if now - self._fed >= self._period_s:
            self._fed = now
            self.send("WATCHDOG=1")

    def show(self, status: str) -> None:
        """Set the line that `systemctl status` prints."""
        if status != self._status:
            self._status = status
            self.send(f"STATUS={' '.join(status.split())}")
