"""A state directory that f9c3554 wrote, and was killed in, opens whole. `record_f9c3554.py` made it."""

import json
import shutil
from pathlib import Path

import pytest

from tests.cli import auricle, until
from tests.release.device import Device
from tests.release.test_state import assert_holds
from tests.servers import Receiver
from tests.sounds import crying

HERE = Path(__file__).with_name("f9c3554")
STORED = json.loads((HERE / "state.json").read_text())


@pytest.fixture
def state(tmp_path, monkeypatch):
    monkeypatch.setenv("TZ", "UTC")
    yield shutil.copytree(HERE / "state", tmp_path / "state")
    assert not list(tmp_path.rglob("*.damaged*"))


def test_it_lists_the_same_events(state):
    assert_holds(auricle("events", "--json", "--state-dir", state).events, STORED["events"])


def test_the_daemon_goes_on_with_the_pages_settings_and_the_pause(state):
    with Receiver() as home, Receiver() as phone:
        saved = state / "page-settings.json"
        saved.write_text(saved.read_text().replace(STORED["phone"], phone.url))
        with Device(state, home.url) as device:
            status, settings = device.ask("/api/status")[1], device.ask("/api/settings")[1]
            assert device.token == STORED["token"]
            assert (status["room"], status["modes"]) == ("Loft", ["cry", "phonological"])
            assert (status["commands_paused"], status["sensitivity"]) == (True, 0.7)
            assert (settings["commands"][0]["say"], settings["delivery"]["mute_minutes"]) == ("light the lamp", 25)
            assert device.ask("/api/baby")[1]["answers"] == {str(STORED["owed"][0]): "hunger"}
            until(lambda: set(STORED["owed"]) <= {event["id"] for event in phone.taken}, "what was owed")
            device.play(crying(2, 7, 6))
            assert device.event("cry_started")["id"] > STORED["events"][-1]["id"]
            assert device.wait() == 0
        faults = {event["label"] for event in device.events if event["type"] == "fault"}
        assert faults <= {"microphone"}  # On a busy machine the pipe is silent while all that is asked.
        assert not set(STORED["owed"]) & {event["id"] for event in home.taken}
    assert saved.read_bytes() == saved.with_name("page-settings.json.copy").read_bytes()
