import math
import sqlite3
from contextlib import closing
from datetime import date
from zoneinfo import ZoneInfo

import crowsetta
import numpy as np
import pytest

from auricle.device.modes.logger.clip_files import read_fields
from auricle.device.survey.activity import count_activity
from auricle.lexicon.syllable.events import Text
from tests.field import NOON, Field, scene, tone_classifier
from tests.recorders import RELEASED_INDEX, catalog_of, exported, table
from tests.sounds import room

OSLO = ZoneInfo("Europe/Oslo")


@pytest.fixture(scope="module")
def trip(tmp_path_factory):
    """Two sounds, a note and a lost minute; then, a day later, another boot."""
    folder = tmp_path_factory.mktemp("trip")
    field = Field(folder, classifier=tone_classifier(folder), calibration_db=120).play(scene(10, (5, 1, 400)))
    field.logger.notice(Text(8.0, 9.0, "=two owls", 0.9))
    field.play(scene(10, (4, 2, 1100)), lost_s=60).stop()
    Field(folder, wall=NOON + 86400, boot="second", monotonic=20).play(room(5)).stop()
    return field, exported(folder, zone=OSLO)


def test_the_log_holds_clips_notes_and_gaps_in_order(trip):
    field, out = trip
    rows = table(out / "log.csv")
    assert [(row["kind"], row["label"]) for row in rows] == [
        *(("clip", "hum"), ("note", "'=two owls"), ("gap", "no sound"), ("clip", "sound"), ("gap", "stopped"))
    ]
    assert (rows[2]["time"], float(rows[2]["seconds"])) == ("2026-05-01T14:00:10.000+02:00", 60)
    assert (rows[4]["utc"], float(rows[4]["seconds"])) == ("2026-05-01 12:01:20.000", 86320)
    assert field.setup.state_dir / "clips" / rows[0]["clip"] == field.files[0]


def test_levels_are_calibrated_as_they_were_when_measured(trip):
    first, *_, last = table(trip[1] / "levels.csv")
    assert (first["unit"], last["unit"]) == ("dB SPL", "dBFS")
    assert float(first["l90"]) == pytest.approx(float(last["l90"]) + 120, abs=0.3)


def test_crowsetta_reads_the_raven_table(trip):
    field, out = trip
    boxes = crowsetta.formats.bbox.Raven.from_file(out / "clips.selections.txt").to_bbox()
    assert [(box.label, box.high_freq) for box in boxes] == [("hum", 4000), ("sound", 4000)]
    (start, end), (later, _) = field.spans
    assert (boxes[1].onset, boxes[1].offset) == pytest.approx(np.array([74, 76]) - later + end - start, abs=0.15)


def test_crowsetta_reads_the_audacity_labels(trip):
    field, out = trip
    path = sorted((out / "audacity").rglob("*.txt"))[1]
    (segment,) = crowsetta.formats.seq.AudSeq.from_file(path).to_seq().segments
    assert (path.stem, segment.label) == (field.files[1].stem, "sound")
    assert segment.onset_s + field.spans[1][0] == pytest.approx(74, abs=0.1)


def test_activity_is_counted_by_local_hour_and_tells_quiet_from_unheard(trip):
    def activity(**typed):
        with catalog_of(trip[0].setup.state_dir, OSLO, **typed) as catalog:
            return count_activity(catalog, trip[0].setup.settings.logger, last_days=9)

    everything, hums = activity(), activity(tag="Hum")
    assert everything.days == [date(2026, 5, 1), date(2026, 5, 2)]
    assert (everything.detections[:, 14].tolist(), hums.detections[0, 14]) == ([6, 0], 5)
    assert math.isnan(everything.detections[0, 13])
    assert (everything.leq[1, 14], everything.unit) == (pytest.approx(66, abs=0.2), "dB SPL")


def test_a_version_1_index_and_clip_open(tmp_path):
    samples = RELEASED_INDEX.parent
    with closing(sqlite3.connect(tmp_path / "logger.db")) as database:
        database.executescript((samples / "logger.sql").read_text())
    Field(tmp_path, wall=NOON + 600, boot="second", trigger="continuous").play(room(1)).stop()
    assert [row["kind"] for row in table(exported(tmp_path) / "log.csv")] == ["clip", "note", "gap", "gap", "clip"]
    assert read_fields(samples / "clip.wav")["Length"] == "0.100"
