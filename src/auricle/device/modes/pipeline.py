"""Drive one stream through the recognizers of the chosen modes, and take them through changes of settings."""

import gc
import threading
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from typing import Protocol, runtime_checkable

from auricle.common.errors import AuricleError
from auricle.device.audio.stream import Block
from auricle.device.config.setup import Setup
from auricle.device.modes import table
from auricle.device.modes.runner import Runner
from auricle.dsp import RATE
from auricle.lexicon.events import Event

Publish = Callable[[Event], None]


@runtime_checkable
class Tunable(Protocol):
    sensitivity: float


class Pipeline:
    """Feed each recognizer in turn, `cry` first, and yield events as each gives them, so an alert waits for no other.

    Whoever feeds it on one thread while another calls `adopt` or `refresh` holds `lock` meanwhile. Those two do their
    loading outside it.
    """

    def __init__(self, setup: Setup, *, modes: Collection[str] | None = None) -> None:
        """`modes` are those of the chosen ones that are to run, if not all."""
        self.runners = _built(*_limited(setup, modes), {})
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

    def close(self) -> Iterator[Event]:
        """Flush a stream that goes on unheard. A command that is still pending may not be all that was said."""
        for runner in self.runners.values():
            yield from self._shared(runner, runner.close() + ([runner.cut_cry] if runner.cut_cry else []))

    def readings(self) -> dict[str, float]:
        recognizers = (runner.recognizer for runner in self.runners.values())
        return {name: value for each in recognizers if each for name, value in each.readings().items()}

    @property
    def resting(self) -> bool:
        return all(runner.recognizer and runner.recognizer.resting for runner in self.runners.values())

    @property
    def spare_s(self) -> float:
        """How much more sound must come before any recognizer can give an event."""
        recognizers = [runner.recognizer for runner in list(self.runners.values())]
        return min((each.spare_samples() if each else 0 for each in recognizers), default=0) / RATE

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

    def adopt(self, setup: Setup, publish: Publish, *, modes: Collection[str] | None = None) -> None:
        """Retune each recognizer that can go on, and replace the others. If that raises, the old ones go on."""
        (setup, groups), kept, closed = _limited(setup, modes), {}, []
        for group, old in self.runners.items():
            chosen = table.chosen_modes(old.setup, group)
            if group in groups and old.recognizer and all(mode.survives(setup.settings) for mode in chosen):
                kept[group] = old
            elif any(mode.must_close_first(setup.settings) for mode in chosen):
                closed.append(old)
        retuners = [runner.retuner(setup) for runner in kept.values()]
        for old in closed:
            with self.lock:
                old.hold()
            _publish_all(publish, old.close())
            gc.collect()  # Its model may be most of the memory.
        try:
            runners = _built(setup, groups, kept)
        except Exception:
            self._replace(self.runners | _built_again(closed), publish)
            raise
        with self.lock:
            for retune in retuners:
                retune()
            self._replace(runners, publish)

    def _replace(self, runners: dict[str, Runner], publish: Publish) -> None:
        with self.lock:
            before, self.runners = self.runners, runners
            for group, old in before.items():
                held, new = old.release(), runners.get(group)
                if new is not old:
                    _publish_all(publish, old.close() + old.retire())
                if (end := old.cut_cry) and new:
                    new.take_over(end, self._position_s)
                elif end:
                    publish(end)
                old.cut_cry = None
                for block, at_s in held:
                    _publish_all(publish, new.feed(block, at_s) if new else [])

    def _shared(self, source: Runner, events: list[Event]) -> Iterator[Event]:
        for event in events:
            yield event
            for runner in self.runners.values():
                if runner is not source:
                    runner.notice(event)


def _limited(setup: Setup, modes: Collection[str] | None) -> tuple[Setup, list[str]]:
    """Return the setup that runs only `modes`, and the groups that serve them."""
    if modes is not None and not modes:
        return setup, []
    setup = setup if modes is None else table.with_modes(setup, modes)
    return setup, table.groups(setup.settings)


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
