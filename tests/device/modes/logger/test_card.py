"""Quotas, failing disks and power cuts."""

import errno
import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import soundfile
from guano import GuanoFile

from auricle.device.modes.logger import disk
from auricle.device.modes.logger.forecast import forecast
from tests.field import NOON, Field, scene
from tests.sounds import room

STEADY = {"trigger": "continuous", "max_clip_s": 5}
OFF_AND_ON = [("fault", "clips"), ("recovered", "clips")]


def size(field):
    return sum(path.stat().st_size for path in field.files)


def numbers(field):
    return [int(path.stem[-6:]) for path in field.files]


@pytest.mark.parametrize("kind", ["wav", "flac"])
def test_dropping_the_oldest_stays_under_the_quota_at_every_moment(tmp_path, kind):
    field = Field(tmp_path, quota_mb=0.4, when_full="drop_oldest", format=kind, **STEADY)
    assert max(size(field.play(room(1, level=0.1))) for _ in range(60)) <= 400_000
    assert numbers(field.stop())[-3:] == [10, 11, 12]
    assert not field.troubles


def test_a_quota_smaller_than_a_clip_makes_the_clips_shorter(tmp_path):
    field = Field(tmp_path, trigger="continuous", quota_mb=0.2, when_full="drop_oldest").play(room(30)).stop()
    assert 100_000 < size(field) <= 200_000
    assert not field.troubles


def test_stopping_is_one_fault_and_ends_when_clips_are_taken_away(tmp_path):
    field = Field(tmp_path, quota_mb=0.3, **STEADY).play(room(150))
    assert numbers(field)[:3] == [1, 2, 3]
    assert size(field) <= 300_000
    assert field.troubles == OFF_AND_ON[:1]
    assert "quota of 0.3 MB" in field.of_type("fault")[0].message
    assert len(field.spans) == 30
    assert field.of_type("sound")[-1].clip is None
    shutil.rmtree(tmp_path / "clips")
    assert field.play(room(65)).troubles[:2] == OFF_AND_ON
    assert field.files
    assert sum(level["seconds"] for level in field.stop().rows("levels")) == 215


def test_only_auricles_own_untouched_files_are_deleted(tmp_path):
    field = Field(tmp_path, quota_mb=0.4, when_full="drop_oldest", **STEADY).play(room(10))
    annotated, untouched = field.files
    edit = GuanoFile(str(annotated))
    edit["Species Manual ID"] = "Owl"
    edit.write(make_backup=False)
    lookalike = Path(shutil.copy(untouched, untouched.with_name("20260501T120010Z_000003.wav")))
    (notes := untouched.with_name("notes.txt")).write_text("mine")
    field.play(room(60)).stop()
    assert [path.exists() for path in (annotated, lookalike, notes, untouched)] == [True, True, True, False]
    assert GuanoFile(str(lookalike))["Timestamp"].second == 5


def test_clips_are_not_dropped_in_vain_when_other_files_fill_the_disk(tmp_path):
    before = Field(tmp_path, **STEADY).play(room(10)).stop().files
    field = Field(tmp_path, min_free_mb=1e12, when_full="drop_oldest", **STEADY).play(room(10)).stop()
    assert field.files == before
    assert "logger.min_free_mb" in field.of_type("fault")[0].message


def test_the_oldest_clips_make_way_for_the_free_space_floor(tmp_path, monkeypatch):
    field = Field(tmp_path, min_free_mb=0.6, when_full="drop_oldest", **STEADY)
    usage = shutil.disk_usage(tmp_path)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=1_000_000 - size(field)))
    assert 300_000 < size(field.play(room(60)).stop()) <= 400_000
    assert numbers(field)[-1] == 12


def test_a_missing_disk_is_a_fault_at_once_and_is_used_when_it_comes(tmp_path):
    field = Field(tmp_path / "state", folder=tmp_path / "usb" / "clips", **STEADY).play(room(1))
    assert "is its disk plugged in?" in field.of_type("fault")[0].message
    field.play(room(9))
    (tmp_path / "usb").mkdir()
    assert field.play(room(10)).stop().troubles == OFF_AND_ON
    assert len(field.files) == 2


