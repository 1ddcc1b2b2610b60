"""Verdicts, filters, and exports that travel."""

import csv
import shutil
import sqlite3
from contextlib import closing

import crowsetta
import numpy as np
import pytest
import soundfile
from guano import GuanoFile

from auricle.device.modes.logger import index as index_module
from auricle.device.modes.logger.activity import count_activity
from auricle.device.modes.logger.catalog import Catalog, ClipFilter
from auricle.device.modes.logger.index import edit_catalog, read_catalog
from auricle.lexicon.errors import UsageError
from tests.cli import auricle
from tests.field import NOON, Field, scene, tone_classifier
from tests.recorders import large_log
from tests.sounds import room

OWL, FORMULA = "Strix aluco_Tawny Owl", '=HYPERLINK("x")<img src=x onerror=alert(1)>'


def judge(state, *verdicts):
    with edit_catalog(state) as index:
        catalog = Catalog(index, None)
        for number, *verdict in verdicts:
            catalog.judge(catalog.clip(number), *verdict)


@pytest.fixture(scope="module")
def reviewed(tmp_path_factory):
    """Day one: an owl, confirmed; an owl, confirmed, with a rejected other; a sound, renamed. Day two: an owl."""
    state = tmp_path_factory.mktemp("state")
    classifier = tone_classifier(state)
    classifier.labels.write_text(f"{OWL}\n{FORMULA}")
    Field(state, classifier=classifier).play(
        scene(30, (5, 1, 400), (12, 2, 400), (14, 0.6, 2000), (22, 1, 1100))
    ).stop()
    Field(state, classifier=classifier, wall=NOON + 86400, boot="second").play(scene(10, (5, 1, 400))).stop()
    judge(state, (1, 0, "confirmed"), (2, 0, "confirmed"), (2, 1, "rejected"), (3, 0, "renamed", " tawny  OWL"))
    return state


def export(state, out, *options):
    auricle("logger", "export", out, "--state-dir", state, *options, env={"TZ": "UTC"})
    return out


def table(path, *columns):
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = csv.DictReader(file, delimiter="," if path.suffix == ".csv" else "\t")
        return [tuple(row[column] for column in columns) for row in rows if row.get("kind", "clip") == "clip"]


def test_verdicts_reach_every_export_and_formulas_stay_text(reviewed, tmp_path):
    out = export(reviewed, tmp_path, "--clips")
    assert table(out / "log.csv", "common_name", "scientific_name", "verdict", "tagged_as") == [
        ("Tawny Owl", "Strix aluco", *review)
        for review in (("confirmed", OWL), ("confirmed", OWL), ("renamed", "sound"), ("unreviewed", OWL))
    ]
    assert table(out / "log.csv", "verdicts")[1] == (f"{OWL}: confirmed; {FORMULA}: rejected",)
    selections = table(out / "clips.selections.txt", "Annotation", "Verdict")
    assert selections[2:4] == [("'" + FORMULA.replace('"', "'"), "rejected"), (OWL, "renamed")]
    assert table(out / "species.csv", "day", "label", "clips", "confirmed", "unreviewed", "rejected") == [
        ("2026-05-01", f"'{FORMULA}", "0", "0", "0", "1"),
        ("2026-05-01", OWL, "3", "3", "0", "0"),
        ("2026-05-02", OWL, "1", "0", "1", "0"),
    ]
    assert sorted(out.glob("audacity/*/*"))[2].read_text().endswith(f"\t{OWL} (renamed)\n")
    assert GuanoFile(str(sorted(out.glob("*.wav"))[2]))["Species Manual ID"] == OWL


