"""Run the daemon: take sound from a source, give it to the recognizers, and publish what they hear."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace

from auricle.common.errors import AuricleError, UsageError
from auricle.common.files import partial_files
from auricle.device.audio.monitor import MUTED_S, InputMonitor
from auricle.device.audio.sources import Unopened
from auricle.device.audio.stream import Block, Source
from auricle.device.bus.hub import Hub
from auricle.device.bus.supervisor import Supervisor
from auricle.device.config.setup import Setup
from auricle.device.daemon.checks import check_setup
from auricle.device.daemon.heap import return_freed_heap
from auricle.device.daemon.modes import ModeManager
from auricle.device.daemon.page_settings import check_page_settings, stored_stamp
from auricle.device.daemon.services import ServiceManager
from auricle.device.daemon.systemd import SystemdNotifier
from auricle.device.gpio.wiring import check_wiring
from auricle.device.modes.table import live_needs
from auricle.device.storage.events import EventStore
from auricle.device.storage.journal import Journal
from auricle.device.storage.lock import only_daemon
from auricle.lexicon.events import Cancelled, Command, Question, Record, Wake

log = logging.getLogger(__name__)
UPKEEP_S, RESTING_UPKEEP_S = 2.0, 6.0
"""The longer wait holds in a quiet room with no fault. A sound ends it at once."""
TRIM_S = 30.0
"""Of sound, between two returns of freed memory. A quiet room frees none."""
SETTLED_S = 5.0
"""A fault of an earlier run is over once this much sound has come in without it."""
SLOW_SETTLED_S = 13.0
"""Digital silence, and a sink that does not answer, take longer to show."""
RECORDED_MUTED_S = 30.0
"""Edited recordings hold digital silence that no microphone gave."""
ON_TIME_S = 1.0
"""The events of sound that was heard later than this are dated back."""
MEND_S = 60.0
"""How often the page's stored settings are looked at for damage. The first look also clears what a power cut left."""
_WORDS = ("command", "wake", "text", "near_miss", "question", "cancelled")


