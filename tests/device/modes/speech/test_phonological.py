import os
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from auricle.common.errors import UsageError
from auricle.device.actions.plan import check_actions, due_actions
from auricle.device.cli.common import load_setup
from auricle.device.modes.speech.command import CommandMode
from auricle.device.modes.speech.phonological import PhonologicalMode
from auricle.device.modes.table import SPEECH, build_recognizer
from auricle.dsp import RATE
from auricle.lexicon.events import Command
from auricle.lexicon.recognizer import hear
from tests.cli import auricle
from tests.needs import needs_data
from tests.spoken import needs_espeak, spoken
from training.data.corpus import clips

LIGHTS = """
[lists]
room = ["kitchen", "living room=lounge"]
[[commands]]
name = "light"
say = "turn {state:on|off} [the] {room} light"
"""


@pytest.fixture
def setup_of(tmp_path):
    def make(settings="", lines=None, **options):
        (tmp_path / "auricle.toml").write_text(settings)
        if lines is not None:
            options["vocabulary"] = tmp_path / "phrases.txt"
            options["vocabulary"].write_text("\n".join(lines))
        return load_setup(tmp_path / "auricle.toml", tmp_path / "state", **{"mode": "phonological", **options})

    return make


def events(setup, samples):
    return hear(build_recognizer(setup, SPEECH), samples)


def takes(label, count):
    return [clip.samples for clip in clips("commands", "dev", label=label)[::7][:count]]


def test_with_nothing_typed_the_error_says_what_to_type(setup_of):
    with pytest.raises(UsageError, match=r"--vocabulary.*say ="):
        PhonologicalMode(setup_of(lines=["# only a comment"])).matcher()


def test_an_edited_vocabulary_is_read_again(setup_of):
    setup = setup_of(lines=["open the door"])
    assert PhonologicalMode(setup).matcher().labels == {"open the door"}
    setup.settings.vocabulary.write_text("close the door")
    os.utime(setup.settings.vocabulary, ns=(1, 1))
    assert PhonologicalMode(setup).matcher().labels == {"close the door"}


def test_a_hazard_is_logged_once_however_many_streams_are_heard(setup_of, caplog):
    setup = setup_of(lines=["go"])
    PhonologicalMode(setup).matcher()
    PhonologicalMode(setup).matcher()
    assert caplog.messages == PhonologicalMode(setup).warnings()
    assert len(caplog.messages) == 1


def test_the_budget_grows_with_the_phrases(setup_of):
    few, many = (
        sum(PhonologicalMode(setup_of(lines=[f"go {{n:1..{top}}}"])).budget_mb().values()) for top in (2, 2000)
    )
    assert many > few + 1


@needs_espeak
def test_a_spoken_pattern_gives_its_slots(setup_of):
    (event,) = events(setup_of(LIGHTS), spoken("turn off the living room light"))
    assert (event.label, event.mode, event.slots) == ("light", "phonological", {"state": "off", "room": "lounge"})


@needs_data
def test_most_strangers_are_understood_and_another_phrase_does_nothing(setup_of):
    setup = setup_of(lines=["Smart mirror!", "open the door"])
    heard = [[event.label for event in events(setup, take)] for take in takes("smart mirror", 10)]
    assert heard.count(["Smart mirror!"]) >= 7
    assert not any(events(setup, take) for take in takes("computer", 10))


@needs_data
def test_a_typed_wake_phrase_opens_the_way_for_a_command(setup_of):
    setup = setup_of('speech.wake = "computer"', ["smart mirror"])
    pairs = list(zip(takes("computer", 6), takes("smart mirror", 6), strict=True))
    heard = [[event.type for event in events(setup, np.concatenate(pair))] for pair in pairs]
    assert heard.count(["wake", "command"]) >= 3
    assert not any(events(setup, command) for _, command in pairs)


@needs_data
@pytest.mark.parametrize("options", [[], ["--classic"]], ids=["direct", "classic"])
def test_the_command_line_names_the_closest_phrase_and_shows_why(tmp_path, options):
    soundfile.write(tmp_path / "said.wav", takes("smart mirror", 1)[0], RATE)
    (tmp_path / "phrases.txt").write_text("smart mirror\r\n", encoding="utf-16")
    common = ["said.wav", "--mode", "phonological", "--vocabulary", "phrases.txt", "--json", *options]
    (event,) = auricle("analyze", "--best", *common, cwd=tmp_path).events
    (report,) = auricle("inspect", "--plot", "said.png", *common, cwd=tmp_path).events
    utterance = max(report["utterances"], key=lambda one: one["score"])
    assert event["label"] == utterance["label"] == "smart mirror"
    assert {zone["stable"] for zone in utterance["zones"]} == {True, False}
    assert (tmp_path / "said.png").stat().st_size > 20_000


