"""The `[syllable]` section of the settings."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SyllableSettings:
    pass
