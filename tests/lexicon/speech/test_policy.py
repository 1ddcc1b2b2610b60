"""Waking, asking and answering. Tones stand for words here."""

import numpy as np
import pytest

from auricle.dsp import RATE
from auricle.lexicon.recognizer import hear
from auricle.lexicon.speech.recognizer import SpeechRecognizer
from auricle.lexicon.speech.settings import SpeechSettings
from tests.lexicon.speech.tones import Tones, scene

ASKS = {"fan": "starts the fan"}


class Watched(Tones):
    """Notes the labels that it was asked for. None is all of them."""

    def __init__(self, *labels, on_request=False):
        super().__init__(*labels)
        self.asked, self.on_request = [], on_request

    def match(self, frames, *, inside=False, only=None):
        self.asked.append(only)
        return super().match(frames, inside=inside, only=only)


def recognizer(**settings):
    matchers = [Watched("lamp", "fan"), Watched("computer"), Watched("yes", "no", on_request=True)]
    return SpeechRecognizer(matchers, SpeechSettings(**settings), ASKS, classic=True)


def told(events):
    return [getattr(event, "reason", event.label) for event in events]


def heard(*parts, **settings):
    return told(hear(recognizer(**settings), scene(0.5, *parts, 1)))


@pytest.mark.parametrize("running", [False, True])
@pytest.mark.parametrize(
    ("parts", "events"),
    [
        (("fan", 1, "yes"), ["question", "fan"]),
        (("fan", 4.8, "yes"), ["question", "fan"]),
        (("fan", 5.2, "yes"), ["question", "no_answer"]),
        (("fan",), ["question", "no_answer"]),
        (("fan", 1, "no", 1, "yes"), ["question", "no"]),
        (("fan", 1, "lamp", 1, "yes"), ["question", "other_command", "lamp"]),
        (("fan", 1, "yes", 1, "yes"), ["question", "fan"]),
        (("fan", 4, "fan", 4, "yes"), ["question", "question", "fan"]),
        (("fan", 1, "chat", 1, "yes"), ["question", "fan"]),
        (("fan", 1, "chat", "yes", "chat"), ["question", "no_answer"]),
        (("yes", 1, "fan"), ["question", "no_answer"]),
    ],
)
def test_a_command_that_asks_first_acts_only_on_a_yes_in_time(parts, events, running):
    assert heard(*parts, in_running_speech=running) == events


def test_a_confirmed_command_ends_with_its_answer_so_that_it_is_not_late():
    question, command = recognizer().feed(scene(0.5, "fan", 4.5, "yes", 1))
    assert (question.command, question.within_s) == ("fan", 5)
    assert (command.start, command.end, command.confirmed) == (0.5, pytest.approx(5.8, abs=0.03), True)


@pytest.mark.parametrize("meanwhile", [10, ("chat", 10)])
def test_an_open_question_is_in_the_readings_and_ends_by_itself_in_silence_or_in_talk(meanwhile):
    listener = recognizer()
    listener.feed(scene(0.5, "fan", 1))
    assert listener.readings()["answer_within_s"] == pytest.approx(4.2, abs=0.3)
    (cancelled,) = listener.feed(scene(meanwhile))
    assert (cancelled.command, cancelled.reason) == ("fan", "no_answer") and 5.9 < cancelled.end < 8
    assert "answer_within_s" not in listener.readings()


@pytest.mark.parametrize(("asks", "events"), [(ASKS, ["fan"]), ({"fan": "other"}, ["settings"]), ({}, ["settings"])])
def test_a_question_outlasts_a_reload_unless_its_command_has_changed(asks, events):
    listener = recognizer()
    listener.feed(scene(0.5, "fan", 1))
    listener.retune(listener.matchers, SpeechSettings(wake_window_s=9), asks)
    assert told(hear(listener, scene("yes", 1))) == events


def test_a_recorded_answer_is_no_command():
    listener = SpeechRecognizer([Tones("fan", "yes", "no")], SpeechSettings(), ASKS, classic=True)
    assert told(hear(listener, scene(0.5, "yes", 1, "no", 1, "fan", 1, "yes"))) == ["question", "fan"]


@pytest.mark.parametrize("again", [(), ("computer",), ("computer", 1)])
def test_an_answer_needs_no_wake_phrase_and_may_have_one(again):
    events = heard("computer", "fan", 1, *again, "yes", 1, "lamp", wake="computer")
    assert events == ["computer", "question", *again[:1], "fan"]


@pytest.mark.parametrize("running", [False, True])
def test_the_wake_phrase_allows_one_request_unless_it_is_to_stay_awake(running):
    parts, settings = ("computer", 0.5, "lamp", 0.8, "lamp"), {"wake": "computer", "in_running_speech": running}
    assert heard(*parts, **settings) == ["computer", "lamp"]
    assert heard(*parts, **settings, stay_awake=True) == ["computer", "lamp", "lamp"]
    assert heard(*parts[:3], 0.8, *parts[:3], **settings) == ["computer", "lamp"] * 2


@pytest.mark.parametrize("running", [False, True])
def test_asleep_nothing_is_asked_for_but_the_wake_phrase(running):
    listener = recognizer(wake="computer", in_running_speech=running)
    assert hear(listener, scene(0.5, "lamp", 1, "chat", "fan", 0.5, "yes", ("chat", 4), 1)) == []
    assert [bool(matcher.asked) for matcher in listener.matchers] == [False, True, False]


@pytest.mark.parametrize("before", [(), ("chat", 0.5)])
def test_the_wake_phrase_is_told_while_a_long_request_goes_on(before):
    listener, sound = recognizer(wake="computer"), scene(0.5, *before, "computer", *[("chat", 0.3), 0.06] * 30)
    ends_s = len(scene(0.5, *before, "computer")) / RATE
    blocks = enumerate(np.split(sound, range(640, len(sound), 640)), 1)
    ((told_s, wake),) = [(0.08 * at, event) for at, block in blocks for event in listener.feed(block)]
    assert wake.end == pytest.approx(ends_s, abs=0.021) and told_s - ends_s < 0.8
    assert listener.flush() == []


def test_the_wake_phrase_may_be_said_again_with_the_command():
    assert heard("computer", 0.5, "computer", "lamp", wake="computer") == ["computer", "computer", "lamp"]


def test_yes_and_no_must_differ():
    with pytest.raises(ValueError, match="two different words"):
        SpeechSettings(yes="No")
