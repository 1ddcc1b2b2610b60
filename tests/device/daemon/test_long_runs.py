"""What only shows after a long time, on a worn card, or with much to load."""

import gc
import signal
import subprocess
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from auricle.device.audio.stream import Block, RawStream
from auricle.device.bus.control import ask
from auricle.device.config.load import load_settings
from auricle.device.config.setup import Setup
from auricle.device.modes import table
from auricle.device.modes.pipeline import Pipeline
from auricle.dsp import RATE
from auricle.lexicon.classifier.model import Classifier
from auricle.lexicon.events import Wake
from tests.cli import Running, auricle, until
from tests.device.daemon.test_failures import patched
from tests.device.modes.test_pipeline import Scripted
from tests.needs import needs_program, needs_virtual_mic
from tests.sounds import crying, room, saved
from tests.spoken import needs_espeak, spoken
from tests.virtual_mic import VirtualMic

SLOW_SYNCS = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdlib.h>
#include <unistd.h>
static int slowly(const char *name, int file) {
    if (access(getenv("SLOW_WHILE"), F_OK) == 0) usleep(1300000);
    return ((int (*)(int))dlsym(RTLD_NEXT, name))(file);
}
int fsync(int file) { return slowly("fsync", file); }
int fdatasync(int file) { return slowly("fdatasync", file); }
"""


def test_after_10000_dropouts_a_recognizers_time_is_still_the_streams(monkeypatch):
    monkeypatch.setattr(table, "build_recognizer", lambda *_: Scripted(lambda now: [Wake(now, now, "hey", 1.0)]))
    pipeline, position_s = Pipeline(Setup(Path())), 0.0
    first_after_opening = next(RawStream("mic", 48000, 1, iter([np.zeros((24000, 1), np.float32)])).blocks())
    assert len(first_after_opening.samples) < RATE / 2 - 40  # The resampler holds the rest, and the dropout loses it.
    for _ in range(10_000):
        (event,) = pipeline.feed(replace(first_after_opening, lost_s=1.5))
        position_s += 2.0
    assert event.end == pytest.approx(position_s, abs=0.1)


@needs_virtual_mic
@needs_program("cc")
def test_with_every_sync_slow_for_a_minute_there_are_alerts_and_one_fault_and_one_end(tmp_path):
    shim, slow, state = tmp_path / "slow.so", tmp_path / "slow", tmp_path / "state"
    subprocess.run(["cc", "-shared", "-fPIC", "-xc", "-", "-o", shim, "-ldl"], input=SLOW_SYNCS.encode(), check=True)
    env = VirtualMic(tmp_path, crying(before_s=5, after_s=20)).env | {"LD_PRELOAD": str(shim), "SLOW_WHILE": str(slow)}
    with Running("--input", "nursery", "--web", "off", "--state-dir", state, env=env) as daemon:
        daemon.logged("● listening")
        slow.touch()
        time.sleep(60)
        daemon.event("cry_started")
        slow.unlink()
        last = daemon.event("recovered", "storage")
        assert ask(state, "status")["dropped_s"] == 0
    assert [event["label"] for event in daemon.events if event["type"] == "fault"] == ["storage"]
    assert {event["id"] for event in daemon.events if event["id"] < last["id"]} <= {
        event["id"] for event in auricle("events", "--json", "--state-dir", state).events
    }


HELD_LOADING = """
import os, threading, time
from auricle.device.modes.speech import command
learn = command.learn_all
def held(*arguments, **options):
    while os.path.exists(os.environ["HOLD"]):
        open(os.environ["HOLD"] + ".reached", "w").close()
        time.sleep(0.05)
    return learn(*arguments, **options)
command.learn_all = held
"""


@needs_espeak
@pytest.mark.parametrize("cause", ["new takes", "a reload"])
def test_a_cry_is_heard_while_commands_load(tmp_path, write_config, cause):
    hold, modes = tmp_path / "hold", 'modes = ["cry", "command"]'
    shared = ("--config", write_config(modes), "--state-dir", tmp_path / "state")
    takes = [saved(tmp_path / f"{take}.wav", spoken("open the window", take)) for take in range(3)]
    auricle("enroll", "window", "--mode", "command", takes[0], *shared)
    with Running(
        "--input", "-", "--web", "off", *shared, env={"HOLD": str(hold)}, command=patched(HELD_LOADING)
    ) as daemon:
        daemon.logged("mock pins")
        hold.touch()
        if cause == "a reload":
            write_config(f"{modes}\nclassic = false\ncommand.tolerance = 1.01")
            daemon.process.send_signal(signal.SIGHUP)
        else:
            auricle("enroll", "window", "--mode", "command", *takes[1:], *shared)
        until(Path(f"{hold}.reached").exists)
        daemon.play(crying())
        daemon.event("cry_started")
        hold.unlink()
        daemon.play(np.concatenate([room(2), spoken("open the window", 3), room(2)]))
        daemon.event("command", "window")


@pytest.mark.parametrize("section", ["cry", "logger"])
def test_a_reload_never_holds_two_copies_of_the_users_classifier(tmp_path, monkeypatch, section):
    (tmp_path / "model.onnx").write_bytes(b"")
    (tmp_path / "labels.txt").write_text("Baby cry, infant cry")
    alive = []

    def load(self, *_):
        gc.collect()
        alive.append(sum(isinstance(each, Classifier) for each in gc.get_objects()))
        self.labels = ["Baby cry, infant cry"]
        vars(self).update(rate=RATE, window=RATE, threshold=0.5, indices=lambda *_: [0], scores=lambda _: np.zeros(1))

    def setup(pre_roll_s, threshold):
        own = {"model": str(tmp_path / "model.onnx"), "labels": str(tmp_path / "labels.txt"), "threshold": threshold}
        keys = {"modes": [section], "logger": {"pre_roll_s": pre_roll_s}, "cry": {"max_references": 50 + pre_roll_s}}
        keys[section]["classifier"] = own
        return Setup(tmp_path, load_settings(None, keys), daemon=True)

    monkeypatch.setattr(Classifier, "__init__", load)
    gc.collect()
    others = sum(isinstance(each, Classifier) for each in gc.get_objects())
    pipeline = Pipeline(setup(1, 0.5))
    for changed in (setup(2, 0.5), setup(2, 0.6)):
        pipeline.adopt(changed, lambda _: None)
    assert len(alive) >= 2 and max(alive) <= others + 1


def test_sound_that_comes_while_a_recognizer_is_closed_for_a_reload_is_heard_by_the_next(tmp_path, monkeypatch):
    setup, events = Setup(tmp_path, daemon=True), []
    pipeline, build = Pipeline(setup), table.build_recognizer

    def build_while_the_baby_cries(*arguments):
        events.extend(pipeline.feed(Block(crying(), crying(), RATE)))
        return build(*arguments)

    monkeypatch.setattr(table.MODES["cry"].load(), "must_close_first", lambda *_: True)
    monkeypatch.setattr(table, "build_recognizer", build_while_the_baby_cries)
    pipeline.adopt(replace(setup, settings=load_settings(None, {"cry": {"max_references": 50}})), events.append)
    assert events[0].type == "cry_started" and events[0].start == pytest.approx(1, abs=1)
