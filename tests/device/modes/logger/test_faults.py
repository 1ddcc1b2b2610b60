"""Every fault of the logger ends once its cause has gone, and a start does not wait for the clips to be counted."""

import errno
import os
import pwd
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from auricle.device.modes.logger import disk
from auricle.device.modes.logger.forecast import forecast
from tests.field import Field
from tests.recorders import large_log
from tests.sounds import room

STEADY = {"trigger": "continuous", "max_clip_s": 5}
OFF_AND_ON = [("fault", "clips"), ("recovered", "clips")]


def refusing(real, code, name=""):
    def call(target, *arguments, **options):
        if name in str(target):
            raise OSError(code, os.strerror(code))
        return real(target, *arguments, **options)

    return call


def test_a_failed_disk_is_seen_to_work_again_with_no_sound_to_record(tmp_path, monkeypatch):
    field = Field(tmp_path, trigger="duty", duty_on_s=5, duty_every_s=3600).play(room(3))
    with monkeypatch.context() as broken:
        broken.setattr(os, "pwrite", refusing(os.pwrite, errno.EIO))
        assert field.play(room(200)).troubles == OFF_AND_ON[:1]
    assert field.play(room(61)).troubles == OFF_AND_ON
    assert [path.suffix for path in field.stop().files] == [".wav"]


def test_one_clip_that_cannot_be_repaired_does_not_stop_recording(tmp_path, monkeypatch):
    running = Field(tmp_path / "before", trigger="continuous").play(room(4))
    shutil.copytree(tmp_path / "before", tmp_path / "after")
    running.stop()
    monkeypatch.setattr(Path, "open", refusing(Path.open, errno.EIO, "_000001.wav"))
    field = Field(tmp_path / "after", boot="second", **STEADY).play(room(5)).stop()
    assert ([clip["state"] for clip in field.rows("clips")], field.troubles) == (["missing", "kept"], [])


def test_one_clip_that_cannot_be_deleted_does_not_stop_recording(tmp_path, monkeypatch):
    monkeypatch.setattr(Path, "unlink", refusing(Path.unlink, errno.EPERM, "_000001.wav"))
    field = Field(tmp_path, quota_mb=0.4, when_full="drop_oldest", **STEADY).play(room(100)).stop()
    assert (field.troubles, field.files[-1].stem[-2:]) == ([], "20")


def test_damage_that_shows_only_when_the_index_is_read_ends_with_a_new_index(tmp_path):
    large_log(tmp_path, 2000)
    with (tmp_path / "logger.db").open("r+b") as file:
        file.seek(file.read().index(b"_001000.wav") // 4096 * 4096)
        file.write(b"\xff" * 4096)
    field = Field(tmp_path, **STEADY).play(room(10)).stop()
    assert "logger.db.damaged-1" in field.of_type("notice")[0].message
    assert (len(field.files), field.troubles) == (2, [])


def test_the_faults_of_a_newer_index_end_when_it_is_moved_away(tmp_path):
    with closing(sqlite3.connect(tmp_path / "logger.db")) as database:
        database.execute("PRAGMA user_version = 99")
    field = Field(tmp_path).play(room(5))
    (tmp_path / "logger.db").rename(tmp_path / "newer.db")
    told = field.play(room(60)).stop().troubles
    assert told == [(kind, cause) for kind in ("fault", "recovered") for cause in ("clips", "logger_index")]


def test_recording_begins_before_the_old_clips_have_been_looked_for(tmp_path, monkeypatch):
    large_log(tmp_path, 5000)
    looked, look = [], disk.is_as_written
    monkeypatch.setattr(disk, "is_as_written", lambda *clip: looked.append(clip) or look(*clip))
    field = Field(tmp_path, **STEADY).play(room(0.25))
    assert len(field.files) == 1
    assert len(looked) < 1000
    field.play(room(5), block_s=0.25).stop()
    assert [clip["state"] for clip in field.rows("clips")] == ["missing"] * 5000 + ["kept"] * 2


def test_a_full_quota_whose_clips_were_taken_away_while_it_was_off_loses_no_sound(tmp_path):
    large_log(tmp_path, 5000)
    field = Field(tmp_path, quota_mb=5000 * disk.footprint(34048) / 1e6, **STEADY).play(room(10)).stop()
    assert (len(field.files), field.troubles) == (2, [])


@pytest.mark.parametrize(
    ("mounted", "mode", "cause"),
    [
        ("exfat rw,dmask=0022", 0o555, "is exFAT, which stores no owners"),
        ("vfat rw", 0o555, "uid={uid},gid={gid},umask=007 in /etc/fstab"),
        ("vfat ro,errors=remount-ro", 0o777, "is FAT and is mounted read-only"),
        ("vfat rw,umask=0", 0o777, None),
    ],
)
def test_the_forecast_names_a_fat_disk_that_the_daemons_user_cannot_write(tmp_path, monkeypatch, mounted, mode, cause):
    user = pwd.getpwuid(os.geteuid()) if os.geteuid() else pwd.getpwnam("nobody")
    (state := tmp_path / "state").mkdir()
    os.chown(state, user.pw_uid, -1)
    (usb := tmp_path / "my usb").mkdir()
    usb.chmod(mode)
    (tmp_path / "mounts").write_text(f"/dev/root / ext4 rw 0 0\n/dev/sda1 {tmp_path}/my\\040usb {mounted} 0 0\n")
    monkeypatch.setattr(disk, "MOUNTS", tmp_path / "mounts")
    trouble = forecast(Field(state, folder=usb / "clips").setup).trouble
    assert cause.format(uid=user.pw_uid, gid=user.pw_gid) in trouble if cause else trouble is None


def test_a_table_of_mounts_is_read_only_up_to_its_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(disk, "FSTAB", Path("/dev/zero"))
    assert forecast(Field(tmp_path).setup).trouble is None
