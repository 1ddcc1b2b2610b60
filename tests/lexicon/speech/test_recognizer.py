"""The rules that all speech modes share. Tones stand for words here, so that only the rules are on trial."""

from dataclasses import replace

import numpy as np
import pytest

from auricle.dsp import RATE
from auricle.lexicon.events import Notice
from auricle.lexicon.recognizer import hear
from auricle.lexicon.speech.matcher import Hit, Matcher
from auricle.lexicon.speech.recognizer import BestCommandRecognizer, SpeechRecognizer
from auricle.lexicon.speech.settings import SpeechSettings
from auricle.lexicon.speech.spectra import FRAME
from tests.lexicon.speech.tones import PITCHES, WORD_S, Tones, scene


def recognizer(*matchers, **settings):
    return SpeechRecognizer(matchers or [Tones("lamp", "fan", "computer")], SpeechSettings(**settings), classic=True)


def heard(*parts, **settings):
    return [f"{event.type} {event.label}" for event in hear(recognizer(**settings), scene(0.5, *parts))]


def test_a_command_has_its_times_and_comes_within_half_a_second():
    for lead_s in np.arange(0.5, 0.9, 0.02):
        (command,) = recognizer().feed(scene(lead_s, "lamp", 0.5))
        assert (command.start, command.end) == pytest.approx((lead_s, lead_s + WORD_S), abs=0.021)
        assert command.heard - command.end <= 0.5


def test_a_pause_that_is_plainly_quiet_is_not_waited_out_twice():
    """Its last frames end the utterance by their level, while the model still looks ahead."""
    for lead_s in (0.5, 0.52):
        (quiet,) = recognizer().feed(scene(lead_s, "lamp", 0.5))
        assert quiet.heard - quiet.end <= 0.41
        assert not recognizer().feed(scene(lead_s, "lamp", 0.22, "chat", 0.5))


def test_sound_that_can_be_spared_holds_no_event_and_needs_few_blocks():
    sound, listener, events, blocks = scene(0.5, "lamp", 0.6, "fan", 1), recognizer(), [], 0
    while len(sound) >= (spare := listener.spare_samples()):
        assert listener.feed(sound[: spare - 1]) == []
        events, sound, blocks = events + listener.feed(sound[spare - 1 : spare]), sound[spare:], blocks + 1
    assert [event.label for event in events] == ["lamp", "fan"] and blocks < 20


