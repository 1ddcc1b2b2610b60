"""The whole daemon, as a process, against what befalls it over months."""

import signal
import socket
import sys
from contextlib import closing

import numpy as np
import pytest

from auricle.device.bus.control import ask
from auricle.dsp import RATE
from tests.cli import Running, auricle, until
from tests.sounds import crying, room, saved


@pytest.fixture
def piped(tmp_path):
    return ("--input", "-", "--web", "off", "--state-dir", tmp_path / "state")


def patched(code):
    """The daemon, with `code` run in its process first."""
    return (sys.executable, "-c", f"{code}\nfrom auricle.device.cli.main import main; main()", "run", "--json")


def test_a_muted_input_is_a_fault_until_sound_returns(piped):
    with Running(*piped) as daemon:
        daemon.play(np.full(10 * RATE, 0.1))
        assert daemon.event("fault", "muted")["start"] <= 10
        daemon.logged("○ listening  ● fault")
        daemon.play(room(1))
        daemon.event("recovered", "muted")


@pytest.mark.parametrize("after_s", [3.0, 4.5, 30.0])
def test_every_event_shown_before_a_kill_is_in_the_queue_and_the_next_run_says_so(piped, after_s):
    with Running(*piped) as daemon:
        daemon.play(np.concatenate([crying(after_s=after_s)] * 2))
        daemon.event("cry_started")
    queued = auricle("events", "--json", *piped[-2:]).events
    assert [{**event, "time": 0, "clock": 0} for event in queued[: len(daemon.events)]] == [
        {**event, "time": 0, "clock": 0} for event in daemon.events
    ]
    (notice,) = auricle("run", "--json", *piped).events
    assert (notice["label"], notice["id"] > queued[-1]["id"]) == ("restart", True)
    assert auricle("run", "--json", *piped).events == []


def test_a_fault_left_open_by_the_last_run_is_ended_by_the_next(piped):
    assert auricle("run", "--json", *piped, stdin=bytes(20 * RATE)).of_type("fault")
    with Running(*piped) as daemon:
        daemon.play(room(15))
        daemon.event("recovered", "muted")


def test_a_second_daemon_on_the_same_state_is_refused(piped):
    with Running(*piped) as daemon:
        daemon.logged("mock pins")
        assert f"daemon (process {daemon.process.pid}) is already running" in auricle("run", *piped, expect=1).stderr


@pytest.mark.parametrize(
    ("text", "complaint"),
    [("memory_limit_mb = 30", "audio.backlog_s"), ("lights.fault = 23", "both use pin 23"), ("mode = 1", '"modes"')],
)
def test_settings_that_cannot_work_are_refused_before_anything_is_stored(piped, write_config, text, complaint):
    assert complaint in auricle("run", *piped, "--config", write_config(text), expect=2).stderr
    assert not piped[-1].exists()


def test_pins_that_cannot_be_opened_and_a_taken_port_are_faults_and_the_alert_still_goes_out(tmp_path, write_config):
    with closing(socket.create_server(("127.0.0.1", 0))) as taken:
        options = ("--config", write_config('gpio = "lgpio"'), "--web", taken.getsockname()[1])
        command = patched("import sys; sys.modules['lgpio'] = None")
        with Running("--input", saved(tmp_path / "a.wav", crying()), *options, command=command) as daemon:
            assert daemon.wait() == 0
    assert {event["label"] for event in daemon.events if event["type"] == "fault"} == {"lights", "web"}
    assert daemon.event("cry_started")
    assert "mock pins" not in "".join(daemon.log)


def test_a_disk_that_takes_nothing_is_a_fault_and_the_led_still_alerts(piped):
    no_room = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))"
    with Running(*piped, command=patched(no_room)) as daemon:
        daemon.play(crying())
        daemon.event("fault", "storage")
        daemon.event("cry_started")
        daemon.logged("● crying")
        assert daemon.wait() == 0


def test_a_damaged_queue_is_set_aside_and_the_daemon_starts(piped):
    piped[-1].mkdir()
    (piped[-1] / "events.db").write_bytes(b"garbage" * 999)
    with Running(*piped) as daemon:
        daemon.play(crying())
        assert "events.db.damaged-1" in daemon.event("fault", "queue")["message"]
        daemon.event("cry_started")
    assert (piped[-1] / "events.db.damaged-1").read_bytes() == b"garbage" * 999


def test_bad_settings_on_reload_leave_the_old_ones_and_good_ones_keep_the_episode(piped, write_config):
    with Running(*piped, "--config", write_config('room = "attic"')) as daemon:
        daemon.play(crying())
        daemon.event("cry_started")
        write_config('room = "cellar"\n[cry]\nsensitivity = 2')
        daemon.process.send_signal(signal.SIGHUP)
        assert "auricle.toml, line 3" in daemon.event("notice", "settings")["message"]
        assert ask(piped[-1], "status")["room"] == "attic"
        write_config('room = "cellar"\ncry.sensitivity = 0.7\nlights.crying = 17')
        daemon.process.send_signal(signal.SIGHUP)
        daemon.logged("were reloaded")
        status = ask(piped[-1], "status")
        assert (status["room"], status["sensitivity"], status["crying"]) == ("cellar", 0.7, True)
        assert ask(piped[-1], "lights")["crying"]


def test_a_stop_ends_the_episode_and_exits_cleanly(piped):
    with Running(*piped) as daemon:
        daemon.play(crying())
        daemon.event("cry_started")
        daemon.process.terminate()
        daemon.event("cry_ended")
        assert daemon.wait() == 0


def test_systemd_hears_ready_and_the_watchdog_is_fed_by_sound(piped, tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{tmp_path}"[:100])
        systemd.settimeout(90)
        with Running(*piped, env={"NOTIFY_SOCKET": f"@{tmp_path}"[:100], "WATCHDOG_USEC": "4000000"}) as daemon:
            assert systemd.recv(99) == b"READY=1"
            assert systemd.recv(99) == b"STATUS=listening"  # Two seconds on: with no sound, it has not been fed.
            daemon.play(room(1))
            assert systemd.recv(99) == b"WATCHDOG=1"
            daemon.process.terminate()
            until(lambda: systemd.recv(999) == b"STOPPING=1")
