"""Declare the `[home_assistant]` section of the settings. No error here repeats a value, since it may be a secret."""

import base64
import re
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

from auricle.common.options import Section, option

KEY_BYTES = 32
_HOST = r"(?:\[(?P<six>[0-9a-f:.]+)\]|(?P<host>[a-z0-9._-]+))"
_URL = re.compile(rf"(?:https?|wss?)://{_HOST}(?::(?P<port>\d{{1,5}}))?(?:/[\w.~%/-]*)?", re.ASCII | re.IGNORECASE)
_ADDRESS = re.compile(rf"{_HOST}:(?P<port>\d{{1,5}})", re.ASCII | re.IGNORECASE)


class HomeAssistantSettings(Section):
    url: str = option("", "Where `auricle wyoming` reads the house, as in `http://homeassistant.local:8123`.")
    token: str = option("", "A long-lived access token of an administrator.", secret=True)
    custom_sentences: Path | None = option(None, "A copy of Home Assistant's `custom_sentences` folder, or one file.")
    satellite: str = option("", "`HOST:PORT` on which `auricle run` is a voice satellite, as in `0.0.0.0:6053`.")
    encryption_key: str = option("", "The satellite's key, from `openssl rand -base64 32`.", secret=True)

    def __post_init__(self) -> None:
        url, token = self.url.strip(), self.token.strip()
        if self.url and not ((found := _URL.fullmatch(url)) and int(found["port"] or 0) <= 65535):
            raise ValueError("url: give one such as http://homeassistant.local:8123, with no user or query")
        if url and not token:
            raise ValueError("url: needs a token too; make one in Home Assistant, under your profile's Security tab")
        if token and not url:
            raise ValueError("token: needs a url too, such as http://homeassistant.local:8123")
        self.satellite_address()
        self.key_bytes()

    def __repr__(self) -> str:
        return f"HomeAssistantSettings(url={self.url!r}, satellite={self.satellite!r})"

    @property
    def has_sentences(self) -> bool:
        """Tell whether `auricle wyoming` has more to hear than what is typed."""
        return bool(self.url or self.custom_sentences)

    def websocket_url(self) -> str:
        """Return the address of the websocket. Home Assistant lives at the root, so a copied page's path is dropped."""
        parts = urlsplit(self.url.strip())
        return f"{parts.scheme.replace('http', 'ws')}://{parts.netloc}/api/websocket"

    def satellite_address(self) -> tuple[str, int] | None:
        """Return the host and port on which the satellite listens, or None if it is off."""
        if (address := self.satellite.strip().lower()) in ("", "off"):
            return None
        found = _ADDRESS.fullmatch(address)
        if not found or int(found["port"]) > 65535:
            raise ValueError("satellite: give HOST:PORT, such as 0.0.0.0:6053, or off")
        return found["six"] or found["host"], int(found["port"])

    def key_bytes(self) -> bytes | None:
        """Return the satellite's encryption key, or None if it has none."""
        if not self.encryption_key.strip():
            return None
        with suppress(ValueError):
            if len(key := base64.b64decode(self.encryption_key.strip(), validate=True)) == KEY_BYTES:
                return key
        raise ValueError(f"encryption_key: must be {KEY_BYTES} bytes in base64; make one with: openssl rand -base64 32")
