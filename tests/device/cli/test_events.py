import csv
from contextlib import closing

import pytest

from auricle.device.storage.journal import Journal
from auricle.lexicon.events import Command, CryStarted
from tests.cli import COMMAND, Running, auricle
from tests.happenings import commit

NAMES = ['=HYPERLINK("x")', "+1", "-2+3", "@SUM(A1)", " =1", "\t=1", "свет\x1b[2J"]


@pytest.fixture
def journal(tmp_path, monkeypatch):
    monkeypatch.setenv("AURICLE_STATE_DIR", str(tmp_path / "state"))
    with closing(Journal(tmp_path / "state", max_events=100, deadline_s=60)) as journal:
        for event in (CryStarted(1.0, 3.0, "cry", 0.9), *(Command(4.0, 5.0, name, 0.8) for name in NAMES)):
            commit(journal, event)
        yield journal


def test_an_export_runs_no_formula_in_a_spreadsheet(journal, tmp_path):
    auricle("events", "--type", "command", "--export", tmp_path / "night.csv")
    with (tmp_path / "night.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["label"] for row in rows] == [*(f"'{name}" for name in NAMES[:-1]), NAMES[-1]]
    assert rows[0]["score"] == "0.8"


def test_the_list_is_filtered_and_holds_nothing_that_a_terminal_would_obey(journal):
    assert "свет\\x1b[2J" in auricle("events", "--last", 1, "--since", "1h").stdout
    assert auricle("events", "--since", "2999-01-01").stdout == ""
    assert "--since" in auricle("events", "--since", "lunch", expect=2).stderr


def test_following_prints_each_new_event_once(journal):
    with Running("--last", 1, command=(*COMMAND, "events", "--follow", "--json")) as follower:
        follower.event("command")
        alert = commit(journal, CryStarted(6.0, 8.0, "cry", 0.9))
        follower.event("cry_started")
    assert follower.events[1:] == [alert]
