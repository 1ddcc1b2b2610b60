"""The `[delivery]` section of the settings."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DeliverySettings:
    pass
