"""Recorded commands: accuracy, rejection and delay, enrolled and heard as the command line does."""

import argparse
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from auricle.common.errors import AuricleError
from auricle.device.config.schema import Settings
from auricle.device.config.setup import Setup
from auricle.device.modes.speech.command import CommandMode
from auricle.device.modes.table import SPEECH, build_recognizer
from auricle.dsp import RATE, Samples
from auricle.dsp.word_ends import word_span
from auricle.lexicon.command.settings import CommandSettings
from auricle.lexicon.events import Command
from auricle.lexicon.recognizer import hear
from auricle.lexicon.speech.settings import SpeechSettings
from training.command import tasks
from training.data.scenes import Scenes

VARIANTS = {
    "model": Settings(modes=("command",)),
    "classic": Settings(modes=("command",), classic=True),
    "sra": Settings(modes=("command",), classic=True, command=CommandSettings(matcher="sra")),
}
RUNNING = SpeechSettings(in_running_speech=True)


@contextmanager
def _enrolled(settings: Settings, task: tasks.Task) -> Iterator[Setup]:
    with tempfile.TemporaryDirectory() as folder:
        setup = Setup(Path(folder), settings)
        for label, takes in task.takes.items():
            with suppress(AuricleError):  # A command that cannot be enrolled is missed every time.
                CommandMode(setup).enroll(label, [("take", take) for take in takes], advise=False)
        yield setup


def _commands(setup: Setup, samples: Samples) -> list[Command]:
    return [event for event in hear(build_recognizer(setup, SPEECH), samples) if isinstance(event, Command)]


def _right(setup: Setup, said: list[tuple[str, Samples]]) -> list[bool]:
    return [[command.label for command in _commands(setup, samples)] == [label] for label, samples in said]


def _show(name: str, outcomes: list[bool]) -> None:
    print(f"{name:64}{np.mean(outcomes):7.1%} of {len(outcomes)}", flush=True)


def own(settings: Settings, every: int) -> None:
    for source in tasks.SOURCES:
        best, accepted, noisy, noisy_best, delays_ms = [], [], [], [], []
        quiet = tasks.own_voice(source, every)
        for task, in_noise in zip(quiet, tasks.in_noise(quiet), strict=True):
            with _enrolled(settings, task) as setup:
                best += _right(replace(setup, best=True), task.said)
                noisy += _right(setup, in_noise.said)
                noisy_best += _right(replace(setup, best=True), in_noise.said)
                accepted += _right(setup, task.said)
                for _, samples in task.said[::4]:
                    if span := word_span(samples):
                        heard = _commands(setup, np.pad(samples, (0, RATE)))
                        delays_ms += [1000 * (command.heard - span.stop / RATE) for command in heard]
        _show(f"{source}: own voice, --best", best)
        _show(f"{source}: accepted and right", accepted)
        _show(f"{source}: at 10 dB, accepted and right", noisy)
        _show(f"{source}: at 10 dB, --best", noisy_best)
        print(f"{source}: ms from word's end to event: median, 95 %", np.percentile(delays_ms or [0], (50, 95)).round())


def others(settings: Settings, every: int) -> None:
    for source in tasks.SOURCES:
        best, wrongly = [], []
        for task in tasks.another_voice(source, every):
            with _enrolled(settings, task) as setup:
                best += _right(replace(setup, best=True), task.said)
        for task in tasks.other_half(source, every):
            with _enrolled(settings, task) as setup:
                wrongly += [bool(_commands(setup, samples)) for _, samples in task.said]
        _show(f"{source}: another person's voice, --best", best)
        _show(f"{source}: half enrolled, the other half accepted", wrongly)


def near(settings: Settings, every: int) -> None:
    accepted = {"same": [], "near": []}
    for task in chain.from_iterable(tasks.near_misses("left on/off", "right off/on")):
        with _enrolled(settings, task) as setup:
            for kind, samples in task.said:
                accepted[kind].append(bool(_commands(setup, samples)))
    _show('"left on" enrolled: it is accepted', accepted["same"])
    _show('"left on" enrolled: "left off" is accepted', accepted["near"])


def wake(settings: Settings, every: int) -> None:
    accepted = []
    for draw in range(4):
        task = tasks.strangers(tasks.WAKE_PHRASES, draw, every)
        with _enrolled(settings, task) as setup:
            accepted += _right(setup, task.said)
    _show("wake phrases by five people: strangers accepted", accepted)


def scenes(settings: Settings, every: int) -> None:
    """Enrol near the microphone, and speak across a room."""
    sets = {source: tasks.own_voice(source, 4 * every) for source in tasks.SOURCES}
    sets["strangers' wake phrases"] = [tasks.strangers(tasks.WAKE_PHRASES, 0, 2 * every)]
    for name, its_tasks in sets.items():
        accepted, place = {"in a room": [], "in a room, 15 dB over a television": []}, Scenes("dev").place
        for task in its_tasks:
            with _enrolled(settings, task) as setup:
                for outcomes, backgrounds in zip(accepted.values(), ((), ("television",)), strict=True):
                    said = [(label, place(its, *backgrounds, room=True, snr_db=15)) for label, its in task.said]
                    outcomes += _right(setup, said)
        for scene, outcomes in accepted.items():
            _show(f"{name}: {scene}", outcomes)


def running(settings: Settings, every: int) -> None:
    if settings.command.matcher != "spotter":
        return
    for source in tasks.SOURCES:
        spotted = []
        for task in map(tasks.among_words, tasks.own_voice(source, every)):
            with _enrolled(replace(settings, speech=RUNNING), task) as setup:
                spotted += _right(setup, task.said)
        _show(f"{source}: between two other words, with in_running_speech", spotted)


def talk(settings: Settings, every: int) -> None:
    samples = tasks.talk(every)
    six = tasks.strangers(tasks.WAKE_PHRASES + tasks.WAKE_STAND_INS, 0)
    trials = {
        "six phrases": (settings, six),
        "six phrases of two joined words": (settings, tasks.joined_phrases(0)),
        '"on" and "off"': (settings, tasks.strangers(("on", "off"), 0)),
    }
    if settings.command.matcher == "spotter":
        trials["two phrases, in running speech"] = (
            replace(settings, speech=RUNNING),
            tasks.strangers(tasks.WAKE_PHRASES, 0),
        )
    hours = len(samples) / RATE / 3600
    for name, (chosen, task) in trials.items():
        with _enrolled(chosen, task) as setup:
            false = Counter(command.label for command in _commands(setup, samples))
        print(f"false commands an hour, {name}: {false.total() / hours:.2f} in {hours:.1f} h {dict(false)}", flush=True)


def main() -> None:
    parts = {part.__name__: part for part in (own, others, near, wake, scenes, running, talk)}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.commands", description=__doc__)
    parser.add_argument("--variant", choices=VARIANTS, default="model")
    parser.add_argument("--every", type=int, default=1, help="say only one clip in this many")
    parser.add_argument("--only", choices=parts, nargs="+", default=list(parts))
    arguments = parser.parse_args()
    for name in arguments.only:
        parts[name](VARIANTS[arguments.variant], arguments.every)


if __name__ == "__main__":
    main()