def test_phrases_shows_each_expansion_with_its_sounds_and_the_hazards(tmp_path):
    (tmp_path / "auricle.toml").write_text(LIGHTS)
    shown = auricle("phrases", "--json", "--config", tmp_path / "auricle.toml")
    assert len(shown.events) == 8
    assert shown.events[0]["words"][0] == {"word": "turn", "phones": ["T ER1 N"], "source": "cmudict"}
    assert shown.events[-1]["slots"] == {"state": "off", "room": "lounge"}
    tried = auricle("phrases", "(red|bed) light", "go")
    assert "R EH1 D" in tried.stdout
    assert "too short" in tried.stderr


VOICES = ("en-us", "en-gb", "en-us+f3", "en-us+m3")
DIAL = "dial " + " ".join(f"{{d{at}:0..9}}" for at in range(7))


def said_by_all(setup, text):
    return [[event.record() for event in events(setup, spoken(text, voice=voice))] for voice in VOICES]


@needs_espeak
@pytest.mark.parametrize(
    ("typed", "right", "wrong"),
    [
        ("turn (on|off) the kettle", "turn on the kettle", ["turn down the kettle", "turn on the candle"]),
        ("open the garage door", "open the garage door", ["open the garden door", "close the garage door"]),
        ("wait for {m:1..9} hours", "wait for seven hours", ["wait for seventeen hours", "wait for twenty two hours"]),
    ],
)
def test_a_request_one_word_away_does_nothing(setup_of, typed, right, wrong):
    setup = setup_of(lines=[typed])
    assert [record["phrase"] for heard in said_by_all(setup, right) for record in heard].count(right) >= 3
    assert sum(len(heard) for text in wrong for heard in said_by_all(setup, text)) <= 1


@needs_espeak
@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ("open the garage door", "please open the garage door"),
        ("open the garage door", "open the, um, garage door please"),
        ("start the DIY lamp", "start the D I Y lamp"),
        ("read the NO2 level", "read the N O two level"),
        ("good morning at 11:00", "good morning at eleven o'clock"),
        ("order 7 kg of flour", "order seven kilograms of flour"),
    ],
)
def test_people_are_taken_as_they_speak_and_type(setup_of, typed, said):
    heard = said_by_all(setup_of(lines=[typed]), said)
    assert [[record["label"] for record in records] for records in heard].count([typed]) >= 3


@needs_espeak
def test_the_daemon_shows_a_near_miss_with_the_word_that_failed(setup_of):
    setup = replace(setup_of(lines=["turn on the heater"]), daemon=True)
    misses = [record for heard in said_by_all(setup, "turn off the heater") for record in heard]
    assert len(misses) >= 3
    assert {(one["type"], one["phrase"], one["word"]) for one in misses} == {("near_miss", "turn on the heater", "on")}


@needs_espeak
def test_a_take_cannot_be_enrolled_for_a_pattern_with_slots_and_a_stored_one_does_nothing(setup_of, caplog):
    setup, said = setup_of(LIGHTS, mode="command,phonological"), spoken("turn off the living room light")
    with pytest.raises(UsageError, match="has slots"):
        CommandMode(setup).enroll("Light", [("take", said)])
    CommandMode(setup).references().add("light", [said])
    (event,) = events(setup, said)
    assert (event.mode, event.slots) == ("phonological", {"state": "off", "room": "lounge"})
    assert 'The takes of "light" are not listened for' in caplog.text


def test_phrases_gives_the_count_and_a_sample_of_what_is_too_large_to_list():
    shown = auricle("phrases", DIAL)
    assert "10,000,000 phrases, such as" in shown.stdout
    assert len(shown.stdout.splitlines()) < 50


def test_the_actions_of_a_pattern_too_large_to_list_are_checked(setup_of):
    settings = f'[relays.hall]\npin = 5\nmax_on_s = 5\n[[commands]]\nsay = "{DIAL} in {{room:hall|attic}}"\n'
    with pytest.raises(UsageError, match='"attic" is not a name under'):
        check_actions(setup_of(settings + 'relay = "{room}"\ndo = "on"').settings)


@needs_espeak
def test_a_language_that_is_too_weak_is_warned_of(setup_of):
    (warning,) = PhonologicalMode(setup_of('phonological.language = "fr"', ["allume la cuisine"])).warnings()
    assert "auricle enroll --mode command" in warning


def test_a_command_with_no_words_fills_no_slot_and_runs_nothing(hub_with):
    hub = hub_with('[[commands]]\nname = "go"\nsay = "go [to {room:hall|attic}]"\nrun = ["echo", "{room}"]')
    hub.publish(Command(0.0, 0.0, "go", 1.0))
    hub.publish(Command(0.0, 0.0, "go", 1.0, "phonological", phrase="go"))
    recorded, typed = (record for record in hub.shown if record["type"] == "command")
    assert due_actions(hub, recorded) == []
    (action,) = due_actions(hub, typed)
    assert action.run == ("echo", "")
