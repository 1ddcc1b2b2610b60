"""Auricle: an offline baby monitor, voice switch and field recorder.

`analyze` hears a recording and `recognizer` a live stream. Each name loads on first use, so this import is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from auricle.api import StreamRecognizer, analyze, recognizer
    from auricle.common.errors import AuricleError, UsageError
    from auricle.lexicon.events import (
        AlarmSound,
        Cancelled,
        Command,
        CryEnded,
        CryNeed,
        CryStarted,
        Event,
        Question,
        ShortSound,
        SustainedSound,
        Wake,
    )
    from auricle.lexicon.syllable.events import Text

__version__ = "1.0.0"
__all__ = [
    "AlarmSound",
    "AuricleError",
    "Cancelled",
    "Command",
    "CryEnded",
    "CryNeed",
    "CryStarted",
    "Event",
    "Question",
    "ShortSound",
    "StreamRecognizer",
    "SustainedSound",
    "Text",
    "UsageError",
    "Wake",
    "analyze",
    "recognizer",
]
_MODULES = ("auricle.common.errors", "auricle.lexicon.events", "auricle.lexicon.syllable.events", "auricle.api")


def __getattr__(name: str) -> object:
    for module in _MODULES if name in __all__ else ():
        if hasattr(loaded := import_module(module), name):
            return getattr(loaded, name)
    raise AttributeError(f"module 'auricle' has no attribute {name!r}")
