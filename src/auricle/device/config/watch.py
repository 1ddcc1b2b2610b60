"""Declare the parent unit's settings. No error here repeats a source, since it may hold a token or a password."""

from dataclasses import asdict, field
from pathlib import Path
from urllib.parse import urlsplit

from auricle.common.options import Section, option
from auricle.device.config.delivery import SinkSettings
from auricle.device.config.schema import HIGHEST_PIN

MAX_ROOMS = 256


def _pin(doc: str) -> int | None:
    return option(None, doc, low=0, high=HIGHEST_PIN)


class WatchPins(Section):
    """No pin has a default, since a listening service on the same board may have it."""

    listening: int | None = _pin("An LED, lit while every room is heard.")
    crying: int | None = _pin("An LED, lit during a cry, another sound or an alarm.")
    fault: int | None = _pin("An LED, lit while a room has a fault or cannot be reached, or the speaker fails.")
    buzzer: int | None = _pin("A buzzer that sounds by itself while its pin is high.")
    button: int | None = _pin("A button to ground that acknowledges.")
    chip: int | None = option(None, "The N of the header's `/dev/gpiochipN`. Unset: found by its label.", low=0)

    def __post_init__(self) -> None:
        if len(set(self.used().values())) < len(self.used()):
            raise ValueError("two parts have the same pin")

    def used(self) -> dict[str, int]:
        return {name: pin for name, pin in asdict(self).items() if pin is not None and name != "chip"}


class WatchSettings(Section):
    sources: tuple[str, ...] = option((), "Pairing links, pages' addresses and `mqtt://` URLs.", secret=True)
    speaker: str = option("", "An ALSA device, as `aplay -L` lists it, or `off`. Unset: the default one.")
    ca_file: Path | None = option(None, "The certificate of your own authority, for `https://` or `mqtts://`.")
    pins: WatchPins = field(default_factory=WatchPins)

    def __post_init__(self) -> None:
        if len(self.sources) > MAX_ROOMS:
            raise ValueError(f"at most {MAX_ROOMS} sources can be followed")
        self.addresses()

    def addresses(self) -> list[SinkSettings]:
        """Return each source once, checked as a sink's URL is, with the token of a pairing link."""
        found = []
        for number, source in enumerate(dict.fromkeys(map(str.strip, self.sources)), 1):
            url = source if "://" in source else f"http://{source}"
            try:
                scheme = urlsplit(url).scheme
                if scheme not in ("http", "https", "mqtt", "mqtts"):
                    raise ValueError("give a device's pairing link, its page's address or an mqtt:// URL")
                url, _, token = url.partition("#") if scheme.startswith("http") else (url, "", "")
                found.append(SinkSettings(url, token=token, ca_file=self.ca_file))
            except ValueError as error:
                raise ValueError(f"source {number}: {error}") from None
        return found
