"""Work out the page's URL as a phone reaches it."""

import fcntl
import ipaddress
import socket
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

from auricle.common.errors import AuricleError
from auricle.common.files import read_bounded, write_atomically
from auricle.device.config.web import WebSettings

FILE_NAME = "web-link"
"""One line: the port that was served, and the URL by which a phone last paired, if that held a name."""
_SIOCGIFADDR = 0x8915


def phone_url(settings: WebSettings, port: int, host: str | None = None) -> str:
    """Return the URL under `host`, or else `web.url`, the first of `web.hosts`, or the device's own address."""
    if settings.url and not host:
        return f"{settings.url.rstrip('/')}/"
    bound = settings.host_and_port()[0]
    host = host or next(iter(settings.hosts), None) or (own_address() if bound in ("0.0.0.0", "::") else bound)
    return settings.url_at(host, port)


def own_address() -> str:
    """Return the IPv4 address of the interface with the default route, or else this host's mDNS name."""
    with suppress(OSError, StopIteration), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        routes = (line.split() for line in Path("/proc/net/route").read_text().splitlines())
        interface = next(route[0] for route in routes if route[1] == "00000000")
        return socket.inet_ntoa(fcntl.ioctl(probe, _SIOCGIFADDR, interface.encode().ljust(40, b"\0"))[20:24])
    return f"{socket.gethostname()}.local"


def remember_paired_url(state_dir: Path, port: int, url: str) -> None:
    """Keep the name by which a phone paired, since its cookie counts only there. An IP address may change."""
    host = urlsplit(url).hostname or "localhost"
    with suppress(OSError):
        try:
            if not ipaddress.ip_address(host).is_loopback:
                (state_dir / FILE_NAME).unlink(missing_ok=True)
        except ValueError:
            if host != "localhost":
                write_atomically(state_dir / FILE_NAME, f"{port} {url}\n".encode())


def paired_url(state_dir: Path, port: int) -> str | None:
    with suppress(AuricleError, ValueError):
        served, url = read_bounded(state_dir / FILE_NAME, 1024).decode().split()
        return url if int(served) == port and url.startswith(("http://", "https://")) else None
    return None
