"""The `[logger]` section of the settings."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LoggerSettings:
    pass
