import resource
import signal
import sqlite3
import threading
from contextlib import closing, contextmanager
from datetime import datetime

import pytest

from auricle.device.storage.clock import Stamp
from auricle.device.storage.database import NewerFormatError
from auricle.device.storage.events import EventStore, EventWriter
from auricle.device.storage.journal import Journal
from auricle.lexicon.events import Command, CryNeed, CryStarted, Fault, Recovered
from tests.cli import until
from tests.happenings import commit

ALERT, COMMAND = CryStarted(1.0, 3.0, "cry", 0.9), Command(1.0, 2.0, "lamp on", 0.8)
FORMAT_1 = """
CREATE TABLE events (id INTEGER PRIMARY KEY, type TEXT NOT NULL, body TEXT NOT NULL, wall REAL NOT NULL,
    boot TEXT NOT NULL, monotonic REAL NOT NULL, clock TEXT NOT NULL, episode INTEGER);
CREATE TABLE evidence (episode INTEGER PRIMARY KEY, content BLOB NOT NULL);
CREATE TABLE ids (reserved INTEGER NOT NULL);
INSERT INTO ids VALUES (7);
INSERT INTO events VALUES (7, 'cry_started',
    '{"type": "cry_started", "start": 1, "end": 3, "label": "cry", "score": 1}',
    1800000000, 'abcd1234', 60, 'synced', 7);
INSERT INTO evidence VALUES (7, x'01');
PRAGMA user_version = 1;
"""


def journal_in(folder, **options):
    return closing(Journal(folder, **{"max_events": 100, "deadline_s": 60, "retry_s": 0.01} | options))


def stored(folder):
    with EventStore(folder) as store:
        return list(store.events())


@contextmanager
def full_disk():
    """No file of this process can grow."""
    handler, limits = signal.signal(signal.SIGXFSZ, signal.SIG_IGN), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


def test_an_event_is_committed_before_it_is_shown_and_ids_go_on_after_a_restart(tmp_path):
    for count in (1, 2):
        with journal_in(tmp_path) as journal:
            record = commit(journal, ALERT)
            assert stored(tmp_path)[-1] == record
        assert record["id"] == count
        assert datetime.fromisoformat(record["time"]).utcoffset() is not None


def test_a_queue_of_format_1_opens_whole(tmp_path):
    with closing(sqlite3.connect(tmp_path / "events.db")) as database:
        database.executescript(FORMAT_1)
    with journal_in(tmp_path) as journal:
        commit(journal, COMMAND)
    assert [(record["id"], record["label"]) for record in stored(tmp_path)] == [(7, "cry"), (8, "lamp on")]
    with EventStore(tmp_path) as store:
        assert store.episode(7).evidence == b"\1"


def test_a_newer_queue_is_refused_and_left_alone(tmp_path):
    with closing(sqlite3.connect(tmp_path / "events.db")) as database:
        database.executescript("CREATE TABLE later (x); PRAGMA user_version = 99")
    with pytest.raises(NewerFormatError, match="upgrade"):
        Journal(tmp_path, max_events=100)
    assert [path.name for path in tmp_path.iterdir()] == ["events.db"]


def test_the_full_queue_drops_alerts_last_and_says_what_it_dropped(tmp_path):
    with journal_in(tmp_path, max_events=20) as journal:
        ids = [commit(journal, ALERT if at < 5 else COMMAND)["id"] for at in range(100)]
    kept, dropped = stored(tmp_path), [id_ for batch in journal.dropped for id_, _ in batch]
    assert len(kept) <= 20
    assert [record["type"] for record in kept[:5]] == ["cry_started"] * 5
    assert sorted([*dropped, *(record["id"] for record in kept)]) == ids


def test_a_damaged_queue_is_set_aside_and_its_ids_are_not_used_again(tmp_path):
    (tmp_path / "events.db").write_bytes(garbage := b"not a database" * 500)
    with journal_in(tmp_path) as journal:
        record = commit(journal, ALERT)
    assert (tmp_path / "events.db.damaged-1").read_bytes() == garbage
    assert "set aside" in journal.damage[0]
    assert stored(tmp_path) == [record]
    assert record["id"] > 1_000_000


