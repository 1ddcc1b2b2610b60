"""Keep the chosen modes running. With `keep_going`, one that cannot start is a fault, and is tried again."""

import gc
import logging
import time
from collections.abc import Collection

from auricle.common.errors import AuricleError
from auricle.device.actions.plan import check_actions
from auricle.device.bus.hub import Hub
from auricle.device.config.setup import Setup
from auricle.device.daemon.checks import check_budget, check_setup
from auricle.device.daemon.heap import return_freed_heap
from auricle.device.modes.loaded import let_go
from auricle.device.modes.pipeline import Pipeline, Publish
from auricle.device.modes.table import MODES, SPEECH, groups, with_modes

log = logging.getLogger(__name__)
RETRY_S = (2.0, 30.0)
"""The wait before a mode is tried again, and the longest that doubling it leads to."""


class ModeManager:
    """Start the modes, and take them through each change of settings. One thread at a time calls this."""

    def __init__(self, setup: Setup, *, keep_going: bool) -> None:
        self.pipeline = Pipeline(setup, modes=() if keep_going else None)
        self._failures: dict[str, str] = dict.fromkeys(setup.settings.modes if keep_going else (), "")
        """Why each mode that is not running could not start."""
        self._told: set[str] = set()
        self._wait_s = self._due = 0.0
        self._release_again = False
        """The error of a refused change holds on to all that was loaded for it, until it has been handled."""
        self._start_failed(setup, lambda _: None)  # Nothing has been heard, so no event can be pending.
        _release()

    def adopt(self, setup: Setup, hub: Hub) -> None:
        """Put new settings in force, or raise. A mode that was not running cannot be a reason to refuse them."""
        try:
            running = self._running(setup)
            check_setup(setup, modes=running, before=hub.setup.settings)
            self.pipeline.adopt(setup, hub.publish, modes=running)
            self._failures = {name: why for name, why in self._failures.items() if name in setup.settings.modes}
            self._start_failed(setup, hub.publish)
        finally:
            _release()
            self._release_again = True
        self.report(hub)

    def keep_up(self, hub: Hub) -> None:
        """Free what the last change has left, and try those again that could not start, if it is time."""
        if self._release_again:
            self._release_again = False
            _release()
        if self._failures and time.monotonic() >= self._due:
            self._start_failed(hub.setup, hub.publish)
            _release()
        self.report(hub)

    def report(self, hub: Hub) -> None:
        faults = {MODES[name].group: f"the {name} mode cannot start: {why}" for name, why in self._failures.items()}
        for cause in sorted(self._told | faults.keys()):
            hub.set_fault(cause, faults.get(cause))
        self._told = set(faults)

    def _running(self, setup: Setup) -> list[str]:
        return [name for name in setup.settings.modes if name not in self._failures]

    def _start_failed(self, setup: Setup, publish: Publish) -> None:
        """Add them a recognizer at a time, `cry` first. Of modes that share one, each is tried alone if all fail."""
        for group in groups(setup.settings):
            names = [name for name in self._failures if MODES[name].group == group]
            if names and not self._add(setup, names, publish) and len(names) > 1:
                for name in names:
                    self._add(setup, [name], publish)
        self._wait_s = min(max(2 * self._wait_s, RETRY_S[0]), RETRY_S[1])
        self._due = time.monotonic() + self._wait_s

    def _add(self, setup: Setup, names: Collection[str], publish: Publish) -> bool:
        modes = [*self._running(setup), *names]
        try:
            if any(MODES[name].group == SPEECH for name in names):
                check_actions(setup.settings)
            check_budget(with_modes(setup, modes))
            self.pipeline.adopt(setup, publish, modes=modes)
        except Exception as error:
            log.debug("%s did not start", ", ".join(names), exc_info=True)
            self._failures |= dict.fromkeys(names, str(error) if isinstance(error, AuricleError) else repr(error))
            return False
        self._failures = {name: why for name, why in self._failures.items() if name not in names}
        return True


def _release() -> None:
    let_go()
    gc.collect()
    return_freed_heap()
