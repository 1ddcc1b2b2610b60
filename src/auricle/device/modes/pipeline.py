"""Drive one stream through the recognizers of the chosen modes, across gaps, failures and reloads.

A recognizer that raises is a fault, and is rebuilt after 1 s, doubling to 30 s. The others go on.
"""

import gc
import logging
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import fields, is_dataclass, replace
from typing import Any, Protocol, runtime_checkable

from auricle.device.audio.stream import Block
from auricle.device.config.setup import Setup
from auricle.device.modes import table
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
HELD_S = 30.0
"""While a recognizer is closed for a reload, this much sound is held for the one that replaces it."""

Publish = Callable[[Event], None]


@runtime_checkable
class Recorder(Protocol):
    """A recognizer that wants more than 8 kHz samples. It counts gaps into its own times."""

    def feed_block(self, block: Block) -> list[Event]:
        """Hear a block. This is called in place of `feed`."""

    def notice(self, event: Event) -> None:
        """Take another mode's event, with times in this recognizer's stream, before the block that raised it."""


@runtime_checkable
class Tunable(Protocol):
    sensitivity: float


class Pipeline:
    """Feed each recognizer in turn, `cry` first, and yield events as each gives them, so an alert waits for no other.

    Whoever feeds it on one thread while another calls `adopt` or `refresh` holds `lock` meanwhile. Those two do their
    loading outside it.
    """

    def __init__(self, setup: Setup) -> None:
        self.runners = {group: Runner(setup, group) for group in table.groups(setup.settings)}
        self.lock = threading.RLock()
        self._position_s = 0.0

    def feed(self, block: Block, *, hurry: bool = False) -> Iterator[Event]:
        """Hear the next block. With `hurry`, only the first recognizer does."""
        at_s = self._position_s + block.lost_s
        self._position_s += block.lost_s + block.seconds
        for runner in list(self.runners.values())[: 1 if hurry else None]:
            yield from self._shared(runner, runner.feed(block, at_s))

    def flush(self) -> Iterator[Event]:
        for runner in self.runners.values():
            yield from self._shared(runner, runner.flush())

    def readings(self) -> dict[str, float]:
        recognizers = (runner.recognizer for runner in self.runners.values())
        return {name: value for each in recognizers if each for name, value in each.readings().items()}

    @property
    def resting(self) -> bool:
        return all(runner.recognizer and runner.recognizer.resting for runner in self.runners.values())

    def tune(self, setup: Setup) -> None:
        """Give the cry detector the sensitivity of `setup`, without ending its episode."""
        runner, sensitivity = self.runners.get("cry"), setup.settings.cry.sensitivity
        if runner and runner.setup.settings.cry.sensitivity != sensitivity:
            runner.setup = runner.setup.with_sensitivity(sensitivity)
            if isinstance(runner.recognizer, Tunable):
                runner.recognizer.sensitivity = sensitivity

    def refresh(self, publish: Publish) -> None:
        """Take up what was taught since the last call."""
        for runner in list(self.runners.values()):
            with suppress(AuricleError):  # The recognizer meets the same error, and reports it.
                for mode in table.chosen_modes(runner.setup, runner.group):
                    mode.preload()
            with self.lock:
                _publish_all(publish, runner.refresh())

    def adopt(self, setup: Setup, publish: Publish) -> None:
        """Rebuild the recognizers that `setup` changes. If one cannot be built, the old ones go on and this raises."""
        groups, kept, closed = table.groups(setup.settings), {}, []
        for group, old in self.runners.items():
            modes = table.chosen_modes(old.setup, group)
            if group in groups and all(mode.survives(setup.settings) for mode in modes):
                kept[group] = old
            elif any(mode.must_close_first(setup.settings) for mode in modes):
                closed.append(old)
        for old in closed:
            with self.lock:
                old.hold()
            _publish_all(publish, old.flush())
            gc.collect()  # Its model may be most of the memory.
        try:
            runners = _built(setup, groups, kept)
        except Exception:
            self._replace(self.runners | _built_again(closed), publish)
            raise
        self._replace(runners, publish)

    def _replace(self, runners: dict[str, "Runner"], publish: Publish) -> None:
        with self.lock:
            before, self.runners = self.runners, runners
            for group, old in before.items():
                held = old.release()
                if runners.get(group) is not old:
                    _publish_all(publish, old.flush() + old.retire())
                for block, at_s in held if group in runners else ():
                    _publish_all(publish, runners[group].feed(block, at_s))

    def _shared(self, source: "Runner", events: list[Event]) -> Iterator[Event]:
        for event in events:
            yield event
            for runner in self.runners.values():
                if runner is not source:
                    runner.notice(event)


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
        return events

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
        return self._guarded(recognizer.flush) if recognizer else []

    def retire(self) -> list[Event]:
        """End every fault that it raised, since whatever takes its place knows nothing of them."""
        self._faults |= {self.group} if self._failed_s is not None else set()
        return self._end_faults()

    def _end_faults(self) -> list[Event]:
        causes, self._faults = sorted(self._faults), set()
        return [Recovered(self._now_s, self._now_s, cause, 1.0) for cause in causes]

    def _build(self) -> None:
        self.recognizer = table.build_recognizer(self.setup, self.group)
        self._records = isinstance(self.recognizer, Recorder)
        self._began_s, self._heard = self._now_s, 0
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


def _built(setup: Setup, groups: list[str], kept: dict[str, Runner]) -> dict[str, Runner]:
    runners: dict[str, Runner] = {}
    try:
        for group in groups:
            runners[group] = kept.get(group) or Runner(setup, group)
    except Exception:
        for group in runners.keys() - kept.keys():
            runners[group].flush()
        raise
    return runners


def _built_again(closed: list[Runner]) -> dict[str, Runner]:
    """Build closed runners as they were. One that cannot be stays closed, and its next block makes that a fault."""
    gc.collect()
    runners = {}
    for old in closed:
        with suppress(Exception):
            runners[old.group] = Runner(old.setup, old.group)
    return runners


def _publish_all(publish: Publish, events: Iterable[Event]) -> None:
    for event in events:
        publish(event)


def _retimed(value: Any, convert: Callable[[float], float]) -> Any:
    """Return `value` with every time in it converted, those of its words too."""
    if isinstance(value, tuple):
        return tuple(_retimed(item, convert) for item in value)
    if not is_dataclass(value) or isinstance(value, type):
        return value
    parts = {item.name: getattr(value, item.name) for item in fields(value) if item.init}
    times = {name: convert(parts[name]) for name in ("start", "end", "heard") if parts.get(name) is not None}
    return replace(value, **{name: _retimed(part, convert) for name, part in parts.items()} | times)
