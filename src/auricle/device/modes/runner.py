"""Keep one recognizer going across gaps and failures.

A recognizer that raises is a fault, and is rebuilt after 1 s, doubling to 30 s.
"""

import logging
from collections import deque
from collections.abc import Callable
from dataclasses import fields, is_dataclass, replace
from itertools import pairwise
from typing import Any, Protocol, runtime_checkable

from auricle.common.errors import AuricleError
from auricle.device.audio.stream import Block
from auricle.device.config.setup import Setup
from auricle.device.modes import table
from auricle.device.modes.replays import ReplayFilter
from auricle.dsp import RATE
from auricle.lexicon.events import Command, CryEnded, CryNeed, CryStarted, Event, Fault, Question, Recovered, Wake
from auricle.lexicon.recognizer import Recognizer

log = logging.getLogger(__name__)
RESTART_S = (1.0, 30.0)
"""A recognizer that raised is restarted after the first of these, and each further failure doubles the wait."""
PROVEN_S = 3.0
STALE_GAP_S = 30.0
"""After a longer gap, what a recognizer was in the middle of is over."""
HELD_S = 30.0
"""While a recognizer is closed for a reload, this much sound is held for the one that replaces it."""
WORDS_LOST_S, LEAD_IN_S = 0.5, 1.0
"""After a gap as long as the first, a command that begins within the second may be the tail of "don't open it"."""
ALERT_S = 4.0
"""A new recognizer may take this long to notice a cry that is under way."""


@runtime_checkable
class Recorder(Protocol):
    """A recognizer that wants more than 8 kHz samples. It counts gaps into its own times."""

    def feed_block(self, block: Block) -> list[Event]:
        """Hear a block. This is called in place of `feed`."""

    def notice(self, event: Event) -> None:
        """Take another mode's event, with times in this recognizer's stream, before the block that raised it."""


class CarriedCry:
    """Make one episode of a cry that one recognizer was following and the next finds anew."""

    def __init__(self, end: CryEnded, until_s: float) -> None:
        """`end` is told if no crying is heard by `until_s`."""
        self.is_over = False
        self._onset_s, self._until_s = end.start, until_s
        self._end: CryEnded | None = end

    def joined(self, events: list[Event], now_s: float) -> list[Event]:
        """Return the next recognizer's events as part of the earlier episode."""
        told: list[Event] = []
        for event in events:
            if self.is_over or not isinstance(event, CryStarted | CryNeed | CryEnded):
                told.append(event)
            elif isinstance(event, CryStarted):
                self._end = None
            else:
                told.append(replace(event, start=self._onset_s))
                self.is_over = isinstance(event, CryEnded)
        if self._end and not self.is_over and now_s >= self._until_s:
            self.is_over = True
            told.append(self._end)
        return told


