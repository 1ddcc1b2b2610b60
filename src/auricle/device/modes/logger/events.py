"""What the logger reports."""

from dataclasses import dataclass

from auricle.lexicon.events import Event


@dataclass(frozen=True)
class Sound(Event):
    """A clip from `start` to `end`, rolls included. `clip` is its file, if one was stored."""

    type = "sound"
    trigger: str = "sound"
    peak_db: float | None = None
    tags: dict[str, float] | None = None
    clip: str | None = None
    repaired: bool | None = None
    """It was cut short in an earlier run."""
