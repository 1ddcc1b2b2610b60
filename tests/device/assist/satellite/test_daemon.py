"""The satellite in the real daemon, woken by a voice."""

import subprocess
import sys
from contextlib import closing, contextmanager

import numpy as np
import pytest
import soxr

from auricle.common.errors import UsageError
from auricle.device.daemon.checks import budget_mb, check_setup
from auricle.device.modes.table import with_wake_mode
from auricle.dsp import RATE
from tests.cli import Running, auricle, until
from tests.esphome import EsphomeClient
from tests.sounds import crying, room, saved
from tests.spoken import needs_espeak, spoken

ON = 'gpio = "mock"\nweb.address = "off"\nhome_assistant.satellite = "127.0.0.1:0"\n'
WAKE = 'speech.wake = "hello computer"\n'
QUIET = room(2, 3e-4)


@contextmanager
def connected(config):
    with Running("--input", "-", "--config", config) as daemon:
        port = int(daemon.logged("The voice satellite is at").partition("127.0.0.1:")[2].partition(",")[0])
        with closing(EsphomeClient(port)) as client:
            yield daemon, client.subscribe()


def trimmed(samples):
    loud = np.flatnonzero(np.abs(samples) > 0.003)
    return samples[loud[0] : loud[-1]]


def offset_of(part, whole):
    """Where `part` lies in `whole`, which must hold all of it."""
    at = np.correlate(whole, part, "valid").argmax()
    assert np.corrcoef(whole[at : at + len(part)], part)[0, 1] > 0.98
    return at


@needs_espeak
@pytest.mark.parametrize("pause_s", [0.6, 0.02], ids=["apart", "in one breath"])
def test_one_wake_phrase_gives_one_whole_request_and_its_reply(write_config, media, tone, speaker, pause_s):
    talk, phrase = spoken("nobody must hear this"), trimmed(spoken("hello computer"))
    request = trimmed(spoken("turn off the kitchen lights and tell me what the weather will be tomorrow"))
    with connected(write_config(ON + WAKE)) as (daemon, client):
        daemon.play(np.concatenate([QUIET, talk, QUIET, phrase, room(pause_s, 3e-4), request, QUIET]))
        sent = soxr.resample(client.heard(len(request) / RATE + 1.5), 16000, RATE)
        assert offset_of(request[: RATE // 2], sent[: 2 * RATE]) / RATE == pytest.approx(pause_s + 0.1, abs=0.1)
        offset_of(request, sent[: len(request) + RATE])
        daemon.logged("● command")
        client.reply(media.url_of(tone(0.5)))
        assert until(lambda: client.finished)[0].success
        assert speaker.played().std() > 0.2
        assert daemon.wait() == 0
    assert client.requests == ["hello computer"]
    assert [event["type"] for event in daemon.events if event["type"] != "notice"] == ["wake"]


@needs_espeak
def test_its_own_speaker_does_not_wake_it_and_a_cry_is_heard_meanwhile(write_config, media, tone, speaker):
    with connected(write_config(ON + WAKE)) as (daemon, client):
        speaker.hold.touch()
        client.call("media_player_command", 1, media_url=media.url_of(tone(80, 8000)))
        until(lambda: len(speaker.played()))
        daemon.play(np.concatenate([room(30, 3e-4), spoken("hello computer"), QUIET, crying()]))
        daemon.event("cry_started")
        assert daemon.wait() == 0
    assert client.requests == []


@needs_espeak
def test_a_recorded_wake_phrase_may_be_in_any_language_and_in_one_breath_with_the_request(write_config, tmp_path):
    config, phrase = write_config(ON + 'speech.wake = "привет компьютер"'), "привет компьютер"
    takes = [saved(tmp_path / f"{take}.wav", spoken(phrase, take, "ru"), RATE) for take in range(3)]
    auricle("enroll", "--mode", "command", "--config", config, phrase, *takes)
    request = trimmed(spoken("выключи свет на кухне", voice="ru"))
    with connected(config) as (daemon, client):
        daemon.play(np.concatenate([QUIET, trimmed(spoken(phrase, 3, "ru")), room(0.02, 3e-4), request, QUIET]))
        offset_of(request, soxr.resample(client.heard(len(request) / RATE + 1.5), 16000, RATE))
    assert client.requests == [phrase]


@pytest.mark.parametrize(
    ("more", "told"), [("", "set speech.wake"), (WAKE + 'commands = [{ say = "fan on" }]', "add phonological")]
)
def test_settings_with_which_it_could_never_wake_are_refused(hub_with, more, told):
    with pytest.raises(UsageError, match=told):
        check_setup(with_wake_mode(hub_with(ON + more).setup))


def test_the_budget_counts_it_and_a_baby_monitor_with_it_fits_the_default_limit(hub_with):
    key = f'home_assistant.encryption_key = "{"A" * 43}="\ndelivery.notify = ["ntfy://topic"]\n'
    setup = with_wake_mode(hub_with((ON + WAKE + key).replace('web.address = "off"', "")).setup)
    assert {"the voice satellite", "home_assistant.encryption_key", "cry model"} < budget_mb(setup).keys()
    check_setup(setup)


def test_while_it_is_off_nothing_of_it_is_loaded(tmp_path):
    code = "import sys; from auricle.device.cli.main import main\ntry: main()\nfinally: print(*sys.modules)"
    command = [sys.executable, "-c", code, "run", "--input", "-", "--web", "off"]
    loaded = subprocess.run(command, input=bytes(16000), capture_output=True, check=True).stdout.decode().split()
    assert "auricle.device.daemon.services" in loaded
    unwanted = ("auricle.device.assist.satellite", "aioesphomeapi", "zeroconf", "noise", "google.protobuf", "asyncio")
    assert [name for name in loaded if name.startswith(unwanted)] == []
