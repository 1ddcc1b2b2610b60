"""The `[speech]` section of the settings."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SpeechSettings:
    pass
