"""The settings that say what a command is and what it does."""

from dataclasses import dataclass
from typing import Literal

from auricle.lexicon.options import option

HIGHEST_PIN = 27
MOVES = ("on", "off", "toggle", "pulse")


@dataclass(frozen=True)
class RelaySettings:
    pin: int | None = option(None, "The BCM number of its pin. Required.", low=0, high=HIGHEST_PIN)
    active_low: bool = option(False, "Whether a low pin switches it on, as on most relay boards.")
    max_on_s: float | Literal["unlimited"] | None = option(
        None, "The longest it may stay on before it goes off by itself. Required.", low=0.05
    )

    def __post_init__(self) -> None:
        if self.pin is None:
            raise ValueError("a relay needs a pin")
        if self.max_on_s is None:
            raise ValueError('a relay must state its longest on-time: set max_on_s to seconds, or to "unlimited"')


@dataclass(frozen=True)
class CommandEntry:
    name: str = option("", "The event's label, and the name of the recorded takes. Without it, `say` is the label.")
    say: str = option("", "A typed phrase or pattern, for the `phonological` and `syllable` modes.")
    relay: str = option("", "The relay to switch, by its name under `relays`. May hold a `{slot}`.")
    do: str = option("toggle", "`on`, `off`, `toggle` or `pulse`, or a `{slot}` that gives one of them.")
    pulse_s: float = option(0.5, "How long a pulse lasts.", low=0.01, high=3600)
    run: tuple[str, ...] = option((), "A program and its arguments, run with no shell. Arguments may hold a `{slot}`.")
    timeout_s: float = option(30.0, "The program is killed after this long.", low=0.1, high=86400)

    def __post_init__(self) -> None:
        if not self.label.strip():
            raise ValueError("a command needs a name, or a phrase to say")

    @property
    def label(self) -> str:
        return self.name or self.say
