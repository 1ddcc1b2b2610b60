from auricle.device.bus.own_voice import OwnVoice
from auricle.lexicon.events import Command, Wake


def ignored(*events):
    """Which events count as the speaker's, if it played from 10 s to 12 s."""
    voice = OwnVoice(iter((10.0, 12.0)).__next__)
    with voice.speaking():
        pass
    return [voice.said(event, wake_window_s=5) for event in events]


def test_words_that_overlap_the_speaker_or_its_echo_are_ignored():
    spans = (8, 9.9), (9, 10.5), (10.5, 11.5), (12.2, 13), (12.4, 13)
    assert ignored(*(Command(*span, "lamp", 1) for span in spans)) == [False, True, True, True, False]


def test_words_are_ignored_while_it_still_plays():
    voice = OwnVoice(lambda: 10.0)
    with voice.speaking():
        assert voice.said(Command(20, 21, "lamp", 1), wake_window_s=5)


def test_the_wake_phrase_from_the_speaker_opens_no_window():
    own, command = Wake(11, 12, "computer", 1), Command(15, 16, "lamp", 1)
    assert ignored(own, command) == [True, True]
    assert ignored(own, Wake(13, 14, "computer", 1), command) == [True, False, False]


def test_the_speaker_may_ask_between_a_command_and_its_yes_but_may_not_answer():
    assert ignored(*(Command(8, end, "heater", 1, confirmed=True) for end in (14, 12))) == [False, True]
