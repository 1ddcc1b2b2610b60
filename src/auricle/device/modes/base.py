"""Define what every mode is: how it builds its recognizer, what that costs, and what it shows and is taught."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from auricle.device.config.schema import Settings
from auricle.device.config.setup import Setup
from auricle.dsp import Samples
from auricle.lexicon.recognizer import Recognizer


@dataclass(frozen=True)
class Panel:
    """One row of the `inspect` picture. `draw` is given matplotlib axes."""

    title: str
    draw: Callable[[Any], None]
    height: float = 1.0
    timed: bool = True
    """Whether its x axis is the file's time in seconds."""


class References(Protocol):
    """What a mode was taught."""

    def counts(self) -> dict[str, int]:
        """Return the number of takes under each label."""

    def remove(self, label: str, *, keep: int = 0) -> int:
        """Forget all but the newest `keep` takes of a label, and return how many went."""

    def export(self, path: Path) -> None:
        """Write everything to one file."""

    def merge(self, path: Path) -> int:
        """Add what an exported file holds, and return how many takes were new."""


class Builder(ABC):
    """Make a recognizer. A mode with one of its own is its builder too, and the speech modes share a builder."""

    @abstractmethod
    def build(self) -> Recognizer:
        """Return a fresh recognizer, for one stream."""

    def retuner(self, recognizer: Recognizer) -> Callable[[], None]:
        """Load what a recognizer that survives needs of the settings, or raise if they cannot work.

        Return the quick step that puts them in force between two blocks. With equal settings it changes nothing.
        """
        return lambda: None


class Mode(ABC):
    """Describe one way of listening. To add one, subclass this and add a row to `table.py`."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup

    @abstractmethod
    def budget_mb(self) -> dict[str, float]:
        """Return its peak memory, by the setting or the part that it depends on."""

    def least_mb(self) -> dict[str, float]:
        """Return what `budget_mb` is at least, without loading anything large. What cannot fit is refused by this."""
        return self.budget_mb()

    def warnings(self) -> list[str]:
        """Return what is allowed in its settings, but unwise."""
        return []

    def inspect(self, samples: Samples) -> dict[str, Any]:
        """Return its keys of `inspect --json`."""
        return {}

    def panels(self, samples: Samples) -> list[Panel]:
        """Return its rows of `inspect --plot`."""
        return []

    def preload(self) -> None:  # noqa: B027
        """Load what was taught lately, beside listening, so that the recognizer's `refresh` finds it ready."""

    def survives(self, settings: Settings) -> bool:
        """Tell whether its recognizer can go on under `settings`, once it is retuned."""
        return settings == self.setup.settings

    def must_close_first(self, settings: Settings) -> bool:
        """Tell whether its recognizer must be closed before one for `settings` is built, for its files or memory."""
        return False


class TaughtMode(Mode):
    """Learn from recorded takes, besides listening."""

    @abstractmethod
    def references(self) -> References:
        """Return what `auricle references` manages."""

    @abstractmethod
    def enroll(self, label: str, takes: Sequence[tuple[str, Samples]]) -> list[str]:
        """Store takes, each a name and its samples, under a label. Return the warnings."""
