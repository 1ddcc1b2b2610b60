"""A state directory that the release wrote, and was killed in, opens whole. `record.py` made it."""

import csv
import json
import shutil
import time
from pathlib import Path

import pytest

from tests.cli import auricle, until
from tests.release.device import Device
from tests.servers import Receiver
from tests.sounds import crying

HERE = Path(__file__).parent
STORED = json.loads((HERE / "state.json").read_text())
ROUTES = json.loads((HERE / "surface.json").read_text())["routes"]
SOUNDS = [event for event in STORED["events"] if event["type"] == "sound"]


@pytest.fixture
def state(tmp_path, monkeypatch):
    monkeypatch.setenv("TZ", "UTC")
    yield shutil.copytree(HERE / "state", tmp_path / "state")
    assert not list(tmp_path.rglob("*.damaged*"))


def assert_holds(now, released):
    """The same records in the same order, each with at least the same keys and values."""
    assert len(now) == len(released)
    assert [{key: new.get(key) for key in old} for new, old in zip(now, released, strict=True)] == released


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, delimiter="," if path.suffix == ".csv" else "\t"))


@pytest.mark.parametrize("command", ["events", "references"])
def test_it_lists_the_same(state, command):
    assert_holds(auricle(command, "--json", "--state-dir", state).events, STORED[command])


def test_a_stored_cry_can_still_be_taught_from_its_evidence(state):
    (score,) = auricle("feedback", "--json", "--state-dir", state).events
    assert score["answers"] == STORED["feedback"][0]["answers"] == 1
    auricle("feedback", STORED["owed"][0], "burp", "--state-dir", state)
    taught = auricle("references", "--mode", "cry", "--json", "--state-dir", state).events
    assert {row["label"]: row["takes"] for row in taught} == {"tired": 1, "burp": 1}


@pytest.mark.parametrize("mode", ["cry", "command", "syllable"])
def test_exported_references_import(tmp_path, mode):
    auricle("references", "import", HERE / "exports" / mode, "--mode", mode, "--state-dir", tmp_path)
    listed = auricle("references", "--json", "--state-dir", tmp_path).events
    assert_holds(listed, [row for row in STORED["references"] if row["mode"] == mode])


@pytest.mark.parametrize("mode", ["command", "syllable"])
def test_recorded_takes_are_still_heard(state, tmp_path, mode):
    (label,) = (row["label"] for row in STORED["references"] if row["mode"] == mode)
    heard = auricle("analyze", "--json", "--mode", mode, "--state-dir", state, HERE / "exports" / f"{label}.flac")
    assert [event["label"] for event in heard.events] == [label]


def test_the_field_log_exports_the_same(state, tmp_path):
    auricle("logger", "export", tmp_path / "log", "--state-dir", state)
    released = HERE / "exports" / "log"
    for name in ("log.csv", "levels.csv", "clips.selections.txt"):
        rows = table(released / name)
        assert list(table(tmp_path / "log" / name)[0])[: len(rows[0])] == list(rows[0])
        for row in rows:
            if "Begin Path" in row:
                row["Begin Path"] = f"{state}/clips/{row['Begin Path'].partition('/clips/')[2]}"
        assert_holds(table(tmp_path / "log" / name), rows)
    for labels in released.glob("audacity/*/*.txt"):
        assert (tmp_path / "log" / labels.relative_to(released)).read_text() == labels.read_text()


def test_the_relays_that_it_held_are_put_off(state):
    done = auricle("relays-off", "--state-dir", state)
    assert "lamp" in done.stdout + done.stderr


def test_the_daemon_goes_on_where_the_release_stopped(state):
    with Receiver() as home, Device(state, home.url) as device:
        assert device.token == STORED["token"]
        assert device.ask("/api/status")[1]["sensitivity"] == 0.7
        baby = device.ask("/api/baby")[1]
        assert (baby["answers"], baby["care"].keys()) == (STORED["baby"]["answers"], {"fed"})
        assert {Path(sound["clip"]).suffix for sound in SOUNDS} == {".wav", ".flac"}
        for sound in SOUNDS:
            clip = HERE / "state/clips" / sound["clip"].partition("/clips/")[2]
            assert device.ask(f"/api/events/{sound['id']}/clip") == (200, clip.read_bytes())
        until(lambda: set(STORED["owed"]) <= {event["id"] for event in home.taken}, "the delivery of what was owed")
        assert device.event("sound")["repaired"]
        device.play(crying(2, 7, 6))
        assert device.event("cry_started")["id"] > STORED["events"][-1]["id"]
        assert device.wait() == 0
        assert not {event["id"] for event in home.taken} & set(STORED["delivered"])
        assert not [event for event in device.events if event["type"] == "fault"]
    events = auricle("events", "--json", "--state-dir", state).events
    assert [event["id"] for event in events[: len(STORED["events"])]] == [event["id"] for event in STORED["events"]]


def test_a_mute_that_has_time_left_goes_on(state):
    mute = json.loads((state / "mute.json").read_text())
    shift_s = time.time() - 60 - mute["from"]
    (state / "mute.json").write_text(json.dumps(mute | {key: mute[key] + shift_s for key in ("from", "until")}))
    with Receiver() as home, Device(state, home.url) as device:
        assert device.ask("/api/status")[1]["muted_until"]


def test_every_route_answers(state):
    with Receiver() as home, Device(state, home.url) as device:
        assert device.ask("/api/no-such-route")[0] == 404
        for route in ROUTES:
            method, path = route.replace("ID", str(SOUNDS[0]["id"])).split()
            body = {"token": device.token} if path == "/api/login" else {} if method == "POST" else None
            allowed = (200, 503) if path == "/healthz" else (200,) if method == "GET" else (200, 400)
            assert device.ask(path, body, method=method)[0] in allowed, route
