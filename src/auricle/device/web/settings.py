"""The `[web]` section of the settings."""

from dataclasses import dataclass


@dataclass(frozen=True)
class WebSettings:
    pass
