import os

import numpy as np
import pytest
import soundfile

from auricle.device.cli.common import load_setup
from auricle.device.modes.speech.phonological import PhonologicalMode
from auricle.device.modes.table import SPEECH, build_recognizer
from auricle.dsp import RATE
from auricle.lexicon.errors import UsageError
from auricle.lexicon.recognizer import hear
from tests.cli import auricle
from tests.needs import needs_data
from tests.spoken import needs_espeak, spoken
from training.corpus import clips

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
