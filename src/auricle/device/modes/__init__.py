"""The table of modes. Each is one module, imported only when it is used.

A mode's module has:

    build(setup) -> Recognizer           for a speech mode, a matcher, which `speech.build` joins with the others
    budget_mb(setup) -> dict[str, float] its peak memory, by the setting or the part that it depends on
    inspect(setup, samples) -> dict      optional: its keys of `inspect --json`
    panels(setup, samples) -> [Panel]    optional: its rows of `inspect --plot`
    enroll(setup, label, takes) -> [str] optional: store `takes`, a list of (name, samples); returns warnings
    references(setup) -> References      with `enroll`: what `auricle references` manages

`speech` has `build(setup, matchers)`, and the `budget_mb`, `inspect` and `panels` of what the speech modes share.
"""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, Protocol

from auricle.device.setup import Setup
from auricle.lexicon.recognizer import Recognizer

SPEECH = "speech"
GROUPS = {"cry": "cry", "command": SPEECH, "phonological": SPEECH, "syllable": SPEECH, "logger": "logger"}
"""The recognizer that serves each mode, in the order in which they are served."""
TAUGHT = ("cry", "command", "syllable")
"""The modes that have `enroll` and `references`."""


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
        """The number of takes under each label."""

    def remove(self, label: str, *, keep: int = 0) -> int:
        """Forget all but the newest `keep` takes of a label, and return how many went."""

    def export(self, path: Path) -> None:
        """Write everything to one file."""

    def merge(self, path: Path) -> int:
        """Add what an exported file holds, and return how many takes were new."""


def module(name: str) -> ModuleType:
    return import_module(f"{__name__}.{name}")


def groups(setup: Setup) -> list[str]:
    """The recognizers that the chosen modes need."""
    return list(dict.fromkeys(group for mode, group in GROUPS.items() if mode in setup.settings.modes))


def modules(setup: Setup) -> list[ModuleType]:
    """The modules of the chosen modes, each after the one of what it shares."""
    names = [name for mode, group in GROUPS.items() if mode in setup.settings.modes for name in (group, mode)]
    return [module(name) for name in dict.fromkeys(names)]


def build(setup: Setup, group: str) -> Recognizer:
    """A fresh recognizer, for one stream."""
    shared = [mode for mode in GROUPS if mode in setup.settings.modes and GROUPS[mode] == SPEECH]
    arguments = [[module(mode).build(setup) for mode in shared]] if group == SPEECH else []
    recognizer: Recognizer = module(group).build(setup, *arguments)
    return recognizer
