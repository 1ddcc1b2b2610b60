import numpy as np
import pytest
import soundfile

from auricle.common.errors import AuricleError, DamagedError, UsageError
from auricle.device.config.load import load_settings
from auricle.device.config.setup import Setup
from auricle.device.modes.speech.command import CommandMode
from auricle.device.modes.table import SPEECH, build_recognizer
from auricle.dsp import RATE
from auricle.lexicon.recognizer import hear
from tests.cli import auricle
from tests.needs import needs_data
from tests.spoken import needs_espeak, spoken
from training.data.corpus import clips


class Home:
    def __init__(self, folder):
        self.folder = folder

    def setup(self, *, best=False, daemon=False, **settings):
        return Setup(self.folder, load_settings(None, {"modes": ["command"], **settings}), best=best, daemon=daemon)

    def enroll(self, label, takes=None, **settings):
        takes = [spoken(label, take) for take in range(3)] if takes is None else takes
        named = [(f"take {number}", take) for number, take in enumerate(takes, 1)]
        return "\n".join(CommandMode(self.setup(**settings)).enroll(label, named))

    def recognizer(self, **settings):
        return build_recognizer(self.setup(**settings), SPEECH)

    def hears(self, *sounds, **settings):
        return [event.label for event in hear(self.recognizer(**settings), np.concatenate(sounds))]


@pytest.fixture
def home(tmp_path):
    return Home(tmp_path / "state")


def digits(label):
    return [clip.samples for clip in clips("commands", "dev", speaker="jackson", label=label)]


@needs_data
@pytest.mark.parametrize(
    ("settings", "least"), [({}, 14), ({"classic": True}, 14), ({"command": {"matcher": "sra"}}, 9)]
)
def test_each_matcher_tells_one_speakers_digits_apart(home, settings, least):
    labels = ("one", "six", "seven")
    for label in labels:
        home.enroll(label, digits(label)[:3], **settings)
    right = [home.hears(take, best=True, **settings) == [label] for label in labels for take in digits(label)[3:8]]
    assert sum(right) >= least


@needs_data
def test_talk_is_ignored_and_a_command_in_a_pause_of_it_is_not(home):
    home.enroll("seven", digits("seven")[:3])
    talk = [clip.samples for clip in clips("speech", "dev")[:6]]
    assert home.hears(*talk[:3], np.pad(digits("seven")[3], RATE), *talk[3:]) == ["seven"]


@needs_espeak
@pytest.mark.parametrize(
    ("enrolled", "near"),
    [("lamp on", "lamp off"), ("lamp off", "lamp on"), ("turn the kitchen light on", "turn the kitchen light off")],
)
def test_a_near_miss_does_nothing(home, enrolled, near):
    home.enroll(enrolled)
    assert home.hears(spoken(enrolled, 3), spoken(enrolled, 4)) == [enrolled] * 2
    assert home.hears(spoken(near, 0), spoken(near, 3), spoken("lamp")) == []


@needs_espeak
def test_a_command_inside_a_sentence_counts_only_with_the_setting(home):
    home.enroll("open the window")
    sentence = spoken("I wonder whether you could open the window for me this evening", 3)
    assert home.hears(sentence) == []
    assert home.hears(spoken("open the window later today", 3)) == []
    assert home.hears(sentence, speech={"in_running_speech": True}) == ["open the window"]


@needs_espeak
@pytest.mark.parametrize("recorded", [True, False])
def test_a_command_needs_the_wake_phrase_whether_that_is_recorded_or_typed(home, recorded):
    home.enroll("open the window")
    if recorded:
        home.enroll("smart mirror")
    order, speech = spoken("open the window", 3), {"wake": "smart mirror"}
    assert home.hears(order, spoken("smart mirror", 3), order, speech=speech) == ["smart mirror", "open the window"]
    assert home.hears(spoken("smart mirror, open the window", 3), speech=speech) == ["smart mirror", "open the window"]


@needs_espeak
def test_takes_enrolled_one_at_a_time_or_together_are_the_same(home, tmp_path):
    other = Home(tmp_path / "other")
    assert other.enroll("open the window") == ""
    for take in range(3):
        assert home.enroll("open the window", [spoken("open the window", take)]) == ""
    sound = spoken("open the window", 3)
    assert hear(home.recognizer(), sound) == hear(other.recognizer(), sound) != []


