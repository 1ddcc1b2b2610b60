"""Requests as people make them, through the real model: several in a breath, with a reply, or with a question."""

import pytest
import soundfile

import auricle
from auricle.device.config.setup import Setup
from auricle.device.modes.speech.command import CommandMode
from auricle.dsp import RATE
from tests import cli
from tests.spoken import needs_espeak, scene, spoken

pytestmark = needs_espeak
DOOR, LIGHT, FAN, WAKE = "open the garage door", "light the reading lamp", "start the ventilator", "hello workshop"


def heard(*parts, confirm=(), **speech):
    commands = [{"say": say, "confirm": say in confirm} for say in (DOOR, LIGHT, FAN)]
    events = auricle.analyze(scene(*parts), modes=["phonological"], settings={"commands": commands, "speech": speech})
    return [event.label for event in events]


@pytest.mark.parametrize(
    "parts",
    [
        [f"{DOOR} and {LIGHT}"],
        [f"{DOOR} and then {LIGHT}"],
        [f"{DOOR} then {LIGHT}"],
        [f"please {DOOR} and {LIGHT} please"],
        [DOOR, 0.1, LIGHT],
        [DOOR, 0.35, f"and {LIGHT}"],
        [DOOR, 1, f"and {LIGHT}"],
        [f"{DOOR} and", 0.5, LIGHT],
    ],
)
def test_two_commands_are_both_done_in_order(parts):
    assert heard(*parts) == [DOOR, LIGHT]
    assert heard(f"{WAKE} {parts[0]}", *parts[1:], wake=WAKE) == [WAKE, DOOR, LIGHT]


def test_three_commands_are_done():
    assert heard(f"{FAN} and {DOOR} and {LIGHT}") == [FAN, DOOR, LIGHT]


@pytest.mark.parametrize(
    "rest", [f"or {LIGHT}", f"and don't {LIGHT}", f"but {LIGHT}", f"but not {LIGHT}", "and tell me the news"]
)
def test_a_sentence_that_is_not_all_commands_does_nothing(rest):
    assert heard(f"{DOOR} {rest}") == []


def test_a_reply_in_another_voice_is_ignored_and_the_speaker_may_repeat_a_command():
    reply = (DOOR, 0, "en-us+f3")
    assert heard(DOOR, 1, reply) == [DOOR]
    assert heard(DOOR, 1, (DOOR, 1)) == heard(DOOR, 4.5, reply) == heard(DOOR, 1, reply, reply_s=0) == [DOOR, DOOR]


@pytest.mark.parametrize(
    ("answer", "outcome"), [("yes", DOOR), ("yes please", DOOR), ("no", "cancelled"), ("not yet", "cancelled")]
)
def test_only_a_yes_confirms(answer, outcome):
    assert heard(DOOR, 1, answer, confirm=[DOOR]) == ["question", outcome]


def test_one_yes_answers_a_whole_breath_and_what_needs_none_is_done_at_once():
    events = heard(f"{FAN} and {LIGHT} and {DOOR}", 1, "yes", confirm=[DOOR, FAN])
    assert events == ["question", LIGHT, "question", FAN, DOOR]


def test_the_answers_are_not_warned_of_as_short(caplog):
    assert heard("yes", confirm=[DOOR]) == []
    assert not caplog.records


@pytest.mark.parametrize("typed", [False, True])
def test_recorded_answers_confirm_in_any_language(tmp_path, write_config, typed):
    def german(text, take=3):
        return text, take, "de"

    def wav(name, samples):
        soundfile.write(path := tmp_path / f"{name}.wav", samples, RATE)
        return path

    entry = f'modes = ["phonological"]\n[[commands]]\nsay = "{DOOR}"' if typed else 'modes = ["command"]\n[[commands]]'
    config = write_config(f'{entry}\nname = "Heizung an"\nconfirm = true\n[speech]\nyes = "jawohl"\nno = "nein"')
    options = ("--config", config, "--state-dir", tmp_path / "state")
    for name in ("heizung an", "jawohl", "nein"):
        takes = [wav(take, spoken(*german(name, take))) for take in range(3)]
        assert "is short" not in cli.auricle("enroll", "--mode", "command", *options, name, *takes).stderr
    request = DOOR if typed else german("heizung an")
    said = scene(german("jawohl"), 3, request, 1, german("nein"), 3, request, 1, german("jawohl"))
    events = cli.auricle("analyze", "--json", *options, wav("said", said)).events
    assert [event.get("reason", event["type"]) for event in events] == ["question", "no", "question", "command"]


def test_recorded_commands_may_be_joined_too(tmp_path):
    mode = CommandMode(Setup(tmp_path))
    for text in (DOOR, LIGHT, WAKE):
        mode.enroll(text, [(f"take {take}", spoken(text, take)) for take in (1, 2, 3)], advise=False)
    options = {"modes": ["command"], "state_dir": tmp_path, "settings": {"speech": {"wake": WAKE}}}
    events = auricle.analyze(scene(f"{WAKE} {DOOR} and {LIGHT}"), **options)
    assert [event.label for event in events] == [WAKE, DOOR, LIGHT]
