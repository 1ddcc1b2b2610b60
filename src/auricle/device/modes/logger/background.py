"""The logger on a thread of its own, so that a slow card or classifier holds up no alert."""

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from auricle.device.audio.stream import Block
from auricle.device.modes.logger.recorder import Logger
from auricle.device.storage.clock import Stamp, stamp
from auricle.dsp import RATE, Samples
from auricle.lexicon.events import Event, Fault, Recovered
from auricle.lexicon.recognizer import Recognizer
from auricle.lexicon.threads import StartThread, start_thread

BEHIND_FAULT = "logger_behind"
BACKLOG_S = 10.0
_BATCH_S = 0.25
_MAX_WAITING = 1000
_CAUGHT_UP_S = 60.0
_CLOSING_S = 8.0


class BackgroundLogger(Recognizer):
    """Sound waits for at most `BACKLOG_S`. Past that it is dropped, which is a fault and a gap in the log."""

    def __init__(
        self, logger: Logger, *, clock: Callable[[], Stamp] = stamp, start_thread: StartThread = start_thread
    ) -> None:
        self._logger, self._clock = logger, clock
        self._batch: list[Block] = []
        self._waiting: deque[tuple[Block, Stamp] | Event] = deque()
        self._events: list[Event] = [Recovered(0.0, 0.0, BEHIND_FAULT, 1.0)]  # In case a reload left it open.
        self._changed = threading.Condition()
        self._waiting_s = self._lost_s = self._position_s = 0.0
        self._dropped_at_s: float | None = None
        self._closing = False
        self._error: Exception | None = None
        self._start_thread = start_thread
        self._thread: threading.Thread | None = None

    def feed(self, samples: Samples) -> list[Event]:
        return self.feed_block(Block(samples, samples, RATE))

    def feed_block(self, block: Block) -> list[Event]:
        if self._batch and (block.lost_s or block.native_rate != self._batch[0].native_rate):
            self._hand_over(late_s=block.lost_s + block.seconds)
        self._batch.append(block)
        if sum(each.seconds for each in self._batch) >= _BATCH_S:
            self._hand_over()
        return self._collect()

    def notice(self, event: Event) -> None:
        if len(self._waiting) < _MAX_WAITING:
            self._put(event)

    def flush(self) -> list[Event]:
        if self._batch:
            self._hand_over()
        with self._changed:
            self._closing = True
            self._changed.notify()
        if self._thread:
            self._thread.join(_CLOSING_S)
        return self._collect()

    def readings(self) -> dict[str, float]:
        return self._logger.readings()

    def _hand_over(self, *, late_s: float = 0.0) -> None:
        first, native = self._batch[0], np.concatenate([each.native for each in self._batch])
        block, self._batch = replace(first, samples=first.samples[:0], native=native), []
        self._position_s = at_s = self._position_s + block.lost_s + block.seconds
        with self._changed:
            if self._waiting_s >= BACKLOG_S:
                if self._dropped_at_s is None:
                    message = "the card or the classifier is too slow, so the logger is missing sound"
                    self._events.append(Fault(at_s, at_s, BEHIND_FAULT, 1.0, message))
                self._lost_s, self._dropped_at_s = self._lost_s + block.lost_s + block.seconds, at_s
                return
            if self._dropped_at_s is not None and at_s > self._dropped_at_s + _CAUGHT_UP_S:
                self._dropped_at_s = None
                self._events.append(Recovered(at_s, at_s, BEHIND_FAULT, 1.0))
            now = self._clock()
            arrived = replace(now, wall=now.wall - late_s, monotonic=now.monotonic - late_s)
            self._waiting_s += block.seconds
            self._put((replace(block, lost_s=block.lost_s + self._lost_s), arrived))
            self._lost_s = 0.0

    def _put(self, item: tuple[Block, Stamp] | Event) -> None:
        with self._changed:
            self._waiting.append(item)
            self._changed.notify()
        if not self._thread:
            self._thread = self._start_thread("logger", self._run)

    def _collect(self) -> list[Event]:
        with self._changed:
            if error := self._error:
                self._error = None
                raise error
            events, self._events = self._events, []
        return events

    def _run(self) -> None:
        try:
            try:
                self._work()
            finally:
                self._report(self._logger.flush())
        except Exception as error:
            self._error = error

    def _work(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._closing)
                if not self._waiting:
                    return
                item = self._waiting.popleft()
            if isinstance(item, Event):
                self._logger.notice(item)
            else:
                self._report(self._logger.feed_block(*item), done_s=item[0].seconds)

    def _report(self, events: list[Event], *, done_s: float = 0.0) -> None:
        with self._changed:
            self._events += events
            self._waiting_s -= done_s