def test_events_wait_in_memory_while_the_disk_is_full_and_are_stored_after(tmp_path):
    with journal_in(tmp_path) as journal:
        with full_disk():
            record = commit(journal, ALERT)
            held, trouble = journal.unsaved(), journal.trouble
        assert (held, "events.db" in trouble) == ([record], True)
        until(lambda: not journal.trouble)
        assert (stored(tmp_path), journal.unsaved()) == ([record], [])


def test_a_hung_disk_holds_an_alert_only_until_the_deadline(tmp_path, monkeypatch):
    freed, append = threading.Event(), EventWriter.append
    monkeypatch.setattr(EventWriter, "append", lambda *given, **named: freed.wait() and append(*given, **named))
    with journal_in(tmp_path, deadline_s=0.01) as journal:
        record = commit(journal, ALERT)
        assert "took over" in journal.trouble
        freed.set()
    assert stored(tmp_path) == [record]


def test_this_boots_times_are_corrected_once_the_clock_is_known(tmp_path):
    now = [Stamp(5000.0, "earlier", 10.0, False)]
    with journal_in(tmp_path, clock=lambda: now[0]) as journal:
        commit(journal, COMMAND)
        now[0] = Stamp(1000.0, "this", 10.0, False)
        commit(journal, COMMAND)
        now[0] = Stamp(1_800_000_050.0, "this", 60.0, True)
        journal.check_clock()
        commit(journal, COMMAND)
    times = [(datetime.fromisoformat(record["time"]).timestamp(), record["clock"]) for record in stored(tmp_path)]
    assert times == [(5000, "unsynced"), (1_800_000_000, "corrected"), (1_800_000_050, "synced")]


def test_an_episodes_features_are_kept_for_feedback_and_never_shown(tmp_path):
    with journal_in(tmp_path) as journal:
        alert, hint = commit(journal, ALERT), commit(journal, CryNeed(1.0, 5.0, "tired", 0.6, evidence=b"features"))
    with EventStore(tmp_path) as store:
        episode = store.episode(hint["id"])
    assert (episode.id, episode.hint, episode.evidence) == (alert["id"], "tired", b"features")
    assert "evidence" not in hint


def test_months_of_a_flapping_fault_go_before_last_nights_hints_and_commands(tmp_path):
    now = [Stamp(0.0, "boot", 0.0, True)]

    def happen(day, event):
        now[0] = Stamp(1.8e9 + 86400 * day, "boot", 86400 * day, True)
        return commit(journal, event)["id"]

    with journal_in(tmp_path, max_events=50, clock=lambda: now[0]) as journal:
        undelivered = happen(-400, ALERT)
        journal.undelivered = lambda: [undelivered]
        still_open = happen(0, Fault(0, 0, "lights", 1.0))
        for day in range(1, 60):
            happen(day, Fault(0, 0, "microphone", 1.0))
            happen(day, Recovered(0, 0, "microphone", 1.0))
        recent = [happen(60, event) for event in [CryNeed(1.0, 5.0, "tired", 0.6), COMMAND] * 5]
        for _ in range(10):
            happen(60.5, Fault(0, 0, "microphone", 1.0))
            happen(60.5, Recovered(0, 0, "microphone", 1.0))
    kept = {record["id"] for record in stored(tmp_path)}
    assert {undelivered, still_open, *recent} <= kept
    with EventStore(tmp_path) as store:
        assert store.open_faults() == {"lights"}


def test_two_runs_that_can_store_nothing_share_no_id_though_the_clock_resumes(tmp_path):
    (tmp_path / "state").write_text("Not a folder.")
    ids = set()
    for boot in ("first", "second"):
        with journal_in(tmp_path / "state", clock=lambda boot=boot: Stamp(1.8e9, boot, 20.0, False)) as journal:
            ids.add(commit(journal, ALERT)["id"])
    assert len(ids) == 2
