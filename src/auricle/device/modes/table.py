"""List the modes. Each row imports its class when it is called, so a mode that is not chosen costs nothing."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

from auricle.device.config.schema import Settings
from auricle.device.config.setup import Setup
from auricle.device.modes.base import Builder, Mode, TaughtMode
from auricle.lexicon.recognizer import Recognizer

SPEECH = "speech"
LoadMode = Callable[[], type[Mode]]


@dataclass(frozen=True)
class ModeRow:
    load: LoadMode
    group: str
    """The recognizer that serves it. The speech modes share one."""
    taught: bool
    """Whether it is a `TaughtMode`."""


MODES: dict[str, ModeRow] = {}
"""By name, in the order in which they are served."""


def _row(name: str, *, group: str = "", taught: bool = False) -> Callable[[LoadMode], ModeRow]:
    return lambda load: MODES.setdefault(name, ModeRow(load, group or name, taught))


@_row("cry", taught=True)
def _cry() -> type[Mode]:
    from auricle.device.modes.cry.mode import CryMode

    return CryMode


@_row("command", group=SPEECH, taught=True)
def _command() -> type[Mode]:
    from auricle.device.modes.speech.command import CommandMode

    return CommandMode


@_row("phonological", group=SPEECH)
def _phonological() -> type[Mode]:
    from auricle.device.modes.speech.phonological import PhonologicalMode

    return PhonologicalMode


@_row("syllable", group=SPEECH, taught=True)
def _syllable() -> type[Mode]:
    from auricle.device.modes.speech.syllable import SyllableMode

    return SyllableMode


@_row("logger")
def _logger() -> type[Mode]:
    from auricle.device.modes.logger.mode import LoggerMode

    return LoggerMode


TAUGHT = tuple(name for name, row in MODES.items() if row.taught)


def groups(settings: Settings) -> list[str]:
    """Name the recognizers that the chosen modes need."""
    return list(dict.fromkeys(row.group for name, row in MODES.items() if name in settings.modes))


def chosen_modes(setup: Setup, group: str | None = None) -> list[Mode]:
    """Return the modes that the settings choose, or only those of one group."""
    rows = (row for name, row in MODES.items() if name in setup.settings.modes and group in (None, row.group))
    return [row.load()(setup) for row in rows]


def with_modes(setup: Setup, names: Collection[str]) -> Setup:
    """Return the setup with only these of its modes, of which there must be one."""
    modes = tuple(name for name in setup.settings.modes if name in names)
    return setup if modes == setup.settings.modes else replace(setup, settings=replace(setup.settings, modes=modes))


def with_wake_mode(setup: Setup) -> Setup:
    """Add a speech mode to hear a satellite's wake phrase, if none is chosen and that would switch on no command."""
    settings = setup.settings
    needed = settings.home_assistant.satellite_address() and settings.speech.wake.strip()
    if not needed or SPEECH in groups(settings) or settings.commands or settings.vocabulary:
        return setup
    return replace(setup, settings=replace(settings, modes=(*settings.modes, "phonological")))


def taught_mode(name: str, setup: Setup) -> TaughtMode:
    """Return one of `TAUGHT`, whether or not the settings choose it."""
    mode = MODES[name].load()(setup)
    assert isinstance(mode, TaughtMode)
    return mode


def builder(setup: Setup, group: str) -> Builder:
    """Return what makes the recognizer for the chosen modes of one group."""
    modes = chosen_modes(setup, group)
    if isinstance(modes[0], Builder):
        return modes[0]
    from auricle.device.modes.speech.group import SpeechGroup

    return SpeechGroup(setup, modes)


def build_recognizer(setup: Setup, group: str) -> Recognizer:
    """Return a fresh recognizer for the chosen modes of one group."""
    return builder(setup, group).build()


class LiveNeeds(NamedTuple):
    """How many seconds of live sound are heard at a time, and whether 8 kHz of it is all that is wanted."""

    block_s: float
    thin: bool


def live_needs(settings: Settings) -> LiveNeeds:
    """Choose long blocks unless commands wait for them, since each block has a fixed cost."""
    return LiveNeeds(0.08 if SPEECH in groups(settings) else 0.5, thin="logger" not in settings.modes)
