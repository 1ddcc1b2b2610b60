import shutil

from auricle.device.storage.journal import Journal
from auricle.lexicon.events import CryStarted, Notice


def test_a_log_that_has_lost_only_its_last_alert_is_told(tmp_path):
    state, survivor = tmp_path / "state", tmp_path / "survivor"
    journal = Journal(state, max_events=100, deadline_s=60)
    before = (state / "events.db-wal").stat().st_size
    for event in (CryStarted(0.0, 1.0, "cry", 1.0), Notice(1.0, 1.0, "later", 1.0, "")):
        journal.wait_stored(journal.add(event)["id"])
    shutil.copytree(state, survivor, ignore=shutil.ignore_patterns("*-shm"))
    journal.close()
    log = survivor / "events.db-wal"
    log.write_bytes(log.read_bytes()[:before])
    journal = Journal(survivor, max_events=100)
    journal.close()
    assert ["lost its latest events" in told for told in journal.damage] == [True]
