"""Handing what the hub tells its listeners to one client's thread."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from queue import Empty, SimpleQueue
from typing import Generic, TypeVar

from auricle.device.bus.hub import Listeners

T = TypeVar("T")
U = TypeVar("U")


class Tap(Generic[T]):
    """A small queue that never makes the hub wait. Once it has `overflowed` it takes nothing more."""

    def __init__(self, size: int) -> None:
        self.overflowed = False
        self._size = size
        self._waiting: SimpleQueue[T] = SimpleQueue()

    def put(self, value: T) -> None:
        self.overflowed |= self._waiting.qsize() >= self._size
        if not self.overflowed:
            self._waiting.put(value)

    def take(self, timeout_s: float) -> T | None:
        try:
            return self._waiting.get(timeout=timeout_s)
        except Empty:
            return None


@contextmanager
def tapped(listeners: Listeners[U], pick: Callable[[U], T], *, size: int) -> Iterator[Tap[T]]:
    tap: Tap[T] = Tap(size)
    remove = listeners.add(lambda value: tap.put(pick(value)))
    try:
        yield tap
    finally:
        remove()
