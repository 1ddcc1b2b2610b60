"""Connect the daemon's parts: events and sound go out to listeners, and state and requests come together."""

import logging
import math
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import numpy as np

from auricle import __version__
from auricle.device.audio.monitor import SILENCE_DB
from auricle.device.audio.stream import Block
from auricle.device.bus.alerts import Alerts
from auricle.device.bus.faults import DEAF
from auricle.device.bus.own_voice import OwnVoice
from auricle.device.bus.reach import unreached
from auricle.device.bus.requests import Requests
from auricle.device.bus.state import HubState
from auricle.device.bus.status import SinkStatus, Status
from auricle.device.bus.supervisor import CAUSE_PREFIX, Supervisor
from auricle.device.config.setup import Setup
from auricle.device.storage.clock import age_s
from auricle.device.storage.journal import MAX_UNSAVED, Journal
from auricle.lexicon.events import CryEnded, Event, Fault, Notice, Record, Recovered

log = logging.getLogger(__name__)
T = TypeVar("T")
STALLED_S = 10.0
"""With no sound for this long, or an event unshown, the daemon counts as hung."""
STALE_S = 5.0
"""A command that ended longer ago than this acts on nothing."""
OUTPUT_PROVEN_S = 10.0


class Listeners(list[Callable[[T], None]]):
    """Call back on the teller's thread, so each listener only hands its work on, and never waits."""

    def __init__(self) -> None:
        self.failing: list[Callable[[T], None]] = []
        """The listeners whose last call raised."""

    def add(self, listener: Callable[[T], None]) -> Callable[[], None]:
        """Add a listener, and return the function that removes it."""
        self.append(listener)
        return lambda: self.remove(listener)

    def tell(self, value: T) -> Exception | None:
        """Call every listener, whatever the others raise, and return the last error."""
        failure, failing = None, []
        for listener in self[:]:
            try:
                listener(value)
            except Exception as error:
                log.debug("A listener failed", exc_info=True)
                failure = error
                failing.append(listener)
        self.failing = failing
        return failure

    def any_failing(self) -> bool:
        return any(listener in self for listener in self.failing)


