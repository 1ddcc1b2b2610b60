import numpy as np
import pytest

from auricle.device.config.load import load_settings
from auricle.device.config.setup import Setup
from auricle.device.daemon.checks import budget_mb, check_setup
from auricle.device.doctor import pins
from auricle.device.doctor.checkup import examine
from auricle.device.doctor.finding import CheckContext
from auricle.device.doctor.load import judge_share, service_cap
from auricle.device.storage.events import FILE_NAME
from tests.sounds import room, saved, tone


@pytest.fixture
def visit(tmp_path):
    return lambda installed=False, **keys: CheckContext(
        Setup(tmp_path, load_settings(None, keys)), check_setup, budget_mb, installed=installed
    )


@pytest.mark.parametrize(
    ("samples", "status", "words"),
    [
        (room(3), "ok", "level -54 dBFS"),
        (room(3, level=2e-5), "warning", "very faint"),
        (room(3, level=0.1), "warning", "so much noise"),
        (room(3, level=0), "failed", "digital silence"),
        (np.full(24000, 0.25), "failed", "digital silence"),
        ((5 * tone(3)).clip(-1, 1), "failed", "clipping"),
        (room(0.01), "failed", "no sound"),
    ],
    ids=["quiet", "faint", "noisy", "zeros", "constant", "clipped", "empty"],
)
def test_sound_is_judged(visit, tmp_path, samples, status, words):
    [finding] = examine("sound", visit(audio={"input": str(saved(tmp_path / "a.wav", samples, subtype="FLOAT"))}))
    assert finding.status == status and words in finding.message


def test_noise_is_measured_between_sounds(visit, tmp_path):
    path = saved(tmp_path / "a.wav", np.concatenate([room(2, level=0.001), tone(2)]))
    [finding] = examine("sound", visit(audio={"input": str(path)}))
    measured = [finding.details[key] for key in ("noise_db", "level_db", "peak_db")]
    assert measured == pytest.approx([-60, -16.5, -10.5], abs=1)


@pytest.mark.parametrize(
    ("boot", "status"),
    [
        ("gpio=17=op,dh", "ok"),
        ("gpio=4,16-18=dh,op  # relays\r\n", "ok"),
        ("gpio=17=op,dl", "warning"),
        ("#gpio=17=op,dh", "warning"),
        ("gpio=17=op,dh\ngpio=0-27=ip", "warning"),
    ],
)
def test_a_relay_must_be_held_off_during_boot(visit, tmp_path, boot, status):
    (tmp_path / "config.txt").write_text(boot)
    relays = {"lamp": {"pin": 17, "active_low": True, "max_on_s": 1}}
    [finding] = pins.relays(visit(relays=relays), tmp_path / "config.txt")
    assert finding.status == status
    assert status == "ok" or "gpio=17=op,dh" in finding.remedy


def test_a_damaged_queue_is_reported_and_left_alone(visit, tmp_path):
    (tmp_path / FILE_NAME).write_bytes(b"rubbish" * 1000)
    [finding] = examine("disk", visit())
    assert finding.status == "warning" and "damaged" in finding.message
    assert (tmp_path / FILE_NAME).read_bytes() == b"rubbish" * 1000


def test_a_missing_disk_for_clips_fails(visit, tmp_path):
    findings = examine("disk", visit(modes=["logger"], logger={"folder": str(tmp_path / "usb" / "clips")}))
    assert [finding.status for finding in findings] == ["ok", "failed"]


def test_a_path_that_the_sandbox_hides_fails_for_the_service_only(visit):
    keys = {"logger": {"folder": "/home/pi/clips"}}
    assert [finding.status for finding in examine("settings", visit(**keys))] == ["ok"]
    assert "cannot see into /home" in list(examine("settings", visit(installed=True, **keys)))[-1].message


def test_a_monitor_with_no_sink_is_warned_of_and_a_logger_is_not(visit):
    assert [finding.status for finding in examine("sinks", visit())] == ["warning"]
    assert [finding.status for finding in examine("sinks", visit(modes=["logger"]))] == ["ok"]


def test_the_services_cap_must_hold_the_budget_and_be_enforced(tmp_path):
    controllers, cap = tmp_path / "controllers", str(200 << 20)
    controllers.write_text("cpu io memory pids\n")
    assert list(service_cap(150, 300, cap, controllers)) == list(service_cap(250, 300, "infinity", controllers)) == []
    assert next(service_cap(250, 300, cap, controllers)).remedy.endswith("MemoryMax=300M")
    controllers.write_text("cpu io pids\n")
    assert "cgroup_enable=memory" in next(service_cap(150, 300, cap, controllers)).remedy


def test_little_headroom_warns_and_none_fails():
    assert [judge_share(share).status for share in (0.1, 0.7, 1.5)] == ["ok", "warning", "failed"]
