"""`auricle doctor` as it is typed."""

import socket

import pytest

from auricle.device.bus.control import ask
from auricle.device.doctor.checkup import CHECKS
from tests.cli import Running, auricle
from tests.needs import needs_virtual_mic
from tests.sounds import room, saved
from tests.virtual_mic import VirtualMic

RELAY = "[relays.lamp]\npin = 17\nmax_on_s = 60\n"


def doctor(*arguments, **options):
    """The first finding of each check. Whatever is not ok must come with a remedy."""
    findings = auricle("doctor", "--json", *arguments, **options).events
    assert all((finding["status"] == "ok") == (not finding["remedy"]) for finding in findings)
    return {finding["check"]: finding for finding in reversed(findings)}


@pytest.fixture
def config(tmp_path):
    return tmp_path / "auricle.toml"


@needs_virtual_mic
def test_a_healthy_device_passes_every_check_and_nothing_is_stored(tmp_path, config):
    mic, state = VirtualMic(tmp_path / "mic", room(4, level=0.01)), tmp_path / "state"
    config.write_text(f'modes = ["cry", "logger"]\n{RELAY}')
    found = doctor("--config", config, "--state-dir", state, "--web", "0", env=mic.env)
    assert found.keys() == CHECKS.keys()
    assert found["microphones"]["names"] == ["nursery"]
    assert found["sound"]["level_db"] == pytest.approx(-40, abs=1)
    assert found["lights"]["blinked"][:3] == ["listening", "fault", "crying"]
    assert found["memory"]["budget_mb"] == pytest.approx(sum(found["memory"]["parts_mb"].values()), abs=1)
    assert found["cpu"]["core_share"] > 0
    assert not state.exists()


@needs_virtual_mic
def test_beside_a_daemon_it_hears_and_blinks_through_it_and_reports_its_faults(tmp_path, config):
    mic, state = VirtualMic(tmp_path / "mic", room(4, level=0.01)), tmp_path / "state"
    config.write_text(f'[lights]\nhunger = "off"\n{RELAY}')
    options = ["--config", config, "--state-dir", state, "--web", "0"]
    with Running(*options, env=mic.env) as daemon:
        daemon.logged("● listening")
        found = doctor(*options, "--only", "daemon,sound,lights,relays,page")  # It has no microphone of its own.
        assert found["daemon"]["running"]
        assert found["sound"]["level_db"] == pytest.approx(-40, abs=1)
        assert "burp" in found["lights"]["blinked"] and "hunger" not in found["lights"]["blinked"]
        assert ask(state, "status")["page"] in found["page"]["message"]
        assert ask(state, "lights")["listening"]
        assert not any("Relay" in line for line in daemon.log)

        mic.gone.touch()
        daemon.event("fault", "microphone")
        report = auricle("doctor", *options, "--only", "daemon,sound", expect=1).stdout
        assert "FAILED   daemon       fault `microphone`" in report and "FAILED   sound" in report


@needs_virtual_mic
def test_a_misspelt_microphone_fails_and_the_others_are_named(tmp_path):
    mic = VirtualMic(tmp_path / "mic", room(1))
    found = doctor("--input", "kitchen", "--only", "sound", env=mic.env, expect=1)
    assert '"kitchen" was not found (there are: nursery)' in found["sound"]["message"]


def test_each_failure_is_reported_and_stops_no_other_check(tmp_path):
    (tmp_path / "file").touch()
    with socket.create_server(("127.0.0.1", 0)) as taken, socket.socket() as refusing:
        refusing.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{refusing.getsockname()[1]}/hunter2"
        options = ["--web", taken.getsockname()[1], "--notify", url, "--state-dir", tmp_path / "file" / "state"]
        found = doctor("--input", saved(tmp_path / "muted.wav", room(3, level=0)), *options, expect=1)
    assert {"sound", "disk", "sinks", "page"} <= {check for check in found if found[check]["status"] == "failed"}
    assert found["memory"]["status"] == "ok"
    assert "hunter2" not in str(found)


def test_settings_that_cannot_be_read_name_their_line_and_nothing_else_is_tried(config):
    config.write_text("\n[cry]\nsensitivty = 1\n")
    found = doctor("--config", config, expect=2)
    assert list(found) == ["settings"]
    assert 'line 3: cry.sensitivty: unknown key; did you mean "sensitivity"?' in found["settings"]["message"]


def test_an_led_on_a_relays_pin_is_not_blinked(config):
    config.write_text(f"[lights]\nfault = 17\n{RELAY}")
    found = doctor("--config", config, "--only", "settings,lights", expect=2)
    assert found["lights"]["status"] == "failed" and "blinked" not in found["lights"]


def test_pins_that_cannot_be_opened_fail_and_are_not_mocked():
    found = doctor("--only", "lights", env={"GPIOZERO_PIN_FACTORY": "pigpio"}, expect=1)
    assert "GPIOZERO_PIN_FACTORY" in found["lights"]["message"]


def test_a_budget_over_the_limit_is_printed_part_by_part(config):
    config.write_text("memory_limit_mb = 50\n")
    report = auricle("doctor", "--config", config, "--only", "memory", expect=1).stdout
    assert "memory_limit_mb is 50" in report and "audio.backlog_s" in report and "Remedy: raise" in report


def test_a_mode_with_nothing_to_listen_for_is_a_wrong_setting():
    found = doctor("--mode", "phonological", "--only", "settings", expect=2)
    assert "--vocabulary" in found["settings"]["message"]


def test_an_unknown_check_is_refused():
    assert "microphones" in auricle("doctor", "--only", "mic", expect=2).stderr
