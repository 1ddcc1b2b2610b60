"""Logs of both releases open whole, verdicts included. `survey/record.py` made the one of f9c3554."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from auricle.common.errors import AuricleError
from auricle.device.modes.logger import schema
from auricle.device.modes.logger.index import edit_catalog
from auricle.device.survey.excerpt import find_excerpt
from tests.field import NOON, Field, tone_classifier
from tests.recorders import catalog_of, detections, exported, import_here, table
from tests.sounds import room

HERE = Path(__file__).parent
OWL, NIGHTJAR = "Strix aluco_Tawny Owl", "Caprimulgus europaeus_Eurasian Nightjar"


@pytest.fixture
def state(tmp_path):
    return shutil.copytree(HERE / "survey/state", tmp_path / "state")


def dump(state):
    with closing(sqlite3.connect(state / "logger.db")) as database:
        return [*database.iterdump(), *database.execute("PRAGMA user_version").fetchone()]


@pytest.mark.parametrize("upgraded", [False, True])
def test_the_reviewed_log_exports_its_columns_as_it_did(state, upgraded):
    before = dump(state)
    if upgraded:
        with edit_catalog(state):
            assert dump(state)[-1] == 2
    out, released = exported(state), HERE / "survey/export"
    assert upgraded or dump(state) == before
    for name in ("log.csv", "levels.csv", "species.csv", "clips.selections.txt"):
        old, new = table(released / name), table(out / name)
        assert list(new[0])[: len(old[0])] == list(old[0])
        for row in old:
            if "renamed" in (row.get("verdict"), row.get("Verdict")):  # It had the other class's score.
                row["score" if "score" in row else "Score"] = ""
            if "Begin Path" in row:
                row["Begin Path"] = f"{state}/clips/{row['Begin Path'].partition('/clips/')[2]}"
        assert sorted([row[key] for key in old[0]] for row in new) == sorted(list(row.values()) for row in old)
    for labels in released.glob("audacity/*/*.txt"):
        assert (out / labels.relative_to(released)).read_text() == labels.read_text()


@pytest.mark.parametrize(("folder", "count"), [("state", 4), ("survey/state", 6)])
def test_the_daemon_upgrades_it_and_each_detection_has_its_sound(tmp_path, folder, count):
    state = shutil.copytree(HERE / folder, tmp_path / "state")
    with catalog_of(state) as catalog:
        assert len(before := detections(state)) == count
        assert all(find_excerpt(catalog, state / "clips", catalog.clip(each.clip)) for each in before)
    assert not Field(state, wall=NOON + 3e7, boot="later").play(room(1)).stop().troubles
    assert dump(state)[-1] == 2
    assert set(before) <= set(detections(state))


def test_an_upgrade_that_is_interrupted_leaves_the_old_format_whole(state, monkeypatch):
    before = dump(state)
    monkeypatch.setattr(schema, "_UPGRADE", [*schema._UPGRADE, "SELECT json('power cut')"])
    with pytest.raises(AuricleError), edit_catalog(state):
        pass
    assert dump(state) == before


def test_its_files_are_known_and_their_verdicts_pass_to_each_window(state, tmp_path):
    card, classifier = shutil.copytree(HERE / "survey/card", tmp_path / "card"), tone_classifier(tmp_path)
    classifier.labels.write_text(f"{OWL}\n{NIGHTJAR}")
    files, settings = sorted(card.iterdir()), {"trigger": "classifier", "classifier": classifier}
    summary = import_here(state, *files, **settings)
    assert (summary.already, summary.differ) == (2, 2)
    assert import_here(state, *files, options={"again": True}, **settings).again == 2
    assert [(each.label, each.verdict) for each in detections(state, site="Fen")] == [
        *[(OWL, "renamed")] * 5,
        *[(NIGHTJAR, "unreviewed")] * 5,
        *[(OWL, "confirmed")] * 5,
    ]
