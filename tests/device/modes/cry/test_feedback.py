from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest
import soundfile

from auricle.common.errors import AuricleError, UsageError
from auricle.device.cli.baby import parse_time
from auricle.device.config.schema import Settings
from auricle.device.modes.cry.mode import CryMode
from auricle.device.modes.cry.teaching import answers, give_feedback, last_care, log_care, scoreboard
from auricle.device.storage.journal import Journal
from auricle.dsp.scene import synthetic_cry
from auricle.lexicon.cry.settings import CrySettings
from auricle.lexicon.recognizer import hear
from tests.cli import auricle
from tests.happenings import commit
from tests.sounds import crying, room, saved

NOW = datetime(2026, 3, 2, 0, 30)


def episode(setup, samples):
    """Hear a cry into the queue, and return the id of its alert."""
    journal = Journal(setup.state_dir, max_events=100, deadline_s=60)
    records = [commit(journal, event) for event in hear(CryMode(replace(setup, daemon=True)).build(), samples)]
    journal.close()
    return records[0]["id"]


def test_a_listening_monitor_takes_up_feedback_and_care(setup):
    listening = CryMode(setup).build()
    for seed in (1, 2):
        give_feedback(setup, episode(setup, synthetic_cry(5, seed=seed)), "colic")
    assert hear(CryMode(setup).build(), crying())[1].label == "unsure"
    CryMode(setup).enroll("pain", [("high", synthetic_cry(4, pitch_hz=560, seed=3))])
    log_care(setup, "changed", datetime.now() - timedelta(minutes=20))
    listening.refresh()
    need = hear(listening, crying())[1]
    assert (need.label, need.reasons) == ("colic", ("last changed 20 min ago", "your commonest answer is colic"))
    assert not list(setup.state_dir.rglob("*.wav"))


def test_a_second_answer_replaces_the_first(setup):
    alert = episode(setup, crying())
    give_feedback(setup, None, "hunger")
    give_feedback(setup, alert + 1, "Tired")
    assert (CryMode(setup).references().counts(), answers(setup)) == ({"tired": 1}, {alert: "tired"})
    assert (scoreboard(setup)["answers"], scoreboard(setup)["unsure"]) == (1, 1)


def test_not_a_cry_quiets_that_sound_and_no_other(setup):
    toy = synthetic_cry(6, seed=5)
    give_feedback(setup, episode(setup, toy), "not a cry")
    assert hear(CryMode(setup).build(), np.concatenate((room(7.3), 0.4 * toy + room(6)))) == []
    for other in (synthetic_cry(6, seed=6), toy + synthetic_cry(6, seed=7)):
        assert hear(CryMode(setup).build(), other)[0].type == "cry_started"


def test_a_quieted_sound_that_goes_on_and_on_alerts_all_the_same(setup):
    toy = synthetic_cry(4, seed=5)
    give_feedback(setup, episode(setup, np.tile(toy, 4)), "not-a-cry")
    sustained, started = hear(CryMode(setup).build(), np.tile(toy, 18))[:2]
    assert (sustained.type, started.type) == ("sustained_sound", "cry_started")
    assert 60 <= started.end < 66


def test_audio_is_kept_when_the_parent_asks(setup):
    episode(replace(setup, settings=Settings(cry=CrySettings(keep_audio=True))), synthetic_cry(40))
    (kept,) = setup.state_dir.rglob("*.wav")
    assert 18 <= soundfile.info(kept).duration < 25


def test_what_cannot_be_taught_is_refused_and_nothing_is_stored(setup):
    with pytest.raises(AuricleError, match="no cry in"):
        give_feedback(setup, None, "hunger")
    with pytest.raises(UsageError, match="not one of hunger"):
        give_feedback(setup, 1, "bored")
    with pytest.raises(UsageError, match="in the future"):
        log_care(setup, "fed", datetime.now() + timedelta(hours=1))
    assert last_care(setup) == CryMode(setup).references().counts() == {}


@pytest.mark.parametrize(
    ("typed", "minutes_ago"),
    [
        *[("now", 0), ("0:10", 20), ("23:50", 40), ("11.50 PM", 40), ("12am", 30), ("40 min ago", 40)],
        *[("3h10m", 190), ("1.5 hours ago", 90), ("2026-03-01 22:30", 120)],
    ],
)
def test_a_time_is_read_as_a_parent_would_type_it(typed, minutes_ago):
    assert parse_time(typed, NOW) == NOW - timedelta(minutes=minutes_ago)


@pytest.mark.parametrize("typed", ["", "7", "25:00", "13pm", "yesterday", "01/02/2026", "2026-03-01", "ago"])
def test_an_unclear_time_is_refused(typed):
    with pytest.raises(UsageError, match="not a time such as"):
        parse_time(typed, NOW)


def test_care_and_feedback_from_the_command_line(setup, tmp_path):
    state = ("--state-dir", setup.state_dir)
    assert "3 h 10 min ago" in auricle("care", "fed", "--at", "190 min ago", *state).stdout
    run = auricle("run", "--input", saved(tmp_path / "cry.wav", crying()), "--web", "off", "--json", *state)
    (need,) = run.of_type("cry_need")
    assert need["reasons"][0].startswith("last fed 3 h 1")
    (said,) = auricle("feedback", need["id"], "hunger", "--json", *state).events
    assert (said["answers"], CryMode(setup).references().counts()) == (1, {"hunger": 1})
    assert "neither `last` nor an id" in auricle("feedback", "hunger", "3", *state, expect=2).stderr
