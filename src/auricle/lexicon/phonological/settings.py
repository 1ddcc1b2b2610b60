"""The `[phonological]` section of the settings."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PhonologicalSettings:
    pass