@pytest.mark.parametrize("size", [160, 480, 1000])
def test_a_caller_may_reuse_its_buffer(size):
    sound, buffer, listener, events = scene(0.5, "lamp", 0.6, "fan", 1), np.empty(size, np.float32), recognizer(), []
    for block in sound[: len(sound) // size * size].reshape(-1, size):
        buffer[:] = block
        events += listener.feed(buffer)
        buffer[:] = 0
    assert len(events) == 2 and events == recognizer().feed(sound)


def test_the_end_of_the_stream_gives_the_pending_command():
    assert heard("lamp") == ["command lamp"]


@pytest.mark.parametrize("parts", [("chat", "lamp"), ("lamp", "chat"), ("chat", 0.34, "lamp"), ("lamp", 0.1, "chat")])
def test_a_command_among_other_speech_counts_only_if_the_setting_says_so(parts):
    assert heard(*parts, 1) == []
    assert heard(*parts, 1, in_running_speech=True) == ["command lamp"]


def test_commands_that_stand_apart_all_count():
    assert heard("chat", 0.6, "lamp", 0.6, "fan", 0.6, "lamp") == ["command lamp", "command fan", "command lamp"]


def test_a_far_quieter_voice_just_before_does_not_hide_a_command():
    assert heard(("chat", 0.4, 0.01), 0.34, "lamp") == ["command lamp"]


def test_soon_after_other_speech_a_command_must_be_surer():
    doubtful = Tones("lamp", sureness=0.7)
    doubtful.amid_talk = 0.8
    before = [("chat", 1), ("chat", 3), ("lamp", 1)]
    counts = [len(hear(recognizer(doubtful), scene(0.5, first, pause_s, "lamp"))) for first, pause_s in before]
    assert counts == [0, 1, 2]


def test_a_command_may_hesitate():
    assert heard(("lamp", 0.2), 0.34, ("lamp", 0.2), 1) == ["command lamp"]


def test_one_breath_of_running_speech_gives_one_command():
    assert heard("lamp", "chat", "fan", 1, "fan", in_running_speech=True) == ["command lamp", "command fan"]


@pytest.mark.parametrize("running", [False, True])
def test_one_utterance_gives_one_command_whichever_modes_heard_it(running):
    both = recognizer(Tones("lamp", sureness=0.7), Tones("lamp", mode="phonological"), in_running_speech=running)
    assert [event.mode for event in hear(both, scene(0.5, "lamp", 1))] == ["phonological"]


@pytest.mark.parametrize("running", [False, True])
@pytest.mark.parametrize("pause_s", [0, 0.1, 0.34, 1, 4.5])
def test_the_wake_phrase_opens_a_window(pause_s, running):
    events = heard("fan", 1, "computer", pause_s, "lamp", 6, "fan", wake="computer", in_running_speech=running)
    assert events == ["wake computer", "command lamp"]


def test_the_wake_phrase_in_the_middle_of_talk_opens_nothing():
    assert heard("chat", "computer", "chat", 1, "lamp", wake="computer") == []


@pytest.mark.parametrize("running", [False, True])
def test_events_do_not_depend_on_how_the_stream_is_cut(running):
    samples = scene(0.5, "lamp", 1, "chat", "chat", 0.7, "fan")
    whole = hear(recognizer(in_running_speech=running), samples)
    cut = recognizer(in_running_speech=running)
    pieces = np.split(samples, np.sort(np.random.default_rng(0).integers(len(samples), size=200)))
    assert [event for piece in pieces for event in cut.feed(piece)] + cut.flush() == whole
    assert len(whole) == 2


def test_a_follower_is_shown_every_frame_and_its_events_pass():
    class Counter(Matcher):
        seen = 0

        def follow(self, frames):
            assert frames.start == self.seen
            self.seen = frames.stop
            return []

        def flush(self):
            return [Notice(0, 0, "frames", 1.0, str(self.seen))]

    (notice,) = hear(recognizer(Counter(), wake="computer"), scene(1, "chat", 0.6))
    assert 100 <= int(notice.message) <= 106


@pytest.mark.parametrize(
    ("parts", "label"),
    [
        ((0.5, ("fan", 0.2), 1), "fan"),
        ((0.5, ("fan", 0.2), 1, "lamp", 1, ("fan", 0.3)), "lamp"),
        ((0.5, *["chat", 0.1] * 9, "fan", *["chat", 0.1] * 12), "fan"),
        (("fan",), "fan"),
        ((2,), "lamp"),
        ((0,), "lamp"),
    ],
)
def test_best_names_exactly_one_command_whatever_is_heard(parts, label):
    samples = scene(*parts)
    (command,) = hear(BestCommandRecognizer([Tones("lamp", "fan")], SpeechSettings(), classic=True), samples)
    assert command.label == label
    assert 0 <= command.start <= command.end <= len(samples) / RATE


class Sentences(Matcher):
    """Hears the foreground's tones as words. One word away from a label is a near miss."""

    longest = 150
    labels = ("lamp", "lamp off", "fan off", "computer")

    def match(self, frames, *, inside=False, only=None):
        pitches = np.abs(np.fft.rfft(frames.samples.reshape(-1, FRAME))).argmax(axis=1) * RATE // FRAME
        loud = frames.speech & (frames.level_db > frames.level_db.max() - 6)
        places = {word: np.flatnonzero(loud & (pitches == pitch)) + frames.start for word, pitch in PITCHES.items()}
        words = sorted((word for word in places if len(places[word]) > 8), key=lambda word: places[word][0])
        if not words:
            return None
        words = words[:1] if inside else words
        hit = Hit(
            "phonological", text := " ".join(words), int(places[words[0]][0]), int(places[words[-1]][-1]) + 1, 0.9
        )
        if text in self.labels and only in (None, text):
            return replace(hit, may_continue=text == "lamp")
        return replace(hit, label="fan off", score=0.2, failed_word="off") if text == "fan chat" else None


def sentences(*parts, beneath=None, **settings):
    samples = scene(0.5, *parts, 1.5)
    samples = samples if beneath is None else samples + np.resize(beneath, len(samples))
    return SpeechRecognizer([Sentences()], SpeechSettings(**settings), classic=True, near_misses=True).feed(samples)


@pytest.mark.parametrize("pause_s", [0, 0.3, 0.5, 0.7])
@pytest.mark.parametrize("wake", [(), ("computer",), ("computer", 1)])
def test_a_hesitation_does_not_fire_the_shorter_command(pause_s, wake):
    events = sentences(*wake, "lamp", pause_s, "off", wake="computer" if wake else "")
    assert [event.label for event in events if event.type == "command"] == ["lamp off"]


def test_only_a_command_that_begins_another_waits():
    (short,), (other,) = sentences("lamp"), sentences("fan", "off")
    assert 0.7 < short.heard - short.end < 1
    assert other.heard - other.end <= 0.5


def test_a_waiting_command_is_dropped_if_unknown_words_follow_and_kept_if_a_command_does():
    assert sentences("lamp", 0.5, "chat") == []
    assert [event.label for event in sentences("lamp", 0.6, "fan", "off")] == ["lamp", "fan off"]


def test_a_near_miss_names_its_phrase_and_word_in_an_event_and_in_the_log(caplog):
    with caplog.at_level("INFO"):
        (miss,) = sentences("fan", "chat")
    assert (miss.type, miss.phrase, miss.word) == ("near_miss", "fan off", "off")
    assert caplog.messages == [miss.message]
    assert hear(recognizer(Sentences()), scene(0.5, "fan", "chat", 1.5)) == []


@pytest.mark.parametrize(("gain", "labels"), [(0.04, ["fan off"]), (0.3, [])])
def test_a_command_needs_no_silence_if_the_talk_beneath_it_is_quieter(gain, labels):
    events = sentences(3, "fan", "off", beneath=scene(("chat", 0.2, gain), 0.08))
    assert [event.label for event in events if event.type == "command"] == labels
    assert all(event.heard - event.end <= 0.5 for event in events)
