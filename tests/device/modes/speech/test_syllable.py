"""The `syllable` mode and the phonetics of `inspect`, through the command line."""

import json

import pytest

from auricle.common.errors import AuricleError, UsageError
from auricle.device.config.schema import CommandEntry, Settings
from auricle.device.config.setup import Setup
from auricle.device.modes.speech.syllable import SyllableMode
from auricle.device.modes.speech.words import listed_words, words_and_phrases
from auricle.lexicon.speech.enrolment import trim_take
from benchmarks.spoken_strings import speakers, word_error
from tests.cli import auricle
from tests.needs import needs_data, needs_program
from tests.sounds import saved
from tests.voices import hiss, in_a_room, pause, spoken, vowel
from training.data.corpus import clips


def texts(*arguments, files):
    events = auricle("analyze", "--mode", "syllable", "--json", *arguments, *files).of_type("text")
    return [" ".join(event["label"] for event in events if event["file"] == str(file)) for file in files]


def enrol(state_dir, label, takes):
    return SyllableMode(Setup(state_dir)).enroll(label, [(f"take {number}", take) for number, take in enumerate(takes)])


def listing(folder, text, encoding="utf-8"):
    (folder / "words.txt").write_bytes(text.encode(encoding))
    return folder / "words.txt"


@needs_data
def test_typed_words_are_written_down_with_nothing_recorded(tmp_path):
    every = clips("phrases", "dev")
    words = listing(tmp_path, "\n".join(sorted({word for clip in every for word in clip.label.split()})))
    files = [saved(tmp_path / f"{number}.wav", clip.samples) for number, clip in enumerate(every[::20])]
    assert word_error([clip.label for clip in every[::20]], texts("--vocabulary", words, files=files)) < 0.25


@needs_data
@pytest.mark.parametrize(("options", "count", "most"), [((), 12, 0.1), (("--classic",), 4, 0.85)])
def test_enrolled_words_are_written_down_with_no_vocabulary(tmp_path, options, count, most):
    enrolled, strings = next(speakers("fsdd"))
    for label, own in enrolled.items():
        enrol(tmp_path, label, [clip.samples for clip in own])
    files = [saved(tmp_path / f"{number}.wav", samples) for number, (_, samples) in enumerate(strings[:count])]
    heard = texts("--state-dir", tmp_path, *options, files=files)
    assert word_error([text for text, _ in strings[:count]], heard) <= most


@needs_program("espeak-ng")
@pytest.mark.parametrize(("listed", "expected"), [(None, ["ma-re", "ca-re"]), ("mare\ncasa\ncare", ["mare", "care"])])
def test_enrolled_syllables_make_a_new_word(tmp_path, listed, expected):
    for label in ("ma-re", "ca-sa"):
        enrol(tmp_path, label, [spoken(label.replace("-", ""), "ro", speed) for speed in (120, 135, 150)])
    files = [saved(tmp_path / f"{word}.wav", spoken(word, "ro", 140)) for word in ("mare", "care")]
    options = ("--vocabulary", listing(tmp_path, listed)) if listed else ()
    assert texts("--state-dir", tmp_path, *options, files=files) == expected


@needs_data
def test_words_trigger_the_command_that_they_spell_and_only_that(tmp_path):
    (tmp_path / "auricle.toml").write_text(
        '[[commands]]\nname = "turn"\nsay = "go {way}"\n[lists]\nway = ["left", "right"]'
    )
    said = [clip for clip in clips("phrases", "dev") if clip.label in ("stop", "go")]
    takes = {
        word: trim_take("", clips("commands", "dev", label=word, source="speech-commands")[1].samples)[0]
        for word in ("go", "left")
    }
    files = [
        saved(tmp_path / "command.wav", in_a_room(pause(0.5), takes["go"], takes["left"], pause(1))),
        *(saved(tmp_path / f"{number}.wav", clip.samples) for number, clip in enumerate(said)),
    ]
    result = auricle("analyze", "--mode", "syllable", "--json", "--config", tmp_path / "auricle.toml", *files)
    assert [(one["file"], one["label"], one["slots"]) for one in result.of_type("command")] == [
        (str(files[0]), "turn", {"way": "left"})
    ]
    assert [word["text"] for word in result.of_type("text")[0]["words"]] == ["go", "left"]


def test_enrolment_warns_of_a_take_with_too_few_vowels_and_refuses_silence(tmp_path):
    (warning,) = enrol(tmp_path, "ba-na-na", [in_a_room(pause(0.3), vowel(700, 1300), pause(0.3))])
    assert "take 0: fewer than 3 vowels" in warning
    with pytest.raises(AuricleError, match="silent"):
        enrol(tmp_path, "hush", [pause(1)])
    assert SyllableMode(Setup(tmp_path)).references().counts() == {"ba-na-na": 1}


def test_commands_bring_their_words_and_the_opposites_of_those():
    commands = (CommandEntry(say="lamp on"), CommandEntry(name="mare"), CommandEntry(name="not enrolled"))
    words, phrases = words_and_phrases(Settings(commands=commands), ["ma-re"])
    assert words == ["ma-re", "lamp", "on", "off"]
    assert [phrase.label for phrase in phrases] == ["lamp on", "mare"]


def test_a_list_reads_the_same_however_it_was_saved_and_may_hold_patterns(tmp_path):
    path = listing(tmp_path, "# birds\r\n  Great   tit \r\n\r\nlamp (on|off)\r\n", "utf-16")
    assert listed_words(Settings(vocabulary=path)) == ["Great tit", "lamp", "on", "off"]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("# none", "lists no words"),
        ("a\n???", "line 2"),
        ("a" * 101, "limit of 100"),
        ("\n".join(map(str, range(5001))), "5,000"),
    ],
    ids=["empty", "no word", "long line", "too many"],
)
def test_a_bad_list_is_refused_with_its_cause(tmp_path, text, complaint):
    with pytest.raises(UsageError, match=complaint):
        SyllableMode(Setup(tmp_path, Settings(vocabulary=listing(tmp_path, text)))).matcher()


def test_inspect_gives_classes_and_vowels_and_draws_them(tmp_path):
    sound = saved(
        tmp_path / "seat.wav", in_a_room(pause(0.3), hiss(0.15), vowel(320, 2250), pause(0.1), hiss(0.04), pause(0.3))
    )
    report = json.loads(auricle("inspect", sound, "--json", "--plot", tmp_path / "seat.png").stdout)
    assert "".join(mark["label"] for mark in report["classes"]).replace("C", "") == "PFWPFP"
    assert [(one["label"], round(one["time"], 1)) for one in report["vowels"]] == [("IY", 0.6)]
    assert report["word"]["final_plosive"]
    assert (tmp_path / "seat.png").stat().st_size > 10_000
