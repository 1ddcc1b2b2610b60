import csv
import math
import sqlite3
from contextlib import closing
from datetime import date
from pathlib import Path
from zoneinfo import ZoneInfo

import crowsetta
import numpy as np
import pytest

from auricle.device.modes.logger.activity import count_activity
from auricle.device.modes.logger.catalog import Catalog, ClipFilter
from auricle.device.modes.logger.clip_files import read_fields
from auricle.device.modes.logger.export import FORMATS, LogExport
from auricle.device.modes.logger.index import read_catalog
from auricle.lexicon.syllable.events import Text
from tests.field import NOON, Field, scene, tone_classifier
from tests.sounds import room

OSLO = ZoneInfo("Europe/Oslo")


def exported(state_dir):
    (state_dir / "out").mkdir()
    with read_catalog(state_dir) as index:
        for write in FORMATS.values():
            write(LogExport(Catalog(index, OSLO), state_dir / "clips", state_dir / "out"))
    return state_dir / "out"


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def trip(tmp_path_factory):
    """Two sounds, a note and a lost minute; then, a day later, another boot."""
    folder = tmp_path_factory.mktemp("trip")
    field = Field(folder, classifier=tone_classifier(folder), calibration_db=120).play(scene(10, (5, 1, 400)))
    field.logger.notice(Text(8.0, 9.0, "=two owls", 0.9))
    field.play(scene(10, (4, 2, 1100)), lost_s=60).stop()
    Field(folder, wall=NOON + 86400, boot="second", monotonic=20).play(room(5)).stop()
    return field, exported(folder)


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
    with read_catalog(trip[0].setup.state_dir) as index:
        everything, hums = (
            count_activity(Catalog(index, OSLO, ClipFilter(tag=tag)), last_days=9) for tag in ("", "Hum")
        )
    assert everything.days == [date(2026, 5, 1), date(2026, 5, 2)]
    assert (everything.clips[:, 14].tolist(), hums.clips[0, 14]) == ([2, 0], 1)
    assert math.isnan(everything.clips[0, 13])
    assert everything.leq_dbfs[1, 14] == pytest.approx(-54, abs=0.2)


def test_a_version_1_index_and_clip_open(tmp_path):
    samples = Path(__file__).with_name("version_1")
    with closing(sqlite3.connect(tmp_path / "logger.db")) as database:
        database.executescript((samples / "logger.sql").read_text())
    Field(tmp_path, wall=NOON + 600, boot="second", trigger="continuous").play(room(1)).stop()
    assert [row["kind"] for row in table(exported(tmp_path) / "log.csv")] == ["clip", "note", "gap", "gap", "clip"]
    assert read_fields(samples / "clip.wav")["Length"] == "0.100"