class Daemon:
    """Listen on the calling thread. Whatever may be slow, such as a reload, happens on an upkeep thread beside it."""

    def __init__(
        self,
        load: Callable[[], Setup],
        open_source: Callable[[Setup], Source],
        show: Callable[[Record], None],
        threads: Supervisor,
        *,
        act: bool = True,
        paced: bool = True,
        demo: bool = False,
        keep_going: bool = False,
    ) -> None:
        """`load` reads the settings. `paced` says that sound comes at its own pace, so a second's wait is a delay.

        With `keep_going`, a mode or a service that cannot start is a fault, where otherwise `run` raises.
        """
        self._read_settings, self._open_source, self._show, self._threads = load, open_source, show, threads
        self._act, self._paced, self._demo, self._keep_going = act, paced, demo, keep_going
        self._notifier = SystemdNotifier()
        self._stopping = self._reload_asked = self._was_busy = False
        self._wake_upkeep = threading.Event()
        self._upkeep_lock = threading.RLock()
        self._dropped_s = 0.0
        """By earlier sources, and by the recognizers that were passed over to catch up."""

    def stop(self) -> None:
        """Make `run` return soon. A signal handler may call this."""
        self._stopping = True

    def reload_soon(self) -> None:
        """Have the settings read again. A signal handler may call this."""
        self._reload_asked = True

    def run(self) -> None:
        """Listen until the source ends or `stop` is called."""
        setup = self._load()
        if self._keep_going:
            check_wiring(setup.settings)  # An LED on a relay's pin would switch it, so that is never let through.
        else:
            check_setup(setup)
        self._source = self._first_source(setup)
        with only_daemon(setup.state_dir) as crashed, ExitStack() as stack:
            self._modes = ModeManager(setup, keep_going=self._keep_going)
            self._pipeline = self._modes.pipeline
            journal = Journal(
                setup.state_dir,
                max_events=setup.settings.max_events,
                deadline_s=1.0 if self._paced else 10.0,
                start_thread=self._threads.start,
                keep_going=self._keep_going,
            )
            stack.callback(journal.close)
            self.hub = hub = Hub(setup, journal, self._threads, act=self._act, demo=self._demo)
            hub.crashed, hub.requests.reloader = crashed, self._reload
            hub.requests.restore_pause()
            with suppress(AuricleError), EventStore(setup.state_dir) as store:
                hub.inherited_faults = store.open_faults()
            hub.on_event.add(self._show)
            self._services = ServiceManager(hub)
            stack.callback(self._services.close)
            stack.callback(self._finish)
            self._start()
            self._listen()
        if self._source.error:
            raise self._source.error

    def _load(self) -> Setup:
        return replace(self._read_settings(), start_thread=self._threads.start)

    def _first_source(self, setup: Setup) -> Source:
        try:
            return self._open_source(setup)
        except AuricleError as error:
            if not (self._keep_going and setup.live):
                raise
            return Unopened(setup.settings.audio.backlog_s, f"{error}; then reload Auricle")

    def _start(self) -> None:
        hub = self.hub
        with self._upkeep_lock:
            self._services.update()
        if self._source.live:  # A file or a pipe waits for the card, and loses nothing by that.
            hub.start_dispatcher()
        if hub.crashed:
            hub.notice("restart", "the last run ended in a crash or a power cut, and nothing was heard since")
        self._modes.report(hub)
        if hub.page:
            log.info("The page is at %s", hub.page)
        check_page_settings(hub)
        self._source.start(self._threads.start)
        self._threads.start("upkeep", self._keep_up)
        self._notifier.send("READY=1")

    def _listen(self) -> None:
        hub = self.hub
        monitor = InputMonitor(time.monotonic(), muted_s=MUTED_S if self._paced else RECORDED_MUTED_S)
        spare_s = 0.0
        while not self._stopping:
            source = self._source
            if source.ended and source is self._source:  # Else a reload has just replaced it.
                return
            block = source.take(timeout_s=2.25 if source.unhurried else 0.75, spare_s=spare_s)
            now = time.monotonic()
            if block:
                monitor.hear(block, now, gated=source.gated)
            hub.dropped_s = self._dropped_s + source.dropped_s
            monitor.count_dropped(hub.dropped_s, now)
            faults = monitor.faults(now, source.trouble)
            hub.listening = (hub.listening or block is not None) and not (faults["microphone"] or faults["muted"])
            for cause, message in faults.items():
                hub.set_fault(cause, message)
            if block:
                self._hear(block, source)
            shown = hub.watched or hub.holds or hub.muted_until  # The light blinks while alerts are muted.
            is_prompt = shown or hub.sending_sound or "answer_within_s" in hub.readings  # A question blinks too.
            spare_s = 0.0 if is_prompt else self._pipeline.spare_s
            was_unhurried = source.unhurried
            source.unhurried = block is not None and self._pipeline.resting and not (shown or monitor.silent_s)
            if (block or faults["microphone"]) and not hub.is_stuck():
                self._notifier.feed_watchdog(now)
            hub.tick()
            if self._reload_asked or (source.live and was_unhurried and not source.unhurried):
                self._wake_upkeep.set()

    def _hear(self, block: Block, source: Source) -> None:
        hub, pipeline = self.hub, self._pipeline
        with pipeline.lock:
            first_mode_only = source.live and source.waiting_s > source.backlog_s / 2 and len(pipeline.runners) > 1
            if first_mode_only:
                self._dropped_s += block.seconds
            hub.hear(block)
            pipeline.tune(hub.setup)
            for event in pipeline.feed(block, hurry=first_mode_only):
                if hub.commands_paused and isinstance(event, Command | Wake | Question | Cancelled):
                    log.info("Voice commands are paused, so %r was ignored", event.label)
                    continue
                window_s = hub.setup.settings.speech.wake_window_s
                if event.type in _WORDS and (hub.own_voice.said(event, wake_window_s=window_s) or hub.is_take(event)):
                    continue
                ago_s = 0.0 if block.heard_at is None else time.monotonic() - block.heard_at
                hub.publish(event, ago_s=ago_s if ago_s > ON_TIME_S else 0.0)
            hub.set_readings(pipeline.readings())
        self._was_busy |= not source.unhurried
        if self._was_busy and hub.position_s % TRIM_S < block.seconds:
            self._was_busy = False
            return_freed_heap()
        if hub.inherited_faults and hub.listening:
            slow = any(cause.startswith(("muted", "sink:")) for cause in list(hub.inherited_faults))
            if hub.position_s > (SLOW_SETTLED_S if slow else SETTLED_S):
                hub.recover_inherited()

    def _keep_up(self) -> None:
        mend_due, stamp = time.monotonic() + MEND_S, None
        leftovers = list(partial_files(self.hub.setup.state_dir))
        while not self._stopping:
            resting = self._source.live and self._source.unhurried and not self.hub.faults
            self._wake_upkeep.wait(RESTING_UPKEEP_S if resting else UPKEEP_S)
            self._wake_upkeep.clear()
            with self._upkeep_lock:
                if self._stopping:
                    return
                if self._reload_asked:
                    self._reload_asked = False
                    self._reload_or_tell()
                self._modes.keep_up(self.hub)
                if time.monotonic() > mend_due:
                    mend_due = time.monotonic() + MEND_S
                    while leftovers:  # One that a command was still writing has been renamed by now.
                        with suppress(OSError):
                            leftovers.pop().unlink()
                    if stamp != (stamp := stored_stamp(self.hub.setup.state_dir)) or "page_settings" in self.hub.faults:
                        check_page_settings(self.hub)
                self._pipeline.refresh(self.hub.publish)
                self.hub.journal.check_clock()
                self._services.update()
                faults = dict(self.hub.faults).items()
                self._notifier.show("; ".join(f"fault ({cause}): {why}" for cause, why in faults) or "listening")

    def _reload_or_tell(self) -> None:
        self._notifier.send("RELOADING=1", f"MONOTONIC_USEC={time.monotonic_ns() // 1000}")
        try:
            self._reload()
        except Exception as error:
            log.debug("The reload failed", exc_info=True)
            log.error("The old settings stay: %s", error)
            self.hub.notice("settings", f"the new settings were refused, and the old ones stay: {error}")
        self._notifier.send("READY=1")

    def _reload(self) -> None:
        with self._upkeep_lock:
            if self._stopping:
                raise AuricleError("the daemon is stopping")
            check_page_settings(self.hub)
            hub, old, setup = self.hub, self.hub.setup, self._load()
            if setup.state_dir != old.state_dir:
                raise UsageError("state_dir changes only with a restart")
            if setup.layers and setup.layers.problem and old.layers and old.layers.stored:
                raise AuricleError(setup.layers.problem)  # Only the settings in force still hold what the page set.
            source = None
            if _needs_another_source(old, setup):
                source = self._open_source(setup)
            elif isinstance(self._source, Unopened):
                source = self._first_source(setup)
            self._modes.adopt(setup, hub)
            hub.setup, hub.journal.max_events = setup, setup.settings.max_events
            self._services.update()
            if source:
                retired, self._source = self._source, source
                self._dropped_s += retired.dropped_s
                retired.close()
                source.heard_until = retired.heard_until
                source.start(self._threads.start)
            check_page_settings(hub)
        log.info("The settings were reloaded")

    def _finish(self) -> None:
        self._notifier.send("STOPPING=1")
        self._stopping = True
        self._wake_upkeep.set()
        with self._upkeep_lock:  # A reload that has begun is finished first.
            self._source.close()
            self.hub.stop_dispatcher()
            self.hub.alerts.stopping = True
            for event in self._pipeline.close() if self._source.live else self._pipeline.flush():
                self.hub.publish(event)
        self.hub.listening = False
        self.hub.tick()


def _needs_another_source(old: Setup, new: Setup) -> bool:
    changed = new.settings.audio != old.settings.audio
    if changed and not (old.live and new.live):
        raise UsageError("[audio] changes only with a restart, unless it is from one live source to another")
    return changed or (old.live and live_needs(new.settings) != live_needs(old.settings))
