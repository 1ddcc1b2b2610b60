"""Define what every service of the daemon is: something that hangs on the hub, beside the recognizers."""

from abc import ABC, abstractmethod

from auricle.device.bus.hub import Hub
from auricle.device.config.setup import Setup


class Service(ABC):
    """Run an output or a way in. To add one, subclass this and add a row to `daemon/services.py`."""

    def __init__(self, hub: Hub) -> None:
        """Start the service. Raising AuricleError is a fault, and the start is tried again."""
        self._hub = hub

    @classmethod  # noqa: B027
    def check(cls, setup: Setup) -> None:
        """Raise UsageError for settings with which it can never work."""

    @classmethod
    def budget_mb(cls, setup: Setup) -> dict[str, float]:
        """Return the memory that it adds, by the setting or part that it depends on."""
        return {}

    def reconfigure(self) -> bool:
        """Take up the hub's changed settings while running. Return False to be closed and started anew instead."""
        return False

    @abstractmethod
    def close(self) -> None:
        """Finish what is pending, within a few seconds, and let go of everything."""
