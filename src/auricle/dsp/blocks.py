"""Buffers that free a computation from how its stream was cut."""

from collections.abc import Iterator

import numpy as np

from auricle.dsp import Samples


class Reblocker:
    """Cuts a stream into blocks of exactly `size` samples, whatever sizes it arrives in."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._held: Samples = np.empty(0, np.float32)

    def feed(self, samples: Samples) -> Iterator[Samples]:
        """The blocks that `samples` completes. They may be views of it."""
        joined = np.concatenate((self._held, samples)) if len(self._held) else samples
        whole = len(joined) - len(joined) % self.size
        self._held = joined[whole:].copy()
        return iter(joined[:whole].reshape(-1, self.size))

    def flush(self) -> Samples:
        """What is left at the end of the stream: less than a block, maybe nothing."""
        rest, self._held = self._held, self._held[:0]
        return rest


class History:
    """The latest `capacity` samples of a stream, addressed by their position in it."""

    def __init__(self, capacity: int) -> None:
        self._ring: Samples = np.zeros(capacity, np.float32)
        self.stop = 0

    @property
    def start(self) -> int:
        """The position of the oldest sample still held."""
        return max(0, self.stop - len(self._ring))

    def append(self, samples: Samples) -> None:
        capacity = len(self._ring)
        kept = samples[-capacity:]
        self.stop += len(samples)
        at = (self.stop - len(kept)) % capacity
        head = min(len(kept), capacity - at)
        self._ring[at : at + head] = kept[:head]
        self._ring[: len(kept) - head] = kept[head:]

    def read(self, start: int, stop: int) -> Samples:
        """A copy of as much of `start:stop` as is held."""
        start, stop = max(start, self.start), min(stop, self.stop)
        at, count = start % len(self._ring), max(0, stop - start)
        head = self._ring[at : at + count]
        return np.concatenate((head, self._ring[: count - len(head)]))
