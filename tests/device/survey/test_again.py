"""A file that the log already has: with other settings, analysed again, or as a copy that broke off."""

import os
import shutil
from dataclasses import replace
from datetime import timedelta, timezone

import numpy as np
import pytest

from auricle.device.modes.logger.clip_files import Origin
from auricle.device.modes.logger.index import edit_catalog, insert
from auricle.device.survey import importer
from auricle.device.survey.excerpt import find_excerpt
from auricle.device.survey.sources import ImportOptions, inspect_source
from tests.cli import auricle
from tests.field import Field, scene, tone_classifier
from tests.recorders import catalog_of, detections, exported, give, import_here, recording, table
from tests.sounds import room, tone

NAME, AGAIN = "20250614_020000.WAV", {"again": True}
CALLS = scene(12, (2, 1, 400), (6, 1, 2000)) + np.pad(0.1 * tone(1, 400), (72000, 16000))
"""The last hum is faint, and passes only a low threshold."""


@pytest.fixture
def survey(tmp_path):
    return {"trigger": "classifier", "classifier": tone_classifier(tmp_path, threshold=0.1)}


def standing(state):
    return [(each.wall, each.label, each.verdict, each.note) for each in detections(state)]


def stored_files(state):
    with catalog_of(state) as catalog:
        names = {clip["name"] for clip in catalog.index.rows("clips")}
    assert {f"{path.parent.name}/{path.name}" for path in state.glob("clips/**/*.*")} == names
    return names


def test_verdicts_outlive_a_higher_threshold_and_come_back_with_a_lower(tmp_path, survey):
    source = recording(tmp_path / NAME, CALLS)
    import_here(tmp_path, source, **survey)
    found = detections(tmp_path)
    give(tmp_path, found[1:2], "confirmed", note="close")
    give(tmp_path, found[2:3], "rejected")
    give(tmp_path, detections(tmp_path, tag="whistle")[:1], "renamed", "owl")
    give(tmp_path, found[-2:-1], "unsure")
    before = standing(tmp_path)
    strict = survey | {"classifier": replace(survey["classifier"], threshold=0.99), "pre_roll_s": 0.3}
    summary = import_here(tmp_path, source, options=AGAIN, **strict)
    assert (summary.again, summary.verdicts_unmatched) == (1, 1)
    assert standing(tmp_path) == before[:10] != before
    assert ("unsure", "0") in table(exported(tmp_path) / "verdicts.csv", "verdict", "detections")
    import_here(tmp_path, source, options=AGAIN, **survey)
    assert standing(tmp_path) == before
    assert len(stored_files(tmp_path)) == 3


def test_verdicts_pass_to_another_model_by_the_sound_and_the_species(tmp_path, survey):
    source = recording(tmp_path / NAME, np.stack([CALLS, CALLS], axis=1))
    survey["classifier"].labels.write_text("Strix aluco_Tawny Owl\nCorvus corone_Carrion Crow")
    import_here(tmp_path, source, **survey)
    give(tmp_path, detections(tmp_path, channel="2", tag="Tawny Owl")[2:3], "rejected")
    give(tmp_path, detections(tmp_path, channel="2", tag="Carrion Crow")[2:3], "renamed", "Corvus corax")
    survey["classifier"].labels.write_text("Strix aluco_Waldkauz\nCorvus corax_Kolkrabe")
    import_here(tmp_path, source, options=AGAIN, overlap=0.2, **survey)
    rows = table(exported(tmp_path, verdict="confirmed,rejected") / "detections.csv")
    assert [(row["source_offset_s"], row["channel"], row["common_name"], row["verdict"]) for row in rows] == [
        ("2.4", "2", "Waldkauz", "rejected"),
        ("6.4", "2", "Kolkrabe", "confirmed"),
    ]


def test_other_settings_without_again_are_said_to_differ_and_change_nothing(tmp_path, survey):
    source = recording(tmp_path / NAME, CALLS)
    import_here(tmp_path, source, **survey)
    assert import_here(tmp_path, source, format="flac", **survey).differ == 0
    before, config = standing(tmp_path), tmp_path / "a.toml"
    config.write_text(
        '[logger]\ntrigger = "classifier"\n'
        'classifier = {model = "m.onnx", labels = "labels.txt", rate = 8000, threshold = 0.99}'
    )
    command = ("logger", "import", source, "--config", config, "--state-dir", tmp_path, "--site", "Fen")
    said = auricle(*command).stderr
    assert all(part in said for part in ("logger.classifier.threshold was 0.1 and is 0.99", 'is "Fen"', "--again"))
    forgotten = auricle(*command[:3], "--state-dir", tmp_path, "--again", env={"AURICLE_CONFIG": ""}, expect=2)
    assert "give --config" in forgotten.stderr
    assert standing(tmp_path) == before
    assert 'at the site "Fen"' in auricle(*command, "--again", "--no-copy").stdout
    assert (standing(tmp_path), list(tmp_path.glob("clips/*/*"))) == (before[:10], [])


