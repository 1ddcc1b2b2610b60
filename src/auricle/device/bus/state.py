"""Hold the state that the hub shares with its own parts, so that they need not import the hub."""

import time
from abc import ABC, abstractmethod

from auricle.device.bus.status import Status
from auricle.device.config.setup import Setup
from auricle.lexicon.events import Event


class HubState(ABC):
    """The part of the hub that alerts and requests use. `Status` says what each value means."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.faults: dict[str, str] = {}
        self.listening = self.acknowledged = self.commands_paused = False
        self.position_s = 0.0
        self.lead_s = 0.0
        """The whole seconds that passed before the first sound, with which the stream's time begins."""
        self.episode: int | None = None
        self.sustained: int | None = None
        self.muted_until: str | None = None
        self._heard = time.monotonic()

    def stream_now_s(self) -> float:
        """Return the stream's time, which here runs on while no sound comes in."""
        return self.position_s + time.monotonic() - self._heard

    def run_now_s(self) -> float:
        """Return the time by which alerts wait. Unlike the stream's, it does not go back when the first sound comes."""
        return self.lead_s + self.stream_now_s()

    @abstractmethod
    def publish(self, event: Event, *, ago_s: float = 0.0) -> None:
        """Store and show an event that happened `ago_s` ago."""

    @abstractmethod
    def tell_change(self) -> None:
        """Tell the listeners that the status has changed with no event."""

    @abstractmethod
    def status(self) -> Status:
        """Return the state at a glance."""
