"""Replies, announcements and timers."""

import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import soxr
from aioesphomeapi import MediaPlayerCommand, MediaPlayerState, VoiceAssistantTimerEventType

from auricle.device.assist.satellite import playback
from auricle.device.assist.satellite.assistant import MAX_WAITING
from auricle.device.assist.satellite.playback import MAX_BYTES, PLAYED_RATE
from auricle.dsp import RATE
from auricle.lexicon.events import Wake
from tests.cli import auricle, until
from tests.esphome import MediaServer
from tests.happenings import shown
from tests.needs import needs_program
from tests.servers import make_certificate
from tests.sounds import room, saved
from tests.spoken import needs_espeak, spoken


def notices(satellite):
    return [notice["message"] for notice in shown(satellite.hub, "notice")]


def timer(client, what):
    kind = VoiceAssistantTimerEventType[f"VOICE_ASSISTANT_TIMER_{what}"]
    client.call("send_voice_assistant_timer_event", kind, "1", "tea", 60, 0, False)


def follow_speaker(client):
    """A function that tells whether the speaker plays."""
    states = []
    client.call("subscribe_states", states.append)
    return lambda: states and states[-1].state == MediaPlayerState.PLAYING


@pytest.mark.parametrize(("form", "rate", "channels"), [("WAV", 8000, 1), ("FLAC", 48000, 2), ("MP3", 24000, 1)])
def test_an_announcement_follows_its_jingle_at_the_chosen_volume(start, media, tone, speaker, form, rate, channels):
    client = start("chime.volume = 0.25").connect().subscribe()
    assert client.announce(media.url_of(tone(2, rate, channels, form)), preannounce_media_id=media.url_of(tone(1)))
    played = speaker.played()
    assert len(played) / PLAYED_RATE == pytest.approx(3, abs=0.1)
    assert np.abs(np.fft.rfft(played[-PLAYED_RATE:])).argmax() == 440
    assert played.std() == pytest.approx(0.25 * 0.8 / 2**0.5, rel=0.05)


@needs_program("ffmpeg")
@pytest.mark.parametrize("form", ["wav", "flac"])
def test_a_stream_that_states_no_length_is_played_whole(tone, form):
    command = ["ffmpeg", "-v", "error", "-i", "-", "-f", form, "-"]
    streamed = subprocess.run(command, input=tone(3), capture_output=True, check=True).stdout
    assert sum(map(len, playback.decode(streamed))) == pytest.approx(3 * PLAYED_RATE, abs=10)


def test_long_sound_is_cut_at_the_limit(tone):
    content = tone(playback.MAX_S + 5, 8000, form="FLAC")
    assert sum(map(len, playback.decode(content))) == pytest.approx(playback.MAX_S * PLAYED_RATE, abs=10)


def test_the_longest_sound_fits_in_the_format_that_is_asked_for(start, tone):
    (entity,), _ = start().connect().call("list_entities_services")
    assert len(entity.supported_formats) == 2
    for asked in entity.supported_formats:
        assert len(tone(playback.MAX_S, asked.sample_rate, asked.num_channels, asked.format.upper())) < MAX_BYTES


def endless(out):
    out.write(b"HTTP/1.1 200 OK\r\n\r\nRIFF")
    while True:
        out.write(bytes(1 << 16))


def dripping(out):
    while not threading.Event().wait(0.01):
        out.write(b"H")


def test_what_cannot_be_played_is_told_of_with_its_cause_and_without_its_url(start, media, tone, speaker, tmp_path):
    (tmp_path / "local.wav").write_bytes(tone())
    moved = f"HTTP/1.1 302 Found\r\nLocation: file://{tmp_path}/local.wav\r\n\r\n".encode()
    causes = {
        f"file://{tmp_path}/local.wav": "not an http or https",
        f"{tmp_path}/local.wav": "not an http or https",
        media.url_of(tone()).replace("http", "ftp"): "not an http or https",
        "http://127.0.0.1:99999/": "not an http or https",
        media.url_of(tone()) + "x": "status 404",
        media.url_of(lambda out: out.write(moved)): "status 302",
        media.url_of(lambda out: out.write(b"HTTP/1.1 200 OK\r\nContent-Length: 999\r\n\r\nRIFF")): "broke off",
        media.url_of(lambda out: out.write(b"HTTP/1.1 200 OK\r\nContent-Length: %d\r\n\r\n" % 10**30)): "broke off",
        media.url_of(endless): "over the limit of 4 MiB",
        media.url_of(b"<html>"): "not WAV, MP3",
        media.url_of(b"RIFF and no more"): "not WAV, MP3",
        media.url_of(tone(form="AIFF")): "not WAV, MP3",
        media.url_of(tone(1, rate=1000)): "not WAV, MP3",
    }
    client = (satellite := start()).connect().subscribe()
    for url, cause in causes.items():
        assert not client.announce(url)
        assert cause in notices(satellite)[-1]
        assert client.announce(media.url_of(tone(0.01)))
    assert len(notices(satellite)) == len(causes)
    assert not any("authSig" in message for message in notices(satellite))
    assert len(speaker.played()) == pytest.approx(len(causes) * 480, rel=0.02)


