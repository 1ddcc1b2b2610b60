import signal
from datetime import UTC, datetime

import pytest
import soundfile
from guano import GuanoFile

from tests.cli import Running, auricle, until
from tests.field import scene
from tests.needs import needs_virtual_mic
from tests.sounds import room, saved
from tests.virtual_mic import VirtualMic

QUIETLY = ("--mode", "logger", "--web", "off")


def test_analyze_reports_sounds_and_stores_nothing(tmp_path):
    recording = saved(tmp_path / "wood.wav", scene(20, (5, 1, 400), (12, 2, 2000)))
    sounds = auricle("analyze", "--mode", "logger", "--json", "--state-dir", tmp_path / "state", recording).events
    assert [(sound["type"], sound["label"], "clip" in sound) for sound in sounds] == [("sound", "sound", False)] * 2
    assert not (tmp_path / "state").exists()


def test_a_file_played_fast_is_timed_at_its_own_pace_then_exported_and_drawn(tmp_path):
    recording, state = saved(tmp_path / "wood.wav", scene(60, (5, 1, 400), (45, 1, 400))), ("--state-dir", tmp_path)
    sounds = auricle("run", *QUIETLY, "--json", "--input", recording, *state).of_type("sound")
    first, second = (GuanoFile(sound["clip"])["Timestamp"] for sound in sounds)
    assert (second - first).total_seconds() == pytest.approx(40, abs=0.1)
    assert "2 selections" in auricle("logger", "export", tmp_path / "out", *state).stdout
    auricle("logger", "activity", tmp_path / "activity.png", *state)
    assert (tmp_path / "activity.png").read_bytes().startswith(b"\x89PNG")


def test_kill_9_in_mid_clip_loses_under_a_second(tmp_path):
    (config := tmp_path / "auricle.toml").write_text("[logger]\ntrigger = 'continuous'\nmin_free_mb = 0")
    options = (*QUIETLY, "--config", config, "--state-dir", tmp_path, "--input", "-")
    with Running(*options) as daemon:
        daemon.play(room(7.9))
        until(lambda: any(path.stat().st_size > 6.9 * 16000 + 2048 for path in tmp_path.rglob("*.wav")))
        daemon.process.send_signal(signal.SIGKILL)
    (sound,) = auricle("run", "--json", *options, stdin=bytes(800)).of_type("sound")[:1]
    assert sound["repaired"]
    assert soundfile.info(sound["clip"]).duration == pytest.approx(GuanoFile(sound["clip"])["Length"], abs=0.001)
    assert sound["end"] > 6.9


def test_a_reload_that_makes_room_ends_the_fault(tmp_path):
    (config := tmp_path / "auricle.toml").write_text("[logger]\nmin_free_mb = 1e12")
    with Running(*QUIETLY, "--config", config, "--state-dir", tmp_path, "--input", "-") as daemon:
        daemon.play(room(2))
        daemon.event("fault", "clips")
        config.write_text("[logger]\nmin_free_mb = 0")
        daemon.process.send_signal(signal.SIGHUP)
        daemon.logged("reloaded")
        daemon.play(room(2))
        daemon.event("recovered", "clips")


@needs_virtual_mic
def test_a_microphone_is_recorded_at_its_own_rate_and_the_clock_time(tmp_path):
    (config := tmp_path / "auricle.toml").write_text("[logger]\nrate = 'native'\nmin_free_mb = 0")
    microphone, began = VirtualMic(tmp_path / "mic", scene(20, (2, 0.5, 900))), datetime.now(UTC)
    with Running(
        *QUIETLY, "--config", config, "--state-dir", tmp_path, "--input", "nursery", env=microphone.env
    ) as run:
        metadata = GuanoFile(run.event("sound")["clip"])
    assert metadata["Samplerate"] > 8000
    assert began < metadata["Timestamp"] < datetime.now(UTC)


def test_recording_on_events_needs_a_mode_that_gives_them(tmp_path):
    (config := tmp_path / "auricle.toml").write_text("[logger]\ntrigger = 'event'")
    assert "no chosen mode" in auricle("run", *QUIETLY, "--config", config, "--input", "-", expect=2).stderr


def test_exporting_before_there_is_a_log_says_so(tmp_path):
    assert "there is no log" in auricle("logger", "export", tmp_path / "out", "--state-dir", tmp_path, expect=1).stderr
