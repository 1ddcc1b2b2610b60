"""Where the daemon's parts meet. Every method may be called from any thread."""

import logging
import math
import threading
from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from auricle import __version__
from auricle.device.audio.stream import Block
from auricle.device.queue.journal import Journal
from auricle.device.settings.tuning import save_sensitivity
from auricle.device.setup import Setup
from auricle.lexicon.events import Event, Fault, Notice, Record, Recovered

log = logging.getLogger(__name__)
T = TypeVar("T")
SILENCE_DB = -120.0


class Listeners(list[Callable[[T], None]]):
    """Callbacks. They run on the caller's thread, so each only hands its work on, and never waits."""

    def add(self, listener: Callable[[T], None]) -> Callable[[], None]:
        """Returns the function that removes it."""
        self.append(listener)
        return lambda: self.remove(listener)

    def tell(self, value: T) -> list[Exception]:
        """Call each, whatever the others raise."""
        errors = []
        for listener in self[:]:
            try:
                listener(value)
            except Exception as error:
                log.debug("A listener failed", exc_info=True)
                errors.append(error)
        return errors


class Hub:
    """Commits each event, shows it to the listeners, and keeps the state that follows from the events."""

    def __init__(self, setup: Setup, journal: Journal, *, act: bool = True, demo: bool = False) -> None:
        self.setup = setup
        self.journal = journal
        self.act = act
        """Whether commands may switch relays and run programs."""
        self.demo = demo
        self.on_event: Listeners[Record] = Listeners()
        self.on_sound: Listeners[Block] = Listeners()
        self.on_drop: Listeners[list[tuple[int, str]]] = Listeners()
        """Told the id and type of the events that the full queue dropped."""
        self.requests: dict[str, Callable[..., Any]] = {"status": self.status}
        """What other commands may ask of the running daemon, through `control.ask`. Arguments and answers are JSON."""
        self.extra_status: dict[str, Any] = {}
        """What services add to `status`."""
        self.readings: dict[str, float] = {}
        self.faults: dict[str, str] = {}
        self.inherited_faults: set[str] = set()
        """Those that an earlier run left open."""
        self.position_s = self.dropped_s = 0.0
        self.listening = False
        self.episode: int | None = None
        """The id of the alert, while the baby cries."""
        self.need: str | None = None
        self.holds = 0
        """While above 0, someone is recording a command, and what is heard triggers nothing."""
        self._latest: Block | None = None
        self._lock = threading.RLock()
        self._outbox: deque[Event] = deque()

    def publish(self, event: Event) -> None:
        """Commit an event and show it. A fault that is open already, or the end of one that is not, is left out."""
        with self._lock:
            self._outbox.append(event)
            if len(self._outbox) > 1:  # A listener is publishing: its event follows the one it is being shown.
                return
            while self._outbox:
                try:
                    self._show(self._outbox[0])
                finally:
                    self._outbox.popleft()

    def fault(self, cause: str, message: str) -> None:
        if self.faults.get(cause) != message:
            self.publish(Fault(self.position_s, self.position_s, cause, 1.0, message))

    def recover(self, cause: str) -> None:
        if cause in self.faults:
            self.publish(Recovered(self.position_s, self.position_s, cause, 1.0))

    def set_fault(self, cause: str, message: str | None) -> None:
        """`fault` if there is a message, else `recover`."""
        if message:
            self.fault(cause, message)
        else:
            self.recover(cause)

    def recover_inherited(self) -> None:
        """End the faults of an earlier run that have not come back in this one."""
        for cause in sorted(self.inherited_faults):
            self.publish(Recovered(self.position_s, self.position_s, cause, 1.0))

    def notice(self, label: str, message: str) -> None:
        self.publish(Notice(self.position_s, self.position_s, label, 1.0, message))

    def hear(self, block: Block) -> None:
        self.position_s += block.lost_s + block.seconds
        if len(block.samples):
            self._latest = block
        self.on_sound.tell(block)

    def check_queue(self) -> None:
        """Report what has befallen the queue."""
        with self._lock:
            while self.journal.damage:
                self.fault("queue", self.journal.damage.popleft())
                self.publish(Recovered(self.position_s, self.position_s, "queue", 1.0))
            for _ in range(len(self.journal.dropped)):
                dropped = self.journal.dropped.popleft()
                self.on_drop.tell(dropped)
                kinds = ", ".join(f"{count} {kind}" for kind, count in Counter(kind for _, kind in dropped).items())
                self.notice("dropped", f"the queue is full, so its least important old events were dropped: {kinds}")
            trouble = self.journal.trouble
            self.set_fault("storage", trouble and f"events are not being stored, but alerts still go out: {trouble}")

    def set_sensitivity(self, value: float) -> None:
        """Change the cry detector's sensitivity now and for later starts. Raises AuricleError if it cannot be kept."""
        self.setup = save_sensitivity(self.setup, value)

    @contextmanager
    def holding_commands(self) -> Iterator[None]:
        """While someone records a command, saying it must not switch anything."""
        with self._lock:
            self.holds += 1
        try:
            yield
        finally:
            with self._lock:
                self.holds -= 1

    def status(self) -> dict[str, Any]:
        """The state at a glance, as JSON holds it. It never waits."""
        settings, block = self.setup.settings, self._latest
        power = float(np.dot(block.samples, block.samples)) / len(block.samples) if block and self.listening else 0.0
        return {
            "version": __version__,
            "name": settings.name,
            "room": settings.room,
            "modes": list(settings.modes),
            "listening": self.listening,
            "crying": self.episode is not None,
            "episode": self.episode,
            "need": self.need,
            "faults": dict(self.faults),
            "level_db": round(max(SILENCE_DB, 10 * math.log10(power + 1e-30)), 1),
            "readings": {name: round(float(value), 3) for name, value in self.readings.items()},
            "sensitivity": settings.cry.sensitivity,
            "position_s": round(self.position_s, 2),
            "dropped_s": round(self.dropped_s, 2),
            **self.extra_status,
        }

    def _is_news(self, event: Fault | Recovered) -> bool:
        known, inherited = event.label in self.faults, event.label in self.inherited_faults
        self.inherited_faults.discard(event.label)
        if isinstance(event, Fault):
            self.faults[event.label] = event.message
            return not known
        self.faults.pop(event.label, None)
        return known or inherited

    def _show(self, event: Event) -> None:
        if isinstance(event, Fault | Recovered) and not self._is_news(event):
            return
        record = self.journal.add(event)
        if event.type == "cry_started":
            self.episode, self.need = record["id"], None
        elif event.type == "cry_need":
            self.need = event.label
        elif event.type == "cry_ended":
            self.episode = self.need = None
        for error in self.on_event.tell(record):
            if "output" not in self.faults:
                self.fault("output", f"an event could not be shown: {error!r}")
