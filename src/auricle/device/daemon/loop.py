"""The daemon: takes sound from a source, gives it to the recognizers, and publishes what they hear."""

import logging
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress

from auricle.device import modes
from auricle.device.audio.sources import Source
from auricle.device.audio.stream import Block
from auricle.device.daemon.budget import uses_own_models
from auricle.device.daemon.checks import check_setup
from auricle.device.daemon.hub import Hub
from auricle.device.daemon.lock import only_daemon
from auricle.device.daemon.resident import return_freed_heap, shed_start_up
from auricle.device.daemon.services import Services
from auricle.device.daemon.systemd import Notifier
from auricle.device.daemon.watch import MUTED_S, Watch
from auricle.device.pipeline import Pipeline
from auricle.device.queue.journal import Journal
from auricle.device.queue.store import EventStore
from auricle.device.setup import Setup
from auricle.lexicon.errors import AuricleError, UsageError
from auricle.lexicon.events import Event, Record
from auricle.lexicon.runtime import load_onnxruntime

log = logging.getLogger(__name__)
CHORES_S = 2.0
TRIM_S = 30.0
"""Of sound, between two returns of freed memory."""
SETTLED_S = 5.0
"""A fault of an earlier run is over once this much sound has come in without it."""
RECORDED_MUTED_S = 30.0
"""Edited recordings hold digital silence that no microphone gave."""


def block_period_s(setup: Setup) -> float:
    """How much live sound is heard at a time. Each block has a fixed cost, and only commands are in a hurry."""
    return 0.08 if modes.SPEECH in modes.groups(setup) else 0.5


def _load_pipeline(setup: Setup) -> Pipeline:
    """Loading is the peak of memory, so what the libraries needed is shed before the models come."""
    if uses_own_models(setup):
        load_onnxruntime()
    shed_start_up()
    pipeline = Pipeline(setup)
    shed_start_up()
    return pipeline


class Daemon:
    """`run` blocks. `stop` and `reload` only raise a flag, so a signal handler may call them."""

    def __init__(
        self,
        load: Callable[[], Setup],
        open_source: Callable[[Setup], Source],
        show: Callable[[Record], None],
        *,
        act: bool = True,
        paced: bool = True,
        demo: bool = False,
    ) -> None:
        """`load` reads the settings. `paced` says that sound comes at its own pace, so a second's wait is a delay."""
        self._load, self._open_source, self._show = load, open_source, show
        self._act, self._paced, self._demo = act, paced, demo
        self._notifier = Notifier()
        self._stopping = self._reloading = False
        self._dropped_s = 0.0
        """By earlier sources, and by the recognizers that were passed over to catch up."""

    def stop(self) -> None:
        self._stopping = True

    def reload(self) -> None:
        self._reloading = True

    def run(self) -> None:
        """Listen until the source ends or `stop` is called."""
        setup = self._load()
        check_setup(setup)
        self._source = self._open_source(setup)
        with only_daemon(setup.state_dir) as crashed, ExitStack() as stack:
            self._pipeline = _load_pipeline(setup)
            deadline_s = 1.0 if self._paced else 10.0
            journal = Journal(setup.state_dir, max_events=setup.settings.max_events, deadline_s=deadline_s)
            stack.callback(journal.close)
            self.hub = hub = Hub(setup, journal, act=self._act, demo=self._demo)
            with suppress(AuricleError), EventStore(setup.state_dir) as store:
                hub.inherited_faults = store.open_faults()
            hub.on_event.add(self._show)
            self._services = Services(hub)
            stack.callback(self._services.close)
            stack.callback(self._finish)
            self._services.update()
            if crashed:
                hub.notice("restart", "the last run ended in a crash or a power cut, and nothing was heard since")
            if page := hub.extra_status.get("page"):
                log.info("The page is at %s", page)
            self._source.start()
            self._notifier.send("READY=1")
            self._listen()
        if self._source.error:
            raise self._source.error

    def _listen(self) -> None:
        hub, chores = self.hub, time.monotonic()
        watch = Watch(chores, muted_s=MUTED_S if self._paced else RECORDED_MUTED_S)
        while not self._stopping and not self._source.ended:
            block = self._source.take(timeout_s=0.75)
            now = time.monotonic()
            if block:
                watch.hear(block, now)
            hub.dropped_s = self._dropped_s + self._source.dropped_s
            watch.count_dropped(hub.dropped_s, now)
            faults = watch.faults(now, self._source.trouble)
            hub.listening = (hub.listening or block is not None) and not (faults["microphone"] or faults["muted"])
            for cause, message in faults.items():
                hub.set_fault(cause, message)
            if block:
                self._hear(block)
            if block or faults["microphone"]:
                self._notifier.feed_watchdog(now)
            hub.check_queue()
            if self._reloading:
                self._reload()
            if now - chores >= CHORES_S:
                chores = now
                self._do_chores()

    def _hear(self, block: Block) -> None:
        hub, source = self.hub, self._source
        hurry = source.live and source.waiting_s > source.backlog_s / 2 and len(self._pipeline.runners) > 1
        self._dropped_s += block.seconds * hurry
        hub.hear(block)
        self._pipeline.tune(hub.setup)
        self._publish(self._pipeline.feed(block, hurry=hurry))
        hub.readings = self._pipeline.readings()
        if hub.position_s % TRIM_S < block.seconds:
            return_freed_heap()
        if (
            hub.inherited_faults
            and hub.listening
            and hub.position_s > SETTLED_S + MUTED_S * ("muted" in hub.inherited_faults)
        ):
            hub.recover_inherited()

    def _do_chores(self) -> None:
        self._publish(self._pipeline.refresh())
        self.hub.journal.check_clock()
        self._services.update()
        faults = dict(self.hub.faults)
        self._notifier.show("; ".join(f"fault ({cause}): {why}" for cause, why in faults.items()) or "listening")

    def _reload(self) -> None:
        self._reloading = False
        self._notifier.send("RELOADING=1", f"MONOTONIC_USEC={time.monotonic_ns() // 1000}")
        try:
            self._adopt(self._load())
        except Exception as error:
            log.debug("The reload failed", exc_info=True)
            log.error("The old settings stay: %s", error)
            self.hub.notice("settings", f"the new settings were refused, and the old ones stay: {error}")
        else:
            log.info("The settings were reloaded")
        self._notifier.send("READY=1")

    def _adopt(self, setup: Setup) -> None:
        hub, old = self.hub, self.hub.setup
        source = self._source
        if setup.state_dir != old.state_dir:
            raise UsageError("state_dir changes only with a restart")
        check_setup(setup)
        if setup.settings.audio != old.settings.audio or (old.live and block_period_s(setup) != block_period_s(old)):
            if not (old.live and setup.live):
                raise UsageError("[audio] changes only with a restart, unless it is from a microphone to a microphone")
            source = self._open_source(setup)
        self._pipeline.adopt(setup, hub.position_s, hub.publish)
        hub.setup, hub.journal.max_events = setup, setup.settings.max_events
        self._services.update()
        if source is not self._source:
            self._source.close()
            self._dropped_s += self._source.dropped_s
            self._source = source
            source.start()

    def _finish(self) -> None:
        self._notifier.send("STOPPING=1")
        self._source.close()
        self._publish(self._pipeline.flush())
        self.hub.listening = False
        self.hub.check_queue()

    def _publish(self, events: Iterable[Event]) -> None:
        for event in events:
            self.hub.publish(event)
