"""One stream through the recognizers of the chosen modes. `run` and `analyze` both drive this."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from auricle.device import modes
from auricle.device.audio.stream import Block
from auricle.device.runner import Runner
from auricle.device.setup import Setup
from auricle.lexicon.events import Event


class Pipeline:
    """The runners of a setup, `cry` first. Events are yielded as each gives them, so an alert waits for no other."""

    def __init__(self, setup: Setup) -> None:
        self.runners: dict[str, Runner] = {}
        self.adopt(setup, 0.0, lambda _: None)

    def adopt(self, setup: Setup, now_s: float, publish: Callable[[Event], None]) -> None:
        """Rebuild the recognizers that `setup` changes. If one cannot be built, the old ones go on and this raises."""
        groups = modes.groups(setup)
        kept = {name: old for name, old in self.runners.items() if name in groups and _same(name, old.setup, setup)}
        for name in self.runners.keys() - kept.keys():  # First, since the old and the new would share their files.
            for event in self.runners[name].flush():
                publish(event)
        built: dict[str, Runner] = {}
        try:
            for name in groups:
                built[name] = kept.get(name) or Runner(setup, name, now_s)
        except Exception:
            for name in built.keys() - kept.keys():
                built[name].flush()
            raise
        retired, self.runners = [old for name, old in self.runners.items() if name not in kept], built
        for event in (event for old in retired for event in old.retire()):
            publish(event)

    def tune(self, setup: Setup) -> None:
        """Give the cry detector the sensitivity of `setup`, without ending its episode."""
        if (runner := self.runners.get("cry")) and runner.setup is not setup:
            runner.setup = setup
            if runner.recognizer:
                setattr(runner.recognizer, "sensitivity", setup.settings.cry.sensitivity)  # noqa: B010

    def feed(self, block: Block, *, hurry: bool = False) -> Iterator[Event]:
        """With `hurry`, only the first recognizer hears the block."""
        for rank, runner in enumerate(self.runners.values()):
            if hurry and rank:
                runner.skip(block)
            else:
                yield from self._shared(runner, runner.feed(block))

    def refresh(self) -> Iterator[Event]:
        for runner in self.runners.values():
            yield from runner.refresh()

    def flush(self) -> Iterator[Event]:
        for runner in self.runners.values():
            yield from self._shared(runner, runner.flush())

    def readings(self) -> dict[str, float]:
        recognizers = (runner.recognizer for runner in self.runners.values())
        return {name: value for each in recognizers if each for name, value in each.readings().items()}

    def _shared(self, source: Runner, events: list[Event]) -> Iterator[Event]:
        for event in events:
            yield event
            for runner in self.runners.values():
                if runner is not source:
                    runner.notice(event)


def _same(group: str, old: Setup, new: Setup) -> bool:
    """Whether a recognizer can go on. The speech modes never do, since their vocabulary file may have changed."""
    before, after = old.settings, new.settings
    if group == "cry":
        return (replace(before.cry, sensitivity=after.cry.sensitivity), before.classic) == (after.cry, after.classic)
    return group != modes.SPEECH and before == after
