"""The `[command]` section of the settings."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CommandSettings:
    pass
