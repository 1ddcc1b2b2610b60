"""Keeping one recognizer going, across gaps in the sound and its own failures."""

import logging
from collections import deque
from collections.abc import Callable
from dataclasses import fields, is_dataclass, replace
from typing import Any, Protocol, runtime_checkable

from auricle.device import modes
from auricle.device.audio.stream import Block
from auricle.device.setup import Setup
from auricle.dsp import RATE
from auricle.lexicon.errors import AuricleError
from auricle.lexicon.events import Command, CryEnded, CryStarted, Event, Fault, Recovered
from auricle.lexicon.recognizer import Recognizer

log = logging.getLogger(__name__)
RESTART_S = (1.0, 30.0)
"""A recognizer that raised is restarted after the first of these, and each further failure doubles the wait."""
PROVEN_S = 3.0
STALE_GAP_S = 30.0
"""After a longer gap, what a recognizer was in the middle of is over."""


@runtime_checkable
class Recorder(Protocol):
    """A recognizer that wants more than 8 kHz samples. It counts gaps into its own times."""

    def feed_block(self, block: Block) -> list[Event]:
        """Called in place of `feed`."""

    def notice(self, event: Event) -> None:
        """Another mode's event, with times in this recognizer's stream, before the block in which it was raised."""


class Runner:
    """One recognizer, with its times on the stream's clock across gaps. Under `run` it is restarted if it raises."""

    def __init__(self, setup: Setup, group: str, start_s: float = 0.0) -> None:
        self.setup, self.group = setup, group
        self._now_s = start_s
        self._skipped_s = 0.0
        self._failed_s: float | None = None
        self._wait_s = RESTART_S[0] / 2
        self._crying: Event | None = None
        self._faults: set[str] = set()
        self.recognizer: Recognizer | None = None
        self._build()

    def feed(self, block: Block) -> list[Event]:
        lost_s, self._skipped_s = block.lost_s + self._skipped_s, 0.0
        events = self.flush() if lost_s > STALE_GAP_S and not self._recorder else []
        self._now_s += lost_s
        if self.recognizer is None and (self._failed_s is None or self._now_s >= self._failed_s + self._wait_s):
            events += self._end_faults() + self._guarded(self._build)
            lost_s = 0.0
        if self.recognizer is not None:
            events += self._guarded(self._hear, self.recognizer, block, lost_s)
        self._now_s += block.seconds
        if self._failed_s is not None and self.recognizer is not None and self._now_s > self._built_s + PROVEN_S:
            self._failed_s = None
            events.append(Recovered(self._now_s, self._now_s, self.group, 1.0))
        return events

    def skip(self, block: Block) -> None:
        """Leave a block unheard, to catch up."""
        self._skipped_s += block.lost_s + block.seconds

    def notice(self, event: Event) -> None:
        if recorder := self._recorder:
            recorder.notice(_retimed(event, lambda seconds: seconds - self._built_s))

    def refresh(self) -> list[Event]:
        return self._guarded(self.recognizer.refresh) if self.recognizer else []

    def flush(self) -> list[Event]:
        recognizer, self.recognizer = self.recognizer, None
        return self._guarded(recognizer.flush) if recognizer else []

    def retire(self) -> list[Event]:
        """End every fault that it raised, since whatever takes its place knows nothing of them."""
        self._faults |= {self.group} if self._failed_s is not None else set()
        return self._end_faults()

    def _end_faults(self) -> list[Event]:
        causes, self._faults = sorted(self._faults), set()
        return [Recovered(self._now_s, self._now_s, cause, 1.0) for cause in causes]

    def _build(self) -> None:
        self.recognizer = modes.build(self.setup, self.group)
        self._recorder = self.recognizer if isinstance(self.recognizer, Recorder) else None
        self._built_s, self._heard = self._now_s, 0
        self._gaps = deque([(float("-inf"), self._now_s)], maxlen=256)
        """From each time of the recognizer's own on, what to add to reach the stream's."""

    def _hear(self, recognizer: Recognizer, block: Block, lost_s: float) -> list[Event]:
        if self._recorder:
            return self._recorder.feed_block(replace(block, lost_s=lost_s))
        if lost_s:
            self._gaps.append((self._heard / RATE, self._gaps[-1][1] + lost_s))
        self._heard += len(block.samples)
        return recognizer.feed(block.samples)

    def _guarded(self, step: Callable[..., list[Event] | None], *arguments: Any) -> list[Event]:
        try:
            raw = step(*arguments) or []
        except Exception as error:
            if not self.setup.daemon:
                raise
            return self._fail(error)
        # Words joined across a gap were never said.
        whole = (e for e in raw if not isinstance(e, Command) or self._offset_s(e.start) == self._offset_s(e.end))
        events = [_retimed(event, lambda seconds: seconds + self._offset_s(seconds)) for event in whole]
        for event in events:
            if isinstance(event, CryStarted | CryEnded):
                self._crying = event if isinstance(event, CryStarted) else None
            elif isinstance(event, Fault):
                self._faults.add(event.label)
            elif isinstance(event, Recovered):
                self._faults.discard(event.label)
        return events

    def _fail(self, error: Exception) -> list[Event]:
        log.debug("The %s recognizer failed", self.group, exc_info=True)
        broken, self.recognizer, self._recorder = self.recognizer, None, None
        try:
            if broken:
                broken.flush()
        except Exception:
            log.debug("So did ending it", exc_info=True)
        lasted = self._now_s - self._built_s > 2 * RESTART_S[1] and self._failed_s is None
        self._wait_s = RESTART_S[0] if lasted else min(2 * self._wait_s, RESTART_S[1])
        self._failed_s = self._now_s
        cause = str(error) if isinstance(error, AuricleError) else repr(error)
        events: list[Event] = [Fault(self._now_s, self._now_s, self.group, 1.0, f"it failed and will restart: {cause}")]
        if self._crying:
            events.append(CryEnded(self._crying.start, self._now_s, "unsure", 0.0))
            self._crying = None
        return events

    def _offset_s(self, seconds: float) -> float:
        return next((offset for since, offset in reversed(self._gaps) if seconds >= since), self._gaps[0][1])


def _retimed(value: Any, convert: Callable[[float], float]) -> Any:
    """`value` with every time in it converted, those of its words too."""
    if isinstance(value, tuple):
        return tuple(_retimed(item, convert) for item in value)
    if not is_dataclass(value) or isinstance(value, type):
        return value
    parts = {item.name: getattr(value, item.name) for item in fields(value) if item.init}
    times = {name: convert(parts[name]) for name in ("start", "end", "heard") if parts.get(name) is not None}
    return replace(value, **{name: _retimed(part, convert) for name, part in parts.items()} | times)
