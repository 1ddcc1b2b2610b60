"""A buffer that frees a computation from how its stream was cut."""

import numpy as np

from auricle.dsp import Samples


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
        if (at := self.stop % capacity) + len(samples) <= capacity:
            self._ring[at : at + len(samples)] = samples
            self.stop += len(samples)
            return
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
