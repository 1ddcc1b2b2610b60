"""The `[cry]` section of the settings."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CrySettings:
    pass
