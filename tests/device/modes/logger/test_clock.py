from dataclasses import replace

import pytest
import soundfile

from auricle.device.modes.logger.clip_files import read_fields
from auricle.device.modes.logger.schedule import Timeline
from auricle.device.storage.clock import Stamp
from auricle.device.survey.clip_tables import log_entries
from tests.field import NOON, Field
from tests.recorders import catalog_of
from tests.sounds import room

STEADY = {"trigger": "continuous", "max_clip_s": 5}


def test_a_clock_that_jumps_back_neither_overwrites_nor_reorders(tmp_path):
    field = Field(tmp_path, synced=False, **STEADY).play(room(10))
    field.now = replace(field.now, wall=NOON)
    field.play(room(10)).stop()
    again = Field(tmp_path, synced=False, boot="second", monotonic=5, **STEADY).play(room(5)).stop()
    assert len(again.files) == 5
    with catalog_of(tmp_path) as catalog:
        entries = [(kind, row["wall"] - NOON, row["seconds"]) for kind, row in log_entries(catalog)]
    assert [entry[1] for entry in entries if entry[0] == "clip"] == [0, 5, 0, 5, 0]
    assert (entries[4][0], entries[4][2]) == ("gap", None)


@pytest.mark.parametrize("kind", ["wav", "flac"])
def test_only_this_boots_times_are_corrected_once_the_clock_is_known(tmp_path, kind):
    Field(tmp_path, wall=1000, boot="earlier", synced=False, format=kind, **STEADY).play(room(5)).stop()
    field = Field(tmp_path, wall=2000, synced=False, format=kind, **STEADY).play(room(7))
    field.now = replace(field.now, wall=NOON + 7, synced=True)
    field.play(room(8)).stop()
    expected = [(1000, "unsynced"), (NOON, "corrected"), (NOON + 5, "corrected"), (NOON + 10, "synced")]
    assert [(clip["wall"], clip["clock"]) for clip in field.rows("clips")] == expected
    assert [level["wall"] for level in field.rows("levels")] == [1000, NOON]
    stamps = [read_fields(path)["Timestamp"][:19] for path in field.files]
    assert stamps == ["1970-01-01T00:16:40", *(f"2026-05-01T12:00:{second:02}" for second in (0, 5, 10))]
    assert [len(soundfile.read(path)[0]) for path in field.files] == [40000] * 4


@pytest.mark.parametrize("drift", [-1e-4, 1e-4])
def test_live_sound_keeps_time_though_the_sound_card_drifts(drift):
    def arrival(position_s):
        true_s = position_s * (1 + drift) + 0.3 * (position_s % 7 == 3)
        return Stamp(NOON + true_s, "boot", true_s, True)

    timeline = Timeline(arrival(0), 0, live=True)
    for position_s in range(0, 86401, 5):
        timeline.observe(arrival(position_s), position_s)
    assert timeline.at(86400).wall == pytest.approx(NOON + 86400 * (1 + drift), abs=0.02)
