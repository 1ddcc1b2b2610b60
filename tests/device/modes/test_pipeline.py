from dataclasses import replace
from pathlib import Path

import pytest

from auricle.common.errors import UsageError
from auricle.device.audio.stream import Block
from auricle.device.config.schema import Settings
from auricle.device.config.setup import Setup
from auricle.device.modes import table
from auricle.device.modes.base import Builder
from auricle.device.modes.cry.mode import CryMode
from auricle.device.modes.pipeline import Pipeline
from auricle.dsp import RATE
from auricle.lexicon.events import Command, CryStarted, Fault, Wake
from auricle.lexicon.recognizer import Recognizer
from tests.sounds import room

BOTH = Setup(Path(), Settings(modes=("command", "cry")), daemon=True)


class Scripted(Recognizer):
    """Each second it hears, it gives what `script` makes of the seconds heard so far."""

    def __init__(self, script):
        self._script, self._seconds = script, 0

    def feed(self, samples):
        self._seconds += len(samples) / RATE
        return self._script(self._seconds)

    def flush(self):
        return []


@pytest.fixture
def scripts(monkeypatch):
    scripts = {"cry": lambda now: [], "speech": lambda now: [Wake(now - 1, now - 0.5, "hey", 1.0)]}
    monkeypatch.setattr(table, "build_recognizer", lambda setup, group: Scripted(scripts[group]))
    monkeypatch.setattr(CryMode, "retuner", Builder.retuner)  # A script has no settings to take up.
    return scripts


def second(lost_s=0.0):
    return Block(room(1), room(1), RATE, lost_s)


def test_a_recognizer_that_raises_is_a_fault_and_is_restarted_while_the_others_go_on(scripts):
    scripts["cry"] = lambda now: [CryStarted(0.0, 1.0, "cry", 1.0)] if now < 2 else 1 / 0
    pipeline = Pipeline(BOTH)
    scripts["cry"] = lambda now: []
    events = [event for _ in range(10) for event in pipeline.feed(second())]
    assert [event.type for event in events if event.type != "wake"] == [
        "cry_started",
        "fault",
        "cry_ended",
        "recovered",
    ]
    assert sum(event.type == "wake" for event in events) == 10


def test_under_overload_cry_is_served_and_the_others_keep_their_time(scripts):
    scripts["cry"] = lambda now: [CryStarted(now - 1, now, "cry", 1.0)]
    pipeline = Pipeline(BOTH)
    assert [event.type for event in pipeline.feed(second(), hurry=True)] == ["cry_started"]
    assert [(event.type, event.start) for event in pipeline.feed(second(lost_s=3))] == [("cry_started", 4), ("wake", 4)]


def test_words_joined_across_a_gap_or_just_after_it_are_no_command(scripts):
    scripts["speech"] = lambda now: [Command(now - 1.5, now - 0.5, "lamp on", 1.0)] if now > 1 else []
    pipeline = Pipeline(BOTH)
    blocks = (second(), second(), second(lost_s=2), second(), second())
    assert [len(list(pipeline.feed(block))) for block in blocks] == [0, 1, 0, 0, 1]


def test_a_reload_that_cannot_be_built_leaves_every_mode_hearing(scripts, monkeypatch):
    pipeline, build = Pipeline(BOTH), table.build_recognizer
    cry = pipeline.runners["cry"].recognizer

    def refuse(setup, group):
        if setup is not BOTH:
            raise UsageError("no such word")
        return build(setup, group)

    monkeypatch.setattr(table, "build_recognizer", refuse)
    with pytest.raises(UsageError):
        pipeline.adopt(Setup(Path(), replace(BOTH.settings, classic=True), daemon=True), lambda event: None)
    assert [event.type for event in pipeline.feed(second())] == ["wake"]
    assert pipeline.runners["cry"].recognizer is cry


def test_the_faults_of_a_recognizer_end_when_a_reload_replaces_it(scripts):
    scripts["speech"] = lambda now: [Fault(now, now, "command_takes", 1.0)]
    pipeline, published = Pipeline(BOTH), []
    list(pipeline.feed(second()))
    pipeline.adopt(Setup(Path(), daemon=True), published.append)
    assert [(event.type, event.label) for event in published] == [("recovered", "command_takes")]
