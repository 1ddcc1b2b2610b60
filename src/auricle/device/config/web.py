"""Declare the `[web]` section of the settings."""

import ipaddress
import re
from pathlib import Path

from auricle.common.options import Section, option

DEFAULT_PORT = 8770
_ADDRESS = re.compile(r"(?:(?:\[(?P<six>[0-9a-f:.]+)\]|(?P<host>[a-z0-9._-]+)):)?(?P<port>\d{1,5})", re.ASCII)
_SERVER = r"https?://([A-Za-z0-9._-]+|\[[0-9A-Fa-f:]+\])(:\d{1,5})?"


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class WebSettings(Section):
    address: str | int = option("", f"`[HOST:]PORT` or `off` (`--web`). Unset: `127.0.0.1:{DEFAULT_PORT}`.")
    hosts: tuple[str, ...] = option((), "Further names by which the page is reached. With any, a token is required.")
    certificate: Path | None = option(None, "A PEM certificate chain. With it, the page is served over TLS.")
    key: Path | None = option(None, "The certificate's private key, unless it is in the same file.")
    url: str = option("", "The page's URL as a phone reaches it, through a proxy or VPN. Its name joins `hosts`.")
    ntfy_server: str = option(
        "https://ntfy.sh",
        "The ntfy server on which the page sets up a push. For an iPhone, your own needs `upstream-base-url`.",
    )
    max_clients: int = option(8, "The most open pages, and the most live listeners.", low=1, high=16)

    def __post_init__(self) -> None:
        if self.on:
            self.host_and_port()
        if self.key and not self.certificate:
            raise ValueError("key: needs a certificate too")
        if self.url and not re.fullmatch(rf"{_SERVER}(/[A-Za-z0-9._~%-]+)*/?", self.url):
            raise ValueError("url: give one such as https://home.example.org/nursery/, with no user or query")
        if not re.fullmatch(rf"{_SERVER}/?", self.ntfy_server):
            raise ValueError("ntfy_server: give one such as https://ntfy.example.org, with no user or path")
        for host in self.hosts:
            if not re.fullmatch(r"[A-Za-z0-9._-]+", host):
                raise ValueError(
                    f"hosts: give a name such as nursery.example.org, with no scheme or port, not {host!r}"
                )

    @property
    def on(self) -> bool:
        return str(self.address).strip().lower() != "off"

    @property
    def needs_token(self) -> bool:
        """Tell whether others can reach the page. A further name for loopback means that a proxy brings them."""
        return bool(self.hosts or self.url) or not is_loopback(self.host_and_port()[0])

    def host_and_port(self) -> tuple[str, int]:
        found = _ADDRESS.fullmatch(str(self.address).strip().lower() or str(DEFAULT_PORT))
        if not found or int(found["port"]) > 65535:
            raise ValueError(f"address: give a port up to 65535, HOST:PORT or off, not {self.address!r}")
        return found["six"] or found["host"] or "127.0.0.1", int(found["port"])

    def names(self) -> set[str]:
        """Return the names that the settings give the page."""
        in_url = re.match(_SERVER, self.url)
        names = (self.host_and_port()[0], *self.hosts, *([in_url[1]] if in_url else []))
        return {name.lower().rstrip(".") for name in names}

    def url_at(self, host: str, port: int) -> str:
        return f"http{'s' if self.certificate else ''}://{f'[{host}]' if ':' in host else host}:{port}/"
