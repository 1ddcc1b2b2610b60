"""Settings are saved while the real recognizers hear."""

import subprocess
import sys
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from auricle.device.audio.stream import Block
from auricle.device.config.load import load_settings, merged
from auricle.device.config.setup import Setup
from auricle.device.modes import table
from auricle.device.modes.pipeline import Pipeline
from auricle.dsp import RATE
from tests.needs import needs_data
from tests.sounds import crying, room
from tests.spoken import needs_espeak, spoken
from training.data.corpus import clips

GATE = {"modes": ["phonological"], "commands": [{"say": "open the gate"}]}
UNRELATED = [
    {"delivery": {"mute_minutes": 7}},
    {"delivery": {"notify": ["http://127.0.0.1:1/"]}},
    {"name": "Loft", "room": "Attic"},
    {"chime": {"volume": 0.2}},
    {"max_events": 500},
    {},
]


def setup_of(folder, *tables, live=False):
    keys = {}
    for each in tables:
        keys = merged(keys, each)
    return Setup(folder, load_settings(None, keys), daemon=True, live=live)


def heard(first, sound, saves=()):
    """The events of a stream in which each of `saves`, a time and a setup, is put in force."""
    pipeline, events, saves = Pipeline(first), [], sorted(saves, key=lambda save: save[0])
    cuts = sorted({*range(0, len(sound), RATE // 2), *(round(at_s * RATE) for at_s, _ in saves), len(sound)})
    for start, stop in pairwise(cuts):
        for at_s, setup in saves:
            if round(at_s * RATE) == start:
                pipeline.adopt(setup, events.append)
        events += pipeline.feed(Block(sound[start:stop], sound[start:stop], RATE))
    return [event for event in (*events, *pipeline.flush()) if event.type != "near_miss"]


def labels(events):
    return [event.label for event in events if event.type == "command"]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Every kind of recognizer, and real voices for them: a typed command, a recorded one, talk and a cry."""
    folder = tmp_path_factory.mktemp("home")
    (folder / "words.txt").write_text("yes\nno\nstop\n")
    keys = {"modes": ["cry", "command", "phonological", "syllable"], "vocabulary": str(folder / "words.txt")}
    keys |= {"cry": {"end_after_s": 2}}
    recorded = [clip.samples for clip in clips("commands", "dev", source="picovoice", label="smart mirror")[:4]]
    table.taught_mode("command", setup_of(folder, keys)).enroll("mirror", [("take", take) for take in recorded[:3]])
    typed = [clip.samples for clip in clips("commands", "dev", source="speech-commands", label="stop")[:2]]
    talk, cry = clips("talk", "dev")[0].samples[: 3 * RATE], clips("cries", "dev", source="esc-10")[0].samples
    parts = [part for each in (*typed, talk, recorded[0], cry) for part in (room(1.5, 3e-4), each)]
    sound = np.concatenate([*parts, room(4, 3e-4)])
    return folder, keys, sound, heard(setup_of(folder, keys), sound)


@needs_data
@settings(max_examples=6)
@given(st.lists(st.tuples(st.floats(0, 0.99), st.sampled_from(UNRELATED)), min_size=6, max_size=12))
def test_saving_an_unrelated_setting_at_any_instant_changes_no_event(home, saves):
    folder, keys, sound, expected = home
    assert {"cry_started", "cry_ended", "text"} < {event.type for event in expected}
    assert {"stop", "mirror"} <= set(labels(expected))
    timed = [(share * len(sound) / RATE, setup_of(folder, keys, change)) for share, change in saves]
    assert sorted(map(repr, heard(setup_of(folder, keys), sound, timed))) == sorted(map(repr, expected))


@needs_espeak
@pytest.mark.parametrize(
    ("before", "after"),
    [
        ({}, {"delivery": {"mute_minutes": 7}}),
        ({}, {"commands": [{"say": "open the gate"}, {"say": "light the lamp"}]}),
        ({}, {"phonological": {"sensitivity": 0.6}, "speech": {"pause_after_s": 0.3}}),
        ({"modes": ["cry"]}, {}),
        ({"classic": True}, {}),
    ],
    ids=["unrelated", "another phrase", "tuning", "switched on", "another front end"],
)
def test_no_save_turns_a_sentence_into_a_command_or_loses_the_next(tmp_path, before, after):
    sentence = spoken("I told you not to open the gate")
    sound = np.concatenate([sentence, room(1.5, 3e-4), spoken("open the gate"), room(1, 3e-4)])
    for at_s in np.linspace(0.9, 1.7, 5):
        events = heard(setup_of(tmp_path, GATE, before), sound, [(at_s, setup_of(tmp_path, GATE, after))])
        assert [event.start > len(sentence) / RATE for event in events if event.type == "command"] == [True]


@needs_espeak
def test_a_sentence_that_a_save_cuts_off_is_no_command(tmp_path):
    said = spoken("open the gate")
    words = said[: np.flatnonzero(abs(said) > 0.01)[-1] + RATE // 10]
    assert labels(heard(setup_of(tmp_path, GATE), words)) == ["open the gate"]
    stopped = [(len(words) / RATE, setup_of(tmp_path, {"modes": ["cry"]}))]
    assert labels(heard(setup_of(tmp_path, GATE), np.concatenate([words, room(1)]), stopped)) == []


@needs_espeak
def test_a_new_phrase_and_an_edit_of_the_vocabulary_are_heard_after_the_save(tmp_path):
    (words := tmp_path / "words.txt").write_text("close the window\n")
    pipeline = Pipeline(setup_of(tmp_path, GATE, keys := {"vocabulary": str(words)}))
    words.write_text("start the dishwasher\n")
    pipeline.adopt(setup_of(tmp_path, GATE, keys, {"commands": [{"say": "light the lamp"}]}), print)
    said = ("open the gate", "light the lamp", "close the window", "start the dishwasher")
    sound = np.concatenate([part for text in said for part in (spoken(text), room(1, 3e-4))])
    assert labels(pipeline.feed(Block(sound, sound, RATE))) == ["light the lamp", "start the dishwasher"]


@cache
def long_cry():
    return crying(1, 16, 20)


@pytest.mark.parametrize("at_s", [6, 18])
@pytest.mark.parametrize(
    "change", [{"cry": {"end_after_s": 10}}, {"cry": {"max_references": 50}}, {"classic": True}], ids=str
)
def test_a_cry_is_one_episode_through_a_change_of_its_own_settings(tmp_path, change, at_s):
    events = heard(setup_of(tmp_path), long_cry(), [(at_s, setup_of(tmp_path, change))])
    alert, end = (event for event in events if event.type in ("cry_started", "cry_ended"))
    assert (alert.type, end.type, end.start) == ("cry_started", "cry_ended", alert.start)
    assert end.end == pytest.approx(17, abs=2)


def test_a_cry_ends_when_its_mode_is_switched_off(tmp_path):
    events = heard(setup_of(tmp_path), long_cry(), [(6, setup_of(tmp_path, {"modes": ["command"]}))])
    assert [event.end for event in events if event.type == "cry_ended"] == [pytest.approx(6, abs=1)]


@needs_espeak
@pytest.mark.parametrize(("take", "gap_s", "count"), [(0, 2.0, 1), (1, 2.0, 2), (0, 0.0, 2)])
def test_only_the_same_sound_after_a_break_in_the_stream_counts_as_sent_again(tmp_path, take, gap_s, count):
    pipeline, events = Pipeline(setup_of(tmp_path, GATE, live=True)), []
    for number, said in enumerate((spoken("open the gate"), spoken("open the gate", take))):
        sound = np.concatenate([room(1.5 + 0.013 * number, 3e-4), said, room(1, 3e-4)])
        sound = sound + room(len(sound) / RATE, 2e-3, seed=number)  # As if it were encoded anew.
        events += pipeline.feed(Block(sound, sound, RATE, gap_s * number))
    assert labels(events) == ["open the gate"] * count


def test_saves_and_refused_saves_keep_no_memory():
    command = [sys.executable, "-m", "benchmarks.saves", "--titles", "100", "--saves", "10"]
    command += ["--rephrase", "--count-objects"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines()[-1] == "lexicons alive: 1"
