"""Stand in for `threading` and `time`. Threads become greenlets that take turns, in an order that a seed fixes."""

import heapq
import itertools
from collections.abc import Callable
from functools import partial
from random import Random
from types import SimpleNamespace
from typing import Any

from greenlet import GreenletExit, getcurrent, greenlet

TICK_S = 1e-6
"""Every wait takes at least this long, so that rounding cannot stop the clock."""
PREEMPTION = 0.1
"""The chance that taking a lock lets another thread run first."""
RETRYING_S = 60.0


class Scheduler:
    """Run tasks, and move the true time, `now`, on to the next timer whenever all of them wait."""

    def __init__(self, random: Random) -> None:
        self.now = 0.0
        self.steps = 0
        self.tasks: list[Task] = []
        self.current: Task
        self._random, self._main = random, getcurrent()
        self._ready: list[Task] = []
        self._timers: list[tuple[float, int, Task, int]] = []
        self._order = itertools.count()

    def threading(self) -> SimpleNamespace:
        """Return what the daemon uses of the module `threading`."""
        kinds = {"Thread": Task, "Lock": Lock, "RLock": Lock, "Condition": Condition, "Event": Flag}
        return SimpleNamespace(**{name: partial(kind, self) for name, kind in kinds.items()})

    @property
    def is_idle(self) -> bool:
        """Tell whether every task waits, so that time is about to pass."""
        return not self._ready

    def step(self) -> None:
        """Run one task until it waits."""
        while not self._ready:
            due, _, task, turn = heapq.heappop(self._timers)
            if turn == task.turn:
                self.now = max(self.now, due)
                self.wake(task)
        self.current = task = self._ready.pop(self._random.randrange(len(self._ready)))
        self.steps += 1
        task.greenlet.switch()

    def wait(self, timeout_s: float | None) -> None:
        """Leave the current task until it is woken, or for at most this long."""
        task = self.current
        if task.killed:
            raise GreenletExit
        task.waiting = True
        if timeout_s is not None:
            heapq.heappush(self._timers, (self.now + max(timeout_s, 0) + TICK_S, next(self._order), task, task.turn))
        self._main.switch()

    def wake(self, task: "Task") -> None:
        if task.waiting and not task.killed:
            task.waiting, task.turn = False, task.turn + 1
            self._ready.append(task)

    def maybe_preempt(self) -> None:
        if self._ready and self._random.random() < PREEMPTION and not self.current.killed:
            self._ready.append(self.current)
            self._main.switch()

    def leap(self, pollers: tuple[str, ...], retriers: tuple[str, ...]) -> float:
        """Sleep through a stretch in which only `pollers` would wake, and return its length.

        Tasks whose names begin with one of `retriers` go on meanwhile, for up to `RETRYING_S`.
        """
        timers = [timer for timer in self._timers if timer[3] == timer[2].turn]
        dues = ((due, task.name.startswith(retriers)) for due, _, task, _ in timers if task.name not in pollers)
        seconds = int(min(max(due - self.now, RETRYING_S * retries) for due, retries in dues)) - 1
        if self._ready or seconds < 2:
            return 0.0
        self._timers = [(due + seconds * (task.name in pollers), at, task, turn) for due, at, task, turn in timers]
        heapq.heapify(self._timers)
        self.wait(seconds)
        return seconds

    def kill(self, tasks: list["Task"]) -> None:
        """End tasks where they stand. Their clean-up runs, but can wait for nothing."""
        for task in tasks:
            task.killed, task.turn = True, task.turn + 1
        self._ready = [task for task in self._ready if not task.killed]
        self._timers = sorted(timer for timer in self._timers if not timer[2].killed)
        for task in tasks:
            self.current = task
            task.greenlet.throw()
            task.target = None  # It would keep the dead run's files open.
        self.tasks = [task for task in self.tasks if not task.killed]


class Task:
    """A thread. Those that the daemon starts are `daemon` ones, and die with the power."""

    def __init__(self, scheduler: Scheduler, target: Callable[[], object], name: str, daemon: bool = False) -> None:
        self.name, self.daemon = name, daemon
        self.turn, self.waiting, self.killed = 0, True, False
        self.greenlet = greenlet(self._run, scheduler._main)
        self.target: Any = target
        self._scheduler, self._done = scheduler, Flag(scheduler)

    def start(self) -> "Task":
        if not getattr(getattr(self._scheduler, "current", None), "killed", False) or not self.daemon:
            self._scheduler.tasks.append(self)
            self._scheduler.wake(self)
        return self

    def is_alive(self) -> bool:
        return not self._done.is_set()

    def join(self, timeout: float | None = None) -> None:
        self._done.wait(timeout)

    def _run(self) -> None:
        try:
            self.target()
        except Exception:
            if not self.killed:
                raise
        finally:
            if not self.killed:
                self._scheduler.tasks.remove(self)
                self._done.set()


class Lock:
    """A lock that its holder may take again."""

    def __init__(self, scheduler: Scheduler) -> None:
        self._scheduler = scheduler
        self._holder: Task | None = None
        self._depth = 0
        self._queue: list[Task] = []

    def acquire(self, blocking: bool = True) -> bool:
        self._scheduler.maybe_preempt()
        task = self._scheduler.current
        while self._holder not in (None, task):
            if not blocking:
                return False
            self._queue.append(task)
            self._scheduler.wait(None)
        self._holder, self._depth = task, self._depth + 1
        return True

    def release(self) -> None:
        self._depth -= 1
        if self._depth <= 0:
            self._holder, self._depth, queue, self._queue = None, 0, self._queue, []
            for task in queue:
                self._scheduler.wake(task)

    __enter__ = acquire

    def __exit__(self, *_: object) -> None:
        self.release()


class Condition(Lock):
    def __init__(self, scheduler: Scheduler) -> None:
        super().__init__(scheduler)
        self._waiters: list[Task] = []

    def wait(self, timeout: float | None = None) -> None:
        task, depth, self._depth = self._scheduler.current, self._depth, 1
        self._waiters.append(task)
        self.release()
        self._scheduler.wait(timeout)
        if task in self._waiters:
            self._waiters.remove(task)
        self.acquire()
        self._depth = depth

    def wait_for(self, predicate: Callable[[], object], timeout: float | None = None) -> object:
        deadline = None if timeout is None else self._scheduler.now + timeout
        while not (result := predicate()) and (deadline is None or self._scheduler.now < deadline):
            self.wait(None if deadline is None else deadline - self._scheduler.now)
        return result

    def notify(self) -> None:
        if self._waiters:
            self._scheduler.wake(self._waiters.pop(0))

    def notify_all(self) -> None:
        while self._waiters:
            self.notify()


class Flag:
    """A `threading.Event`."""

    def __init__(self, scheduler: Scheduler) -> None:
        self._changed, self._is_set = Condition(scheduler), False

    def is_set(self) -> bool:
        return self._is_set

    def set(self) -> None:
        self._is_set = True
        self._changed.notify_all()

    def clear(self) -> None:
        self._is_set = False

    def wait(self, timeout: float | None = None) -> bool:
        with self._changed:
            return bool(self._changed.wait_for(self.is_set, timeout))
