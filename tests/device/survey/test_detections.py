"""With the classifier as the trigger, every window and class over the threshold is a row."""

import hashlib
import json
from datetime import UTC, datetime

import crowsetta
import numpy as np
import pyarrow.parquet
import pytest
import soundfile
from ai_edge_litert.interpreter import Interpreter
from soxr import resample

from auricle.device.config.logger import LoggerSettings
from auricle.device.modes.classifier import load_classifier
from auricle.device.modes.logger import index
from auricle.device.survey.activity import count_activity
from auricle.device.survey.excerpt import find_excerpt
from auricle.lexicon.classifier.settings import ClassifierSettings
from tests.field import NOON, Field, scene, tone_classifier
from tests.needs import needs_data
from tests.recorders import audiomoth, catalog_of, detections, exported, import_here, left_out, recording, table
from tests.sounds import room
from training.data.corpus import DATA, clips

CHORUS = scene(21.1, (0, 0.4, 2000), (3, 12, 400), (8, 1, 2000), (20.8, 0.3, 400))
"""A hum that outlasts both the sound trigger's patience and a clip, and a call at each end."""


def directly(settings, samples):
    model = load_classifier(settings, "key")
    padded = np.pad(samples, (0, 4000))
    scores = {start / 8000: model.scores(padded[start : start + 4000]) for start in range(0, len(samples) - 2000, 2000)}
    return sorted(
        (start, label) for start, each in scores.items() for label in np.array(model.labels)[each >= settings.threshold]
    )


def windows(state, **typed):
    rows = table(exported(state, ["detections"], **typed) / "detections.csv", "source_offset_s", "label")
    return sorted((float(start), label) for start, label in rows)


@pytest.mark.parametrize("settings", [{}, {"max_clip_s": 1.1}, {"pre_roll_s": 0, "post_roll_s": 0, "max_clip_s": 2}])
def test_imported_and_live_sound_give_the_rows_of_the_classifier_itself(tmp_path, settings):
    settings |= {"trigger": "classifier", "classifier": tone_classifier(tmp_path)}
    expected = directly(settings["classifier"], CHORUS)
    import_here(tmp_path, recording(tmp_path / "20260501_120000.WAV", CHORUS), **settings)
    assert windows(tmp_path) == expected and len(expected) > 50
    for block_s in (0.08, 30):
        field = Field(tmp_path / f"{block_s}", **settings).play(CHORUS, block_s=block_s).stop()
        assert sorted((each.wall - NOON, each.label) for each in detections(field.setup.state_dir)) == expected
        assert all(any(a <= start + 0.25 <= b for a, b in field.spans) for start, _ in expected)
        assert not any(a < 18 < b for a, b in field.spans)


@needs_data
@pytest.mark.parametrize("trigger", ["classifier", "continuous"])
def test_yamnets_every_class_comes_out(tmp_path, trigger):
    parts = [clips("sounds", "train", label=label)[0].samples[:32000] for label in ("rooster", "dog bark", "rain")]
    source = recording(tmp_path / "20260501_120000.WAV", 0.7 * resample(np.concatenate(parts), 8000, 16000), rate=16000)
    yamnet = ClassifierSettings(DATA / "peers/yamnet.tflite", DATA / "peers/yamnet_class_map.csv", threshold=0.1)
    import_here(tmp_path, source, trigger=trigger, classifier=yamnet)
    model, samples = Interpreter(str(yamnet.model)), soundfile.read(source, dtype="float32")[0]
    model.allocate_tensors()
    names, expected = [row["display_name"] for row in table(yamnet.labels)], set()
    for start in range(0, len(samples) - 7800, 7800):
        model.set_tensor(
            model.get_input_details()[0]["index"], np.pad(samples, (0, 15600))[None, start : start + 15600]
        )
        model.invoke()
        scores = model.get_tensor(model.get_output_details()[0]["index"])[0]
        expected |= {(start / 16000, names[at]) for at in np.flatnonzero(scores >= 0.1)}
    found = set(windows(tmp_path))
    # A clip's own tags are of the sound as it is stored, without its offset.
    assert found == expected if trigger == "classifier" else len(found & expected) > 0.9 * len(expected)
    assert len({label for _, label in found}) > 10


def test_exports_name_the_analysis_and_point_into_the_original_file(tmp_path):
    classifier = tone_classifier(tmp_path)
    classifier.labels.write_text("Strix aluco_Tawny Owl\nwhistle")
    stereo = np.stack([scene(6, (1, 0.1, 400)), scene(6, (4, 0.1, 2000))], axis=1)
    source = recording(tmp_path / "north/20260501_120000.WAV", stereo)
    summary = import_here(
        tmp_path, source, options={"copy": False}, trigger="classifier", classifier=classifier, overlap=0
    )
    assert (summary.several_channels, list(tmp_path.glob("clips/*/*"))) == (1, [])
    out = exported(tmp_path, ["csv", "summary", "species", "raven", "birdnet", "parquet"])
    (analysis,) = table(out / "analyses.csv")
    assert analysis["model_sha256"] == hashlib.sha256(classifier.model.read_bytes()).hexdigest()
    assert json.loads(analysis["settings"])["logger.classifier.threshold"] == 0.3
    assert table(out / "detections.csv", "source", "source_offset_s", "channel", "analysis", "utc") == [
        (str(source), "1.0", "1", analysis["analysis"], "2026-05-01 12:00:01.000"),
        (str(source), "4.0", "2", analysis["analysis"], "2026-05-01 12:00:04.000"),
    ]
    (own,) = out.glob("raven/north/20260501_120000.*.selections.txt")
    for path in (own, out / "recordings.selections.txt"):
        assert table(path, "Begin Path", "Channel", "File Offset (s)")[1] == (str(source), "2", "4.0000")
        assert [(box.onset, box.offset) for box in crowsetta.formats.bbox.Raven.from_file(path).to_bbox()] == [
            (1, 1.5),
            (4, 4.5),
        ]
    header, first, _ = (out / "birdnet.csv").read_text().splitlines()
    assert header.startswith("Start (s),End (s),Scientific name,Common name,Confidence,File,")
    assert first.startswith("1.0,1.5,Strix aluco,Tawny Owl,0.") and f",{source},north,1," in first
    rows = pyarrow.parquet.read_table(out / "detections.parquet").to_pylist()
    assert list(rows[0]) == list(table(out / "detections.csv")[0])
    assert (rows[1]["utc"], rows[1]["channel"]) == (datetime.fromtimestamp(NOON + 4, UTC), 2)
    for name in ("log", "levels", "species", "detections", "summary", "effort"):
        assert set(table(out / f"{name}.csv", "site")) == {("north",)}
    assert table(out / "summary.csv", "day", "detections", "hours_listened") == [("2026-05-01", "1", "0.0017")] * 2


