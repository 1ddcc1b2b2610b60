"""What leaves the device, and when."""

import numpy as np
import pytest

from auricle.device.assist.satellite import request, service
from auricle.device.assist.satellite.sound import KEPT_S, LEAD_S, REQUEST_S
from tests.cli import until
from tests.happenings import say, shown


def asking(satellite):
    """A client, to which half a second of a request has been sent."""
    client = satellite.connect().subscribe()
    satellite.hear(2)
    satellite.wake(ago_s=0.6)
    client.heard(0.5)
    return client


def sends_no_more(satellite, client):
    until(lambda: not satellite.hub.sending_sound)
    client.settle()
    before = sum(map(len, client.sounds))
    satellite.hear(2)
    client.settle()
    return sum(map(len, client.sounds)) == before


@pytest.mark.parametrize("rate", [8000, 16000, 44100, 48000])
def test_sound_goes_out_at_16_khz_from_the_end_of_the_wake_phrase_with_nothing_lost(start, rate):
    satellite = start()
    client = satellite.connect().subscribe()
    satellite.hear(20, rate)
    client.settle()
    assert (client.requests, satellite.hub.sending_sound) == ([], False)
    satellite.wake(ago_s=3.04)
    satellite.hear(2, rate)
    times = 100 * client.heard(4.8)
    assert client.requests == ["hello computer"]
    assert satellite.hub.status().sending_sound
    np.testing.assert_allclose(times[400:], 16.96 - LEAD_S + np.arange(400, len(times)) / 16000, atol=0.005)


def test_it_stops_when_home_assistant_has_heard_enough_and_plays_the_reply(start, media, tone, speaker):
    client = asking(satellite := start())
    client.tell("STT_VAD_END")
    assert sends_no_more(satellite, client)
    client.reply(media.url_of(tone(0.5)))
    assert until(lambda: client.finished)[0].success
    assert len(speaker.played()) == pytest.approx(24000, abs=10)
    assert (client.stops, satellite.fault()) == ([], "")


def test_home_assistant_cannot_open_the_microphone(start, media, tone):
    client = asking(satellite := start())
    client.tell("INTENT_END", continue_conversation="1")
    client.reply(media.url_of(tone()))
    until(lambda: client.finished)
    assert client.announce(media.url_of(tone()), start_conversation=True)
    for stage in ("RUN_START", "STT_START", "STT_VAD_START"):
        client.tell(stage)
    assert sends_no_more(satellite, client)
    assert len(client.requests) == 1


def test_one_wake_phrase_lets_out_no_more_than_the_limit(start):
    client = asking(satellite := start())
    satellite.hear(2 * REQUEST_S)
    assert until(lambda: client.stops) == [False]
    assert len(client.heard(1)) / 16000 == pytest.approx(REQUEST_S, abs=0.2)
    assert sends_no_more(satellite, client)


def test_the_pause_aborts_a_request_and_refuses_all_else(start, media, tone):
    client = asking(satellite := start())
    satellite.hub.requests.pause_commands(True)
    assert until(lambda: client.stops) == [True]
    client.tell("RUN_END")
    satellite.wake()
    assert sends_no_more(satellite, client)
    assert not client.announce(media.url_of(tone()))
    assert (len(client.requests), media.asked) == (1, [])
    satellite.hub.requests.pause_commands(False)
    satellite.wake(ago_s=1)
    client.heard(0.5, request=1)


def test_a_second_wake_phrase_starts_afresh_and_the_end_of_the_first_does_not_end_it(start, monkeypatch):
    monkeypatch.setattr(request, "ABORT_S", 60)
    client = asking(satellite := start())
    satellite.hear(3)
    satellite.wake(ago_s=1)
    assert until(lambda: client.stops) == [True]
    client.tell("RUN_END")
    satellite.hear(2)
    assert 100 * client.heard(2.5, request=1)[16000] == pytest.approx(5 - LEAD_S, abs=0.005)


def test_a_request_with_words_missing_is_aborted(start):
    client = asking(satellite := start())
    satellite.hear(1, lost_s=0.8)
    assert until(lambda: client.stops) == [True]


def test_a_command_that_acts_here_is_not_left_to_home_assistant_too(start):
    satellite = start('commands = [{ say = "only an event" }, { say = "fan on", run = ["true"] }]')
    client = asking(satellite)
    say(satellite.hub, "only an event")
    satellite.hear(1)
    client.heard(1.4)
    say(satellite.hub, "fan on")
    assert until(lambda: client.stops) == [True]


def test_a_file_asks_nothing_without_act(start):
    client = (satellite := start(act=False)).connect().subscribe()
    satellite.hear(2)
    satellite.wake(ago_s=1)
    assert sends_no_more(satellite, client)
    assert client.requests == []


def test_a_wake_phrase_whose_request_is_no_longer_held_is_told_of(start):
    client = (satellite := start()).connect().subscribe()
    satellite.hear(2 * KEPT_S)
    satellite.wake(ago_s=KEPT_S + 1)
    client.settle()
    assert (client.requests, [one["label"] for one in shown(satellite.hub, "notice")]) == ([], ["late_command"])


def test_a_wake_phrase_with_nobody_connected_is_a_fault_and_is_not_sent_later(start):
    satellite = start()
    satellite.hear(2)
    assert not satellite.fault()
    satellite.wake(ago_s=1)
    assert "Home Assistant is not connected" in satellite.fault()
    client = satellite.connect().subscribe()
    assert sends_no_more(satellite, client)
    assert (client.requests, satellite.fault()) == ([], "")


def test_losing_home_assistant_ends_the_request_and_becomes_a_fault(start, monkeypatch):
    asking(satellite := start()).close()
    until(lambda: not satellite.hub.sending_sound)
    assert not satellite.fault()
    monkeypatch.setattr(service, "ABSENT_S", 0)
    assert "not connected" in until(satellite.fault)


def test_a_broken_pipeline_is_a_fault_until_a_request_gets_through_though_nothing_is_understood(start):
    client = asking(satellite := start())
    client.tell("ERROR", code="stt-provider-missing", message="No speech-to-text provider")
    assert "No speech-to-text provider" in until(satellite.fault)
    satellite.wake(ago_s=1)
    client.heard(0.5, request=1)
    client.tell("ERROR", code="stt-no-text-recognized", message="No text recognized")
    until(lambda: not satellite.fault())


def test_a_refused_request_sends_no_sound(start):
    client = (satellite := start()).connect().subscribe()
    client.accepts = False
    satellite.hear(2)
    satellite.wake(ago_s=1)
    assert "did not take the request" in until(satellite.fault)
    client.settle()
    assert client.sounds == [b""]


def test_an_answer_that_never_comes_is_a_fault(start, monkeypatch):
    monkeypatch.setattr(request, "ANSWER_S", 0.01)
    monkeypatch.setattr(request, "ABORT_S", 0.01)
    client = asking(satellite := start())
    client.tell("STT_END")
    assert "did not answer in time" in until(satellite.fault)