@needs_program("openssl")
def test_https_is_played_only_from_a_server_that_is_trusted(start, tone, tmp_path, monkeypatch):
    client = (satellite := start()).connect()
    with MediaServer(certificate := make_certificate(tmp_path)) as media:
        assert not client.announce(media.url_of(tone()))
        assert "certificate is not trusted" in notices(satellite)[0]
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate[0]))
        assert client.announce(media.url_of(tone()))


def test_a_server_that_drips_is_given_up(start, media, monkeypatch):
    monkeypatch.setattr(playback, "FETCH_S", 0.2)
    assert not (satellite := start()).connect().announce(media.url_of(dripping))
    assert "did not answer in time" in notices(satellite)[0]


def test_a_missing_speaker_is_told_of_once(start, media, tone):
    client = (satellite := start('chime.speaker = "nowhere"')).connect()
    assert not any(client.announce(media.url_of(tone(seconds))) for seconds in (0.1, 5))
    (told,) = notices(satellite)
    assert 'the speaker "nowhere" is missing' in told


def test_a_hung_speaker_is_given_up(start, media, tone, speaker, monkeypatch):
    monkeypatch.setattr(playback, "PATIENCE_S", 0.05)
    speaker.hold.touch()
    assert not (satellite := start()).connect().announce(media.url_of(tone(0.1)))
    assert "hung" in notices(satellite)[0]


def test_words_heard_while_it_speaks_are_its_own_and_the_pause_silences_it(start, media, tone, speaker):
    client = (satellite := start()).connect().subscribe()
    speaker.hold.touch()
    with ThreadPoolExecutor() as pool:
        announced = pool.submit(client.announce, media.url_of(tone(60, 8000)))
        until(lambda: len(speaker.played()))
        now_s = satellite.hub.stream_now_s()
        assert satellite.hub.own_voice.said(Wake(now_s, now_s + 1, "hello computer", 0.9), wake_window_s=5)
        satellite.hub.requests.pause_commands(True)
        assert not announced.result()


def test_only_a_few_sounds_wait_their_turn(start, media, tone, speaker):
    client = start().connect().subscribe()
    speaker.hold.touch()
    for _ in range(3 * MAX_WAITING):
        client.call("media_player_command", 1, media_url=media.url_of(tone(60, 8000)))
    client.settle()
    speaker.hold.unlink()
    until(lambda: len(media.asked) == 1 + MAX_WAITING)
    assert client.announce(media.url_of(tone(0.01)))
    assert len(media.asked) == 2 + MAX_WAITING


@pytest.mark.parametrize("stopped_by", ["the wake phrase", "Home Assistant"])
def test_a_timer_rings_until_it_is_stopped_and_that_starts_no_request(start, speaker, stopped_by):
    client = (satellite := start()).connect().subscribe()
    is_playing = follow_speaker(client)
    speaker.hold.touch()
    for what in ("STARTED", "UPDATED", "CANCELLED"):
        timer(client, what)
    client.settle()
    assert not is_playing()
    timer(client, "FINISHED")
    until(lambda: speaker.played().any() and is_playing())
    satellite.hear(2)
    if stopped_by == "the wake phrase":
        satellite.wake(ago_s=1)
    else:
        client.call("media_player_command", 1, command=MediaPlayerCommand.STOP)
    until(lambda: not is_playing())
    client.settle()
    assert (client.requests, notices(satellite)) == ([], [])


@needs_espeak
def test_the_ring_is_no_cry_or_alarm_and_masks_no_wake_phrase(tmp_path, write_config):
    quiet = soxr.resample(np.concatenate([room(30, 3e-4), spoken("hello computer"), room(3, 3e-4)]), RATE, PLAYED_RATE)
    ring = np.concatenate(list(playback.ring()))
    assert len(ring) == playback.RING_S * PLAYED_RATE
    quiet[5 * PLAYED_RATE :] += 0.5 * ring[: len(quiet) - 5 * PLAYED_RATE]
    config = write_config(
        'modes = ["cry", "phonological"]\ncry.short_sounds = "all"\nspeech.wake = "hello computer"\n'
        'commands = [{ say = "light the lamp" }]'
    )
    heard = auricle("analyze", "--json", "--config", config, saved(tmp_path / "room.wav", quiet, PLAYED_RATE))
    assert [event["type"] for event in heard.events if event["start"] < 29 or event["type"] == "wake"] == ["wake"]
