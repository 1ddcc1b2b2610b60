"""The settings of the microphone and the pins."""

from dataclasses import dataclass
from typing import Literal

from auricle.device.settings.actions import HIGHEST_PIN
from auricle.lexicon.options import option

Pin = int | Literal["off"]


def _pin(default: Pin, doc: str) -> Pin:
    return option(default, doc, low=0, high=HIGHEST_PIN)


@dataclass(frozen=True)
class AudioSettings:
    input: str = option("", "Part of a microphone's name, a file, or `-` (`--input`). Empty: the default microphone.")
    rate: int | None = option(None, "The rate to ask of the microphone, in Hz. Unset: its own.", low=8000, high=384000)
    channel: int | None = option(None, "The channel to hear, from 1. Unset: the loudest.", low=1, high=64)
    backlog_s: float = option(4.0, "Live sound waits at most this long; older sound is dropped.", low=0.5, high=60)


@dataclass(frozen=True)
class LightSettings:
    listening: Pin = _pin(22, "Lit while sound is coming in.")
    crying: Pin = _pin(23, "Lit from the alert to the end of the episode.")
    fault: Pin = _pin(24, "Lit while there is a fault.")
    command: Pin = _pin(25, "Flashes for a command or the wake phrase.")
    hunger: Pin = _pin(5, "Lit while the hint is this need.")
    burp: Pin = _pin(6, "Likewise.")
    discomfort: Pin = _pin(12, "Likewise.")
    colic: Pin = _pin(13, "Likewise.")
    tired: Pin = _pin(4, "Likewise.")
    pain: Pin = _pin(26, "Likewise.")


@dataclass(frozen=True)
class ButtonSettings:
    hunger: Pin = _pin("off", "A button to ground that names this as the latest episode's need.")
    burp: Pin = _pin("off", "Likewise.")
    discomfort: Pin = _pin("off", "Likewise.")
    colic: Pin = _pin("off", "Likewise.")
    tired: Pin = _pin("off", "Likewise.")
    pain: Pin = _pin("off", "Likewise.")
    not_a_cry: Pin = _pin("off", "A button that says the latest episode was no cry.")