def test_an_empty_mount_point_is_not_taken_for_its_disk(tmp_path, monkeypatch):
    (tmp_path / "my usb").mkdir()
    (tmp_path / "fstab").write_text(f"# disks\nUUID=1 {tmp_path}/my\\040usb vfat nofail 0 0\n")
    monkeypatch.setattr(disk, "FSTAB", tmp_path / "fstab")
    field = Field(tmp_path, folder=tmp_path / "my usb" / "clips", **STEADY).play(room(6)).stop()
    assert "no disk is mounted" in field.of_type("fault")[0].message
    assert not field.files


@pytest.mark.parametrize("code", [errno.EROFS, errno.ENOSPC, errno.EIO])
def test_a_disk_that_fails_in_mid_clip_is_one_fault_and_the_clip_is_saved_later(tmp_path, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    field = Field(tmp_path, **STEADY).play(room(3))
    with monkeypatch.context() as broken:
        broken.setattr(os, "pwrite", refuse)
        field.play(room(132))
    assert field.play(room(5)).stop().troubles == OFF_AND_ON
    assert [soundfile.info(path).duration for path in field.files] == [4, 5]


def test_levels_wait_in_memory_while_the_index_cannot_be_written(tmp_path):
    (state := tmp_path / "state").write_text("in the way")
    field = Field(state).play(room(130), block_s=10)
    state.unlink()
    field.play(room(110), block_s=10).stop()
    assert [kind for kind, label in field.troubles if label == "logger_index"] == ["fault", "recovered"]
    assert len(field.rows("levels")) == 4


@pytest.mark.parametrize("kind", ["wav", "flac"])
def test_a_clip_torn_by_a_power_cut_is_repaired_and_indexed(tmp_path, kind):
    running = Field(tmp_path / "before", trigger="continuous", format=kind).play(room(4))
    shutil.copytree(tmp_path / "before", tmp_path / "after")
    running.stop()
    field = Field(tmp_path / "after", boot="second", format=kind)
    os.truncate(field.files[0], field.files[0].stat().st_size - 16001)
    (sound,) = field.play(room(1)).stop().of_type("sound")
    assert (sound.repaired, [Path(sound.clip)], Path(sound.clip).suffix) == (True, field.files, f".{kind}")
    assert len(soundfile.read(sound.clip)[0]) == 23999
    assert [(clip["state"], clip["seconds"]) for clip in field.rows("clips")] == [("kept", 23999 / 8000)]


def test_a_damaged_index_is_set_aside_and_the_clips_are_found_again(tmp_path):
    before = Field(tmp_path, **STEADY).play(room(10)).stop().rows("clips")
    (tmp_path / "logger.db").write_bytes(b"rubbish" * 1000)
    field = Field(tmp_path, **STEADY).play(room(5)).stop()
    assert "logger.db.damaged-1" in field.of_type("notice")[0].message
    found = [(clip["name"], clip["wall"], clip["bytes"]) for clip in field.rows("clips")]
    assert found[:2] == [(clip["name"], clip["wall"], clip["bytes"]) for clip in before]
    assert len(found) == len(field.files) == 3


def test_a_newer_index_is_left_alone(tmp_path):
    with closing(sqlite3.connect(tmp_path / "logger.db")) as database:
        database.execute("PRAGMA user_version = 3")
    content = (tmp_path / "logger.db").read_bytes()
    field = Field(tmp_path, **STEADY).play(room(5)).stop()
    assert "upgrade Auricle" in field.of_type("fault")[0].message
    assert (tmp_path / "logger.db").read_bytes() == content


def test_the_forecast_follows_the_schedule(tmp_path):
    setup = Field(tmp_path, trigger="duty", windows=("06:00-12:00",), quota_mb=350).setup
    assert forecast(setup, NOON).days == pytest.approx(350e6 / (36 * 60 * 16000), rel=0.02)
    assert "will last about 10 days" in forecast(setup, NOON).message
    assert not list(tmp_path.iterdir())


def test_the_forecast_assumes_the_worst_until_it_has_heard_a_day(tmp_path):
    field = Field(tmp_path, quota_mb=100).play(scene(20, (5, 2, 400))).stop()
    assert "at least 0.1 days" in forecast(field.setup).message
    with closing(sqlite3.connect(tmp_path / "logger.db")) as database, database:
        database.execute("UPDATE levels SET seconds = 86400")
    assert forecast(field.setup).days == pytest.approx(100e6 / disk.footprint(size(field)), rel=0.1)


def test_the_forecast_says_when_the_card_is_full(tmp_path):
    assert "has reached the floor" in forecast(Field(tmp_path, min_free_mb=1e12).setup).trouble
