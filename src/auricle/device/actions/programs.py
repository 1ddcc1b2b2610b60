"""Run the programs that commands name: with no shell, a few at a time, and never on the listening thread."""

import os
import signal
import subprocess
import threading
import time
from contextlib import suppress
from functools import partial

from auricle.device.actions.plan import due_actions
from auricle.device.bus.hub import Hub
from auricle.device.bus.service import Service
from auricle.device.config.schema import CommandEntry
from auricle.lexicon.events import Record

MAX_RUNNING = 8
GRACE_S = 3.0


class ProgramService(Service):
    """Start a command's program. One past `MAX_RUNNING` is refused and not queued, since it would run late."""

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self._threads: list[threading.Thread] = []
        self._running: set[subprocess.Popen[bytes]] = set()
        self._remove = hub.on_event.add(self._on_event)

    def close(self) -> None:
        self._remove()
        deadline = time.monotonic() + GRACE_S
        for thread in self._threads:
            thread.join(max(0.0, deadline - time.monotonic()))
        for process in list(self._running):
            _kill(process)
        for thread in self._threads:
            thread.join(0.5)

    def _on_event(self, record: Record) -> None:
        for action in (action for action in due_actions(self._hub, record) if action.run):
            self._threads = [thread for thread in self._threads if thread.is_alive()]
            if len(self._threads) >= MAX_RUNNING:
                self._failed(action, f"was not started, since {MAX_RUNNING} programs are still running")
            else:
                self._threads.append(self._hub.threads.start("program", partial(self._run, action), restart=False))

    def _run(self, action: CommandEntry) -> None:
        try:  # Its output joins the log, since standard output is for events.
            process = subprocess.Popen(action.run, stdin=subprocess.DEVNULL, stdout=2, start_new_session=True)
        except OSError as error:
            self._failed(action, f"could not be started: {error.strerror}")
            return
        self._running.add(process)
        try:
            if code := process.wait(action.timeout_s):
                self._failed(action, f"exited with {code}" if code > 0 else f"was ended by signal {-code}")
        except subprocess.TimeoutExpired:
            _kill(process)
            process.wait()
            self._failed(action, f"was killed after {action.timeout_s:g} s (timeout_s)")
        finally:
            self._running.discard(process)

    def _failed(self, action: CommandEntry, what: str) -> None:
        """Tell of a failure. The arguments are left out, since they may hold a secret."""
        self._hub.notice("action_failed", f'the program {action.run[0]}, of the command "{action.label}", {what}')


def _kill(process: "subprocess.Popen[bytes]") -> None:
    with suppress(OSError):
        os.killpg(process.pid, signal.SIGKILL)