@needs_espeak
def test_enrolment_warns_of_silent_clipped_odd_and_repeated_takes(home):
    good = [spoken("open the window", take) for take in range(4)]
    takes = [good[0], np.zeros(RATE, np.float32), (20 * good[1]).clip(-1, 1), spoken("seventy six"), good[2], good[0]]
    warnings = home.enroll("open the window", takes)
    for expected in ("take 2: left out, as it is silent", "take 3: clipped", "take 4: odd", "take 6: left out"):
        assert expected in warnings
    assert "take 1" not in warnings
    assert "take 5" not in warnings
    assert CommandMode(home.setup()).references().counts() == {"open the window": 4}


@needs_espeak
def test_enrolment_warns_of_commands_that_sound_alike_or_are_short(home):
    home.enroll("write a letter")
    assert 'sounds like "write a letter"' in home.enroll("right a letter", [spoken("right a letter", 3)])
    assert "wake phrase" in home.enroll("on")
    assert "wake phrase" not in home.enroll("off", speech={"wake": "computer"})


@pytest.mark.parametrize("take", [np.zeros(0), np.zeros(RATE), 0.01 * np.random.default_rng(0).standard_normal(RATE)])
def test_nothing_is_stored_from_takes_with_no_speech(home, take):
    with pytest.raises(AuricleError, match="take 1: left out, as it is silent"):
        home.enroll("lamp", [take.astype(np.float32)])
    assert CommandMode(home.setup()).references().counts() == {}


def test_listening_for_nothing_is_an_error_but_a_daemon_waits_and_says_so(home):
    with pytest.raises(UsageError, match="auricle enroll"):
        home.recognizer()
    assert [event.type for event in hear(home.recognizer(daemon=True), np.zeros(80, np.float32))] == ["notice"]


@needs_espeak
def test_a_daemon_takes_up_new_and_removed_commands(home):
    home.enroll("close the door")
    recognizer, sound = home.recognizer(daemon=True), np.pad(spoken("open the window", 3), (0, RATE // 2))
    assert recognizer.feed(sound) == []
    home.enroll("open the window")
    recognizer.refresh()
    assert [event.label for event in recognizer.feed(sound)] == ["open the window"]
    CommandMode(home.setup()).references().remove("open the window")
    recognizer.refresh()
    assert recognizer.feed(sound) == []


@needs_espeak
def test_a_daemon_sets_a_damaged_bank_aside_and_recovers_at_the_next_enrolment(home):
    home.enroll("close the door")
    path, nothing = CommandMode(home.setup()).references().path, np.zeros(0, np.float32)
    damaged = path.read_bytes()[:500]
    path.write_bytes(damaged)
    with pytest.raises(DamagedError, match=r"takes\.zip"):
        home.recognizer()
    recognizer = home.recognizer(daemon=True)
    recognizer.refresh()
    assert [event.type for event in recognizer.feed(nothing)] == ["fault"]
    assert path.with_name("takes.zip.damaged-1").read_bytes() == damaged
    home.enroll("close the door")
    recognizer.refresh()
    assert [event.type for event in recognizer.feed(nothing)] == ["recovered"]


@needs_espeak
def test_from_the_command_line_a_russian_command_is_enrolled_moved_and_heard(tmp_path):
    files = [tmp_path / f"{take}.wav" for take in range(5)]
    for take, file in enumerate(files):
        soundfile.write(file, spoken("включи свет" if take < 4 else "доброе утро", take, "ru"), RATE)
    here, there = (("--mode", "command", "--state-dir", tmp_path / name) for name in ("here", "there"))
    auricle("enroll", *here, "включи свет", *files[:3])
    auricle("references", *here, "export", tmp_path / "commands.zip")
    auricle("references", *there, "import", tmp_path / "commands.zip")
    events = auricle("analyze", *there, "--json", *files[3:]).events
    assert [(event["label"], event["file"]) for event in events] == [("включи свет", str(files[3]))]
    assert len(auricle("analyze", *there, "--json", "--best", *files[3:]).events) == 2


@needs_data
def test_more_tolerance_accepts_more_of_a_strangers_takes(home):
    home.enroll("seven", digits("seven")[:3])
    takes = [clip.samples for clip in clips("commands", "dev", source="speech-commands", label="seven")[:20]]
    accepted = [sum(len(home.hears(take, command={"tolerance": it})) for take in takes) for it in (0.5, 1, 1.5)]
    assert accepted[0] < accepted[1] <= accepted[2]