def test_what_was_said_of_a_file_holds_when_it_is_analysed_again(tmp_path):
    source = recording(tmp_path / "SM4A_20250614_040000.wav", CALLS)
    import_here(tmp_path, source, options={"local_zone": timezone(timedelta(hours=2)), "origin": Origin(site="Fen")})
    before = table(exported(tmp_path) / "detections.csv", "utc", "site")
    import_here(tmp_path, source, options=AGAIN | {"local_zone": timezone(timedelta(hours=9))})
    assert table(exported(tmp_path) / "detections.csv", "utc", "site") == before


def test_a_round_that_is_stopped_goes_on_where_it_was_and_loses_no_clip(tmp_path, survey, monkeypatch):
    files = [recording(tmp_path / f"20250614_0{hour}0000.WAV", CALLS) for hour in (1, 2)]
    import_here(tmp_path, *files, **survey)
    before = standing(tmp_path)
    for step in ("_move_clips", "_commit"):
        with monkeypatch.context() as killed, pytest.raises(ZeroDivisionError):
            killed.setattr(importer.Importer, step, lambda *_: 1 / 0)
            import_here(tmp_path, *files, options=AGAIN, **survey)
    summary = import_here(tmp_path, *files, options=AGAIN, **survey)
    assert (summary.already, summary.again, standing(tmp_path), len(stored_files(tmp_path))) == (1, 1, before, 6)
    assert import_here(tmp_path, *files, options=AGAIN, **survey).again == 2


def test_the_daemon_does_not_count_replaced_clips_against_its_quota(tmp_path):
    source, field = recording(tmp_path / NAME, CALLS), Field(tmp_path, quota_mb=0.3).play(room(1))
    for _ in range(4):
        import_here(tmp_path, source, options=AGAIN, quota_mb=0.3)
        field.logger._logbook.store.check()
    assert not field.play(scene(8, (4, 1, 400))).stop().troubles


def test_originals_that_have_moved_are_found_by_importing_them_from_there(tmp_path):
    import_here(tmp_path, recording(tmp_path / "card" / NAME, CALLS), options={"copy": False})
    moved = shutil.move(tmp_path / "card", tmp_path / "disk")
    for expected in (False, True):
        with catalog_of(tmp_path) as catalog:
            assert bool(find_excerpt(catalog, tmp_path, catalog.clip(1))) == expected
        assert import_here(tmp_path, moved / NAME).already == 1


@pytest.mark.parametrize("trigger", ["continuous", "classifier"])
@pytest.mark.parametrize("order", ["short first", "whole first", "short, then gone", "whole, then gone"])
def test_a_copy_that_broke_off_and_the_whole_file_give_the_log_of_the_whole_file(tmp_path, survey, trigger, order):
    settings, state = survey | {"trigger": trigger, "max_clip_s": 5}, tmp_path / "state"
    whole = recording(tmp_path / "north" / NAME, CALLS)
    (tmp_path / "copy").mkdir()
    os.truncate(short := shutil.copyfile(whole, tmp_path / "copy" / NAME), 44 + 2 * 52000)
    import_here(tmp_path / "alone", whole, **settings)
    import_here(state, whole if order.startswith("whole") else short, **settings)
    for each in (state, tmp_path / "alone"):
        give(each, detections(each)[:1], "confirmed")
    if order.endswith("gone"):
        (whole if order.startswith("whole") else short).unlink()
    import_here(state, *filter(os.path.exists, [whole, short]), **settings)
    assert standing(state) == standing(tmp_path / "alone")
    assert len(stored_files(state)) == len(stored_files(tmp_path / "alone"))
    assert table(exported(state) / "effort.csv") == table(exported(tmp_path / "alone") / "effort.csv")


def test_a_copy_whose_header_does_not_show_the_break_gives_way_to_the_whole_file(tmp_path):
    content = recording(tmp_path / NAME, CALLS).read_bytes()
    unfinished = content[:40] + bytes(4) + content[44:]
    for size in (100_000, len(content)):
        (tmp_path / NAME).write_bytes(unfinished[:size])
        summary = import_here(tmp_path, tmp_path / NAME, trigger="continuous")
    assert (summary.again, [each.end for each in detections(tmp_path)]) == (1, [12])


@pytest.mark.parametrize("cut", [True, False])
def test_two_recordings_that_open_in_silence_at_one_time_are_not_copies(tmp_path, survey, cut):
    files = []
    for site, hz in (("north", 400), ("south", 2000)):
        files.append(recording(tmp_path / site / NAME, np.pad(tone(0.5, hz), (80000, 1_516_000))))
    if cut:
        os.truncate(files[0], 1_000_000)
    import_here(tmp_path, *files, overlap=0, **survey)
    assert table(exported(tmp_path) / "detections.csv", "site", "label") == [("north", "hum"), ("south", "whistle")]


def test_a_mostly_silent_file_of_index_format_1_is_still_known_once_it_is_analysed_again(tmp_path):
    source = recording(tmp_path / NAME, np.pad(tone(0.5), 40000))
    old_key = inspect_source(source, ImportOptions()).sampled_key
    with edit_catalog(tmp_path) as index, index.transaction() as database:
        insert(database, "sources", {"boot": old_key, "path": "gone", "recorder": "", "site": "", "wall": 0})
    assert import_here(tmp_path, source, options=AGAIN).again == 1
    assert import_here(tmp_path, source).already == import_here(tmp_path, source, options=AGAIN).again == 1