def test_hours_outside_the_windows_are_not_listened_to(tmp_path):
    settings = {"trigger": "classifier", "classifier": tone_classifier(tmp_path), "timezone": "UTC"}
    source = recording(tmp_path / "20260501_115942.WAV", scene(36, (2, 1, 400), (30, 0.1, 400)))
    import_here(tmp_path, source, windows=("12:00-13:00",), overlap=0, **settings)
    with catalog_of(tmp_path) as catalog:
        hours = count_activity(catalog, LoggerSettings(), last_days=9)
    assert np.array_equal(hours.detections[0, 11:13], [np.nan, 1], equal_nan=True)
    assert not np.isnan(hours.leq[0, 11])
    assert table(exported(tmp_path) / "effort.csv", "hours_listened") == [("0.005",)]


def test_ignored_sound_is_not_kept_but_the_detections_beside_it_are(tmp_path):
    classifier = tone_classifier(tmp_path)
    sounds = scene(20, (3, 3, 400), (5, 0.5, 2000), (10, 1, 2000), (15, 1, 400))
    field = Field(tmp_path, trigger="classifier", classifier=classifier, ignore=("whistle",)).play(sounds).stop()
    assert [clip["state"] for clip in field.rows("clips")] == ["withheld", "kept"]
    assert len(field.files) == len(field.of_type("sound")) == 1
    hums = [each for each in directly(classifier, sounds) if each[1] == "hum"]
    assert [(each.wall - NOON, each.label) for each in detections(tmp_path)] == hums


def test_detections_outlive_their_clips_and_a_call_on_a_seam_is_heard_whole(tmp_path):
    settings = {"trigger": "classifier", "classifier": tone_classifier(tmp_path), "max_clip_s": 2}
    field = Field(tmp_path, quota_mb=0.2, when_full="drop_oldest", **settings).play(CHORUS).stop()
    assert len(detections(tmp_path)) == len(directly(settings["classifier"], CHORUS))
    with catalog_of(tmp_path) as catalog:
        found = [find_excerpt(catalog, tmp_path / "clips", clip) for clip in field.rows("clips")]
    assert found[0] is None
    assert (-2, 3.75) in [excerpt.extent_s for excerpt in found if excerpt]


def test_detections_with_no_clip_are_saved_within_a_minute(tmp_path):
    field = Field(tmp_path, trigger="classifier", classifier=tone_classifier(tmp_path), min_free_mb=1e12, overlap=0)
    field.play(scene(185, (130, 1, 400)), block_s=5)
    assert len(detections(tmp_path)) == 2
    field.stop()


def test_forgetting_detections_at_the_limit_of_rows_is_told(tmp_path, monkeypatch):
    monkeypatch.setattr(index, "MAX_ROWS", 3)
    settings = {"trigger": "classifier", "classifier": tone_classifier(tmp_path), "max_clip_s": 1}
    field = Field(tmp_path, quota_mb=0.1, when_full="drop_oldest", **settings).play(CHORUS).stop()
    assert ["detections are being forgotten" in notice.message for notice in field.of_type("notice")] == [True]


@pytest.mark.parametrize("trigger", ["sound", "classifier"])
def test_a_triggered_audiomoth_file_is_expanded_whatever_it_is_called(tmp_path, trigger):
    """The header's 488 bytes and the first 12 samples fill one block, and each marker begins another."""
    call = scene(2.048, (1, 0.1, 400))
    samples = np.concatenate([room(2.048)[: 12 + 256 * 63], left_out(256 * 2500), call, left_out(256 * 125), call])
    source = recording(tmp_path / "pond.wav", samples, before=audiomoth("12:00:00 01/05/2026 (UTC)"))
    summary = import_here(tmp_path, source, trigger=trigger, classifier=tone_classifier(tmp_path), overlap=0)
    assert (summary.triggered, summary.troubles) == (1, [])
    found = detections(tmp_path, tag="hum")
    assert [each.wall - NOON for each in found] == pytest.approx(
        [2.0175 + 80 + 1, 2.0175 + 80 + 2.048 + 4 + 1], abs=0.002
    )
    out = exported(tmp_path, tag="hum")
    assert float(*table(out / "effort.csv", "hours_listened")[0]) == pytest.approx(summary.seconds / 3600, abs=1e-4)
    for (offset_s,) in table(out / "recordings.selections.txt", "File Offset (s)"):
        assert np.abs(samples[round(float(offset_s) * 8000) :][:40]).max() > 0.25
    with catalog_of(tmp_path) as catalog:
        excerpt = find_excerpt(catalog, tmp_path / "clips", catalog.clip(found[1].clip))
    assert np.abs(next(excerpt.read(round(found[1].start * 8000), 40))).max() > 0.25