def test_an_export_with_its_clips_opens_from_wherever_it_is_moved(reviewed, tmp_path):
    moved = shutil.move(export(reviewed, tmp_path / "here", "--clips"), tmp_path / "there")
    selections = table(moved / "clips.selections.txt", "Begin Path", "Begin File", "File Offset (s)", "Begin Time (s)")
    starts, before_s = {}, 0.0
    for name in (moved / "clips.list.txt").read_text().split():
        starts[name], before_s = before_s, before_s + soundfile.info(moved / name).duration
    for path, name, offset_s, begin_s in selections:
        assert path == name
        assert starts[name] + float(offset_s) == pytest.approx(float(begin_s), abs=0.001)
    assert len(crowsetta.formats.bbox.Raven.from_file(moved / "clips.selections.txt").to_bbox()) == 5
    assert all((moved / name).is_file() for (name,) in table(moved / "log.csv", "clip"))


@pytest.mark.parametrize(
    ("options", "numbers", "selections"),
    [
        (("--day", "2026-05-02"), [4], 1),
        (("--from", "2026-04-01", "--to", "2026-05-01"), [1, 2, 3], 4),
        (("--tag", "strix aluco", "--verdict", "confirmed,renamed"), [1, 2, 3], 3),
        (("--tag", FORMULA), [2], 1),
        (("--tag", "Tawny Owl", "--verdict", "rejected"), [], 0),
        (("--tag", "' OR 1 --"), [], 0),
        (("--recorder", "another"), [], 0),
    ],
)
def test_exports_take_the_pages_filters(reviewed, tmp_path, options, numbers, selections):
    out = export(reviewed, export(reviewed, tmp_path), "--clips", *options)
    assert [int(name[-10:-4]) for (name,) in table(out / "log.csv", "clip")] == numbers
    assert len(table(out / "clips.selections.txt", "Selection")) == selections
    assert len(list(out.glob("*.wav"))) == len(list(out.glob("audacity/*/*"))) == len(numbers)


def test_taking_a_verdict_back_restores_the_classifiers_tag(tmp_path):
    large_log(tmp_path, 3, ["hum"])
    judge(tmp_path, (1, 0, "renamed", "owl"), (2, 0, "renamed", "owl"), (2, 0, "unreviewed"), (3, 0, "rejected"))
    with read_catalog(tmp_path) as index:
        assert Catalog(index, None).labels() == {"hum": 2, "owl": 1}
        assert np.nansum(count_activity(Catalog(index, None, ClipFilter().without_rejected()), last_days=2).clips) == 2


def test_a_released_index_gains_its_catalog_whole_and_only_when_it_is_written(tmp_path, monkeypatch):
    monkeypatch.setattr(index_module, "_FILLED_AT_ONCE", 7)
    large_log(tmp_path, 100)
    content = (tmp_path / "logger.db").read_bytes()
    with read_catalog(tmp_path) as index:
        before = list(Catalog(index, None).log())
        high = Catalog(index, None, ClipFilter(min_score=0.9)).count()
    assert (tmp_path / "logger.db").read_bytes() == content
    field = Field(tmp_path, trigger="continuous").play(room(2))
    before = [(kind, row | {"state": "missing"}) for kind, row in before]  # The logger has looked for their files.
    with edit_catalog(tmp_path) as index:
        assert list(Catalog(index, None).log())[:100] == before
        field.stop()
        assert sum(Catalog(index, None).labels().values()) == 101
        assert 1 < Catalog(index, None, ClipFilter(min_score=0.9)).count() == high < 50
    with closing(sqlite3.connect(tmp_path / "logger.db")) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (1,)


def test_pages_of_clips_neither_skip_nor_repeat_when_times_are_equal(tmp_path):
    large_log(tmp_path, 25, every_s=0)
    with read_catalog(tmp_path) as index:
        catalog, seen = Catalog(index, None), []
        while page := catalog.newest(10, before=seen[-1] if seen else None):
            seen += [clip["id"] for clip in page]
    assert seen == list(range(25, 0, -1))


@pytest.mark.parametrize(
    "typed",
    [{"first_day": "May"}, {"min_score": "80"}, {"min_score": "nan"}, {"verdicts": "good"}, {"tag": "x" * 301}],
)
def test_a_wrong_filter_is_refused(typed):
    with pytest.raises(UsageError):
        ClipFilter.parse(**typed)