class Runner:
    """Keep one recognizer going, with its times on the stream's clock. Under `run` it is restarted if it raises."""

    def __init__(self, setup: Setup, group: str) -> None:
        self.setup, self.group = setup, group
        self._now_s = 0.0
        self._failed_s: float | None = None
        self._wait_s = RESTART_S[0] / 2
        self._crying: Event | None = None
        self._faults: set[str] = set()
        self._held: deque[tuple[Block, float]] | None = None
        self._carried: CarriedCry | None = None
        self.cut_cry: CryEnded | None = None
        """The end of the cry that `close` cut short. It is told only if no other runner takes the cry over."""
        self.recognizer: Recognizer | None = None
        self._build()

    def feed(self, block: Block, at_s: float) -> list[Event]:
        """Hear a block that begins at `at_s` in the stream. Whatever it was not given before that is a gap."""
        if self._held is not None:
            self._held.append((block, at_s))
            while at_s - self._held[0][1] > (0.0 if self._records else HELD_S):  # A clip needs sound on time.
                self._held.popleft()
            return []
        lost_s = at_s - self._now_s if at_s - self._now_s > 1 / RATE else 0.0
        events = self.flush() if lost_s > STALE_GAP_S and self._gaps and not self._records else []
        self._now_s = at_s
        if self.recognizer is None and (self._failed_s is None or at_s >= self._failed_s + self._wait_s):
            events += self._end_faults() + self._guarded(self._build)
        if self.recognizer is not None:
            events += self._guarded(self._hear, self.recognizer, block, lost_s)
        self._now_s += block.seconds
        if self._failed_s is not None and self.recognizer is not None and self._now_s > self._began_s + PROVEN_S:
            self._failed_s = None
            events.append(Recovered(self._now_s, self._now_s, self.group, 1.0))
        return self._joined(events, self._now_s)

    def hold(self) -> None:
        """Keep blocks unheard from now on, so that another thread may close the recognizer."""
        self._held = deque()

    def release(self) -> list[tuple[Block, float]]:
        """Stop holding blocks, and return those that were held, each with its time."""
        held, self._held = list(self._held or ()), None
        return held

    def notice(self, event: Event) -> None:
        if self._records and self._held is None and isinstance(self.recognizer, Recorder):
            began_s = self._began_s if self._gaps else self._now_s
            self.recognizer.notice(_retimed(event, lambda seconds: seconds - began_s))

    def refresh(self) -> list[Event]:
        return self._guarded(self.recognizer.refresh) if self.recognizer else []

    def flush(self) -> list[Event]:
        recognizer, self.recognizer = self.recognizer, None
        return self._joined(self._guarded(recognizer.flush) if recognizer else [], float("inf"))

    def close(self) -> list[Event]:
        """Flush in mid-stream, where a command may be only the start of a sentence, and a cry may go on."""
        events = [event for event in self.flush() if not isinstance(event, Command | Wake | Question)]
        self.cut_cry = next((event for event in events if isinstance(event, CryEnded)), self.cut_cry)
        return [event for event in events if event is not self.cut_cry]

    def take_over(self, end: CryEnded, now_s: float) -> None:
        """Go on with the cry that another runner was closed in."""
        self._carried = CarriedCry(end, now_s + self.setup.settings.cry.end_after_s + ALERT_S)

    def retuner(self, setup: Setup) -> Callable[[], None]:
        """Load what the recognizer needs to go on under `setup`, and return the quick step that puts it in force."""
        recognizer = self.recognizer
        retune = recognizer and table.builder(setup, self.group).retuner(recognizer)

        def put_in_force() -> None:
            self.setup = setup
            if retune and self.recognizer is recognizer:
                retune()
            else:  # It failed meanwhile. The next block builds it from the new settings.
                self.flush()

        return put_in_force

    def retire(self) -> list[Event]:
        """End every fault that it raised, since whatever takes its place knows nothing of them."""
        self._faults |= {self.group} if self._failed_s is not None else set()
        return self._end_faults()

    def _joined(self, events: list[Event], now_s: float) -> list[Event]:
        return self._carried.joined(events, now_s) if self._carried and not self._carried.is_over else events

    def _end_faults(self) -> list[Event]:
        causes, self._faults = sorted(self._faults), set()
        return [Recovered(self._now_s, self._now_s, cause, 1.0) for cause in causes]

    def _build(self) -> None:
        self.recognizer = table.build_recognizer(self.setup, self.group)
        self._records = isinstance(self.recognizer, Recorder)
        self._began_s, self._heard = self._now_s, 0
        self._replays = ReplayFilter() if self.setup.live and self.group == table.SPEECH else None
        self._gaps: deque[tuple[float, float]] = deque(maxlen=256)
        """From each time of the recognizer's own on, what to add to reach the stream's."""

    def _hear(self, recognizer: Any, block: Block, lost_s: float) -> list[Event]:
        if not self._gaps:
            self._began_s, lost_s = self._now_s, 0.0
            self._gaps.append((0.0, self._now_s))
        if self._records:
            recorder: Recorder = recognizer
            return recorder.feed_block(replace(block, lost_s=lost_s))
        if lost_s:
            self._note_gap(lost_s)
        if self._replays:
            self._replays.hear(block.samples, after_gap=lost_s > 0)
        self._heard += len(block.samples)
        events: list[Event] = recognizer.feed(block.samples)
        return events

    def _note_gap(self, lost_s: float) -> None:
        """Tie the recognizer's time to the stream's afresh. Adding up gaps would add up what each resampler lost."""
        heard_s = self._heard / RATE
        self._gaps.append((heard_s, self._now_s - heard_s))

    def _guarded(self, step: Callable[..., list[Event] | None], *arguments: Any) -> list[Event]:
        try:
            raw = step(*arguments) or []
        except Exception as error:
            if not self.setup.daemon:
                raise
            return self._fail(error)
        said = (event for event in raw if not isinstance(event, Command | Wake | Question) or self._was_said(event))
        events = [_retimed(event, lambda seconds: seconds + self._offset_s(seconds)) for event in said]
        for event in events:
            if isinstance(event, CryStarted | CryEnded):
                self._crying = event if isinstance(event, CryStarted) else None
            elif isinstance(event, Fault):
                self._faults.add(event.label)
            elif isinstance(event, Recovered):
                self._faults.discard(event.label)
        return events

    def _was_said(self, event: Command | Wake | Question) -> bool:
        """Tell whether words were said just so: not joined across a gap, cut from a sentence, or sent again."""
        if self._replays and self._replays.is_replayed(event.start, event.end):
            log.info("%r was sent a second time after a break in the stream, and is ignored", event.label)
            return False
        if isinstance(event, Wake):
            return True
        steps = pairwise([(0.0, 0.0), *self._gaps])
        resumed = (since for (_, before), (since, offset) in steps if offset - before > WORDS_LOST_S)
        is_tail = any(0 <= event.start - since < LEAD_IN_S for since in resumed)
        return not is_tail and self._offset_s(event.start) == self._offset_s(event.end)

    def _fail(self, error: Exception) -> list[Event]:
        log.debug("The %s recognizer failed", self.group, exc_info=True)
        broken, self.recognizer = self.recognizer, None
        try:
            if broken:
                broken.flush()
        except Exception:
            log.debug("So did ending it", exc_info=True)
        lasted = self._now_s - self._began_s > 2 * RESTART_S[1] and self._failed_s is None
        self._wait_s = RESTART_S[0] if lasted else min(2 * self._wait_s, RESTART_S[1])
        self._failed_s = self._now_s
        cause = str(error) if isinstance(error, AuricleError) else repr(error)
        events: list[Event] = [Fault(self._now_s, self._now_s, self.group, 1.0, f"it failed and will restart: {cause}")]
        if self._crying:
            events.append(CryEnded(self._crying.start, self._now_s, "unsure", 0.0))
            self._crying = None
        return events

    def _offset_s(self, seconds: float) -> float:
        if not self._gaps:
            return self._now_s
        return next((offset for since, offset in reversed(self._gaps) if seconds >= since), self._gaps[0][1])


def _retimed(value: Any, convert: Callable[[float], float]) -> Any:
    """Return `value` with every time in it converted, those of its words too."""
    if isinstance(value, tuple):
        return tuple(_retimed(item, convert) for item in value)
    if not is_dataclass(value) or isinstance(value, type):
        return value
    parts = {item.name: getattr(value, item.name) for item in fields(value) if item.init}
    times = {name: convert(parts[name]) for name in ("start", "end", "heard") if parts.get(name) is not None}
    return replace(value, **{name: _retimed(part, convert) for name, part in parts.items()} | times)