class Hub(HubState):
    """Store each event, show it to the listeners, and keep the state. Any thread may call any method."""

    def __init__(
        self, setup: Setup, journal: Journal, threads: Supervisor, *, act: bool = True, demo: bool = False
    ) -> None:
        super().__init__(setup)
        self.journal, self.threads = journal, threads
        self.act = act
        """Whether commands may switch relays and run programs."""
        self.demo = demo
        self.alerts = Alerts(self)
        self.own_voice = OwnVoice(self.stream_now_s)
        self.requests = Requests(self, self.alerts)

        self.on_event: Listeners[Record] = Listeners()
        self.on_sound: Listeners[Block] = Listeners()
        self.on_drop: Listeners[list[tuple[int, str]]] = Listeners()
        """Told the id and type of the events that the full queue dropped."""
        self.on_tick: Listeners[None] = Listeners()
        """Told every two seconds or more often, with sound or without."""
        self.on_change: Listeners[None] = Listeners()
        """Told when the status changes with no event: a relay has moved, or commands were paused."""

        self.crashed = False
        """The last run ended in a crash or a power cut."""
        self.inherited_faults: set[str] = set()
        """The faults that an earlier run left open."""
        self.link: str | None = None
        """The page's URL as a phone reaches it, with no token. A tap on a push opens it."""
        self.sink_statuses: Callable[[], tuple[SinkStatus, ...]] = tuple
        self.listened: Callable[[], list[tuple[float, float]]] = list
        """Gives the spans of the last days in which cries were listened for, in Unix time."""
        # `Status` says what the rest mean.
        self.dropped_s = 0.0
        self.sending_sound = False
        self.readings: dict[str, float] = {}
        self.need: str | None = None
        self.relays: dict[str, bool] = {}
        self.page: str | None = None
        self.serving: str | None = None
        self.holds = 0
        self._held_until_s = -math.inf
        self.watched = False
        """Whether a page follows the level or plays the sound."""

        self._began = time.monotonic()
        self._latest: Block | None = None
        self._output_failed = -math.inf
        self._unshown: deque[tuple[Record, float]] = deque(maxlen=MAX_UNSAVED)
        self._changed = threading.Condition()
        self._showing = threading.RLock()
        self._in_listener = self._closing = False
        self._dispatcher: threading.Thread | None = None

    def start_dispatcher(self) -> None:
        """Show events on a thread of their own from now on, so that `publish` never waits for the card."""
        self._dispatcher = self.threads.start("events", self._dispatch)

    def stop_dispatcher(self) -> None:
        """Show what is pending, and go back to showing each event within `publish`."""
        if dispatcher := self._dispatcher:
            with self._changed:
                self._closing = True
                self._changed.notify()
            dispatcher.join(STALLED_S)
            if not dispatcher.is_alive():
                self._dispatcher = None
                self._show_pending()

    def publish(self, event: Event, *, ago_s: float = 0.0) -> None:
        """Store and show an event that happened `ago_s` ago. A fault is told once, and so is its end."""
        if isinstance(event, CryEnded):
            event = self.alerts.marked(event)
        with self._changed:
            if isinstance(event, Fault | Recovered) and not self._is_news(event):
                return
            self._unshown.append((self.journal.add(event, ago_s=ago_s), time.monotonic()))
            self._changed.notify()
        if self._dispatcher is None:
            self._show_pending()

    def fault(self, cause: str, message: str) -> None:
        if self.faults.get(cause) != message:
            self.publish(Fault(self.position_s, self.position_s, cause, 1.0, message))

    def recover(self, cause: str) -> None:
        if cause in self.faults:
            self.publish(Recovered(self.position_s, self.position_s, cause, 1.0))

    def set_fault(self, cause: str, message: str | None) -> None:
        """Raise the fault if there is a message, and otherwise end it."""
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
        """Move the stream's clock on by a block, and pass the block to those who listen to sound."""
        if not self.position_s:
            self.lead_s = max(0, math.floor(self.stream_now_s() - block.seconds))
        self.position_s += block.lost_s + block.seconds
        self._heard = time.monotonic()
        if len(block.samples):
            self._latest = block
        self._tell(self.on_sound, block)

    def set_readings(self, readings: dict[str, float]) -> None:
        """Keep the recognizers' live values. They also tell when a sustained sound is over."""
        self.readings = readings
        if self.sustained is not None and not readings.get("sustained_s"):
            self.sustained, self.acknowledged = None, False
            self.tell_change()

    def tell_change(self) -> None:
        self._tell(self.on_change, None)

    def tick(self) -> None:
        """Report what has befallen the queue, the threads and the listeners. The listening loop calls this."""
        self._check_queue()
        failed = self.threads.faults()
        for cause in sorted({*failed, *(cause for cause in list(self.faults) if cause.startswith(CAUSE_PREFIX))}):
            self.set_fault(cause, failed.get(cause))
        if "output" in self.faults and time.monotonic() - self._output_failed > OUTPUT_PROVEN_S:
            groups = (self.on_event, self.on_sound, self.on_drop, self.on_tick, self.on_change)
            if not any(listeners.any_failing() for listeners in groups):
                self.recover("output")
        self.alerts.tick()
        self._tell(self.on_tick, None)

    @contextmanager
    def holding_commands(self) -> Iterator[None]:
        """Keep commands from acting, since someone is recording one."""
        with self._changed:
            self.holds += 1
        try:
            yield
        finally:
            with self._changed:
                self.holds, self._held_until_s = self.holds - 1, self.position_s

    def is_take(self, event: Event) -> bool:
        """Tell whether words were said for a recording. They may be recognised just after it has ended."""
        return self.holds > 0 or event.start < self._held_until_s

    def is_stale(self, record: Record) -> bool:
        """Tell whether a command was said too long ago to act on, by the stream's clock or the machine's."""
        return bool(max(self.position_s - record["end"], age_s(record)) > STALE_S)

    def is_stuck(self) -> bool:
        """Tell whether a listener has hung, so that events are no longer shown."""
        with self._changed:
            return bool(self._unshown) and time.monotonic() - self._unshown[0][1] > STALLED_S

    def is_hearing(self) -> bool:
        """Tell whether sound is being heard. A loop that hangs raises no fault, so this also looks at the time."""
        flowing = self.listening and time.monotonic() - self._heard < STALLED_S
        return flowing and DEAF.isdisjoint(list(self.faults)) and not self.is_stuck()

    def status(self) -> Status:
        """Return the state at a glance. This never waits."""
        settings, block, hearing = self.setup.settings, self._latest, self.is_hearing()
        power = float(np.dot(block.samples, block.samples)) / len(block.samples) if block and self.listening else 0.0
        alarm, short_sound, sinks = self.alerts.alarm, self.alerts.short_sound, self.sink_statuses()
        return Status(
            version=__version__,
            name=settings.name,
            room=settings.room,
            modes=settings.modes,
            listening=hearing,
            starting=not hearing and not self.position_s and time.monotonic() - self._began < STALLED_S,
            crying=self.episode is not None,
            episode=self.episode,
            need=self.need,
            sustained=self.sustained,
            acknowledged=self.acknowledged,
            unanswered=self.alerts.unanswered(),
            unreached=unreached(settings.delivery, sinks),
            alarm=alarm["label"] if alarm else None,
            alarm_id=alarm["id"] if alarm else None,
            short_sound=short_sound["id"] if short_sound else None,
            muted_until=self.muted_until,
            faults=dict(self.faults),
            level_db=round(max(SILENCE_DB, 10 * math.log10(power + 1e-30)), 1),
            readings={name: round(float(value), 3) for name, value in self.readings.items()},
            sensitivity=settings.cry.sensitivity,
            position_s=round(self.position_s, 2),
            dropped_s=round(self.dropped_s, 2),
            recording=self.holds > 0,
            commands_paused=self.commands_paused,
            sending_sound=self.sending_sound,
            relays=self.relays,
            sinks=sinks,
            page=self.page,
            serving=self.serving,
            demo=self.demo,
        )

    def _check_queue(self) -> None:
        while self.journal.damage:
            self.fault("queue", self.journal.damage.popleft())
            self.recover("queue")
        for _ in range(len(self.journal.dropped)):
            dropped = self.journal.dropped.popleft()
            self._tell(self.on_drop, dropped)
            kinds = ", ".join(f"{count} {kind}" for kind, count in Counter(kind for _, kind in dropped).items())
            self.notice("dropped", f"the queue is full, so its least important old events were dropped: {kinds}")
        trouble = self.journal.trouble
        self.set_fault("storage", trouble and f"events are not being stored, but alerts still go out: {trouble}")

    def _is_news(self, event: Fault | Recovered) -> bool:
        known, inherited = event.label in self.faults, event.label in self.inherited_faults
        self.inherited_faults.discard(event.label)
        if isinstance(event, Fault):
            self.faults[event.label] = event.message
            return not known
        self.faults.pop(event.label, None)
        return known or inherited

    def _dispatch(self) -> None:
        while not self._closing:
            with self._changed:
                self._changed.wait_for(lambda: self._unshown or self._closing)
            self._show_pending()

    def _show_pending(self) -> None:
        with self._showing:
            if self._in_listener:  # A listener is publishing: its event follows the one that it is being shown.
                return
            self._in_listener = True
            try:
                while self._unshown:
                    try:
                        self._show(self._unshown[0][0])
                    finally:
                        with self._changed:
                            self._unshown.popleft()
            finally:
                self._in_listener = False

    def _show(self, record: Record) -> None:
        self.journal.wait_stored(record["id"])
        match record["type"]:
            case "cry_started":
                self.episode, self.need, self.sustained, self.acknowledged = record["id"], None, None, False
            case "cry_need":
                self.need = record["label"]
            case "cry_ended":
                self.episode, self.need, self.acknowledged = None, None, False
            case "sustained_sound":
                self.sustained, self.acknowledged = record["id"], False
            case "command" if self.act and self.is_stale(record):
                self.notice("late_command", f'"{record["label"]}" was heard too late to act on')
        self.alerts.follow(record)
        self._tell(self.on_event, record)

    def _tell(self, listeners: Listeners[T], value: T) -> None:
        if error := listeners.tell(value):
            self._output_failed = time.monotonic()
            if "output" not in self.faults:
                self.fault("output", f"an output failed: {error!r}")
