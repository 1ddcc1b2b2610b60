"""The whole daemon on real PyAudio."""

import numpy as np
import pytest

from auricle.device.bus.control import ask
from auricle.dsp import RATE
from tests.cli import Running, auricle, until
from tests.device.daemon.test_failures import patched
from tests.needs import needs_data, needs_virtual_mic
from tests.sounds import crying, room
from tests.virtual_mic import VirtualMic
from training.data.corpus import clips
from training.data.mixing import loudest_rms, over_noise

pytestmark = needs_virtual_mic


@pytest.fixture
def nursery(tmp_path):
    return ("--input", "nursery", "--web", "off", "--state-dir", tmp_path / "state")


@needs_data
def test_a_real_cry_takes_the_pin_high(tmp_path, nursery):
    mic = VirtualMic(tmp_path, np.concatenate([clip.samples for clip in clips("cries", "dev", label="cry")[:3]]))
    with Running(*nursery, env=mic.env) as daemon:
        daemon.event("cry_started")
        until(lambda: ask(nursery[-1], "lights")["crying"])
        assert not ask(nursery[-1], "lights")["fault"]


@needs_data
def test_over_a_real_lullaby_a_cry_and_a_smoke_alarm_are_told_and_nothing_before(tmp_path, nursery):
    cry, alarm = clips("homes", "dev", label="cry")[3].samples, clips("nursery", "dev", label="alarm")[1].samples
    sounds = np.concatenate([np.zeros(6 * RATE), *(0.1 * each / loudest_rms(each) for each in (cry, alarm))])
    lullaby = clips("nursery", "dev", origin="Dream.mp3")[0].samples[10 * RATE :][: len(sounds)]
    with Running(*nursery, env=VirtualMic(tmp_path, over_noise(sounds, lullaby, snr_db=10)).env) as daemon:
        assert daemon.event("cry_started")["end"] > 5
        assert daemon.event("alarm_sound")["label"] == "smoke"


@needs_data
def test_a_word_enrolled_through_the_running_daemon_switches_a_relay(tmp_path, nursery, write_config):
    first = clips("commands", "dev", source="fsdd", label="seven")[0]
    takes = [clip.samples for clip in clips("commands", "dev", speaker=first.speaker, label="seven")[:5]]
    spoken = np.concatenate([np.pad(take, (RATE, RATE // 2)) for take in takes])
    mic = VirtualMic(tmp_path, spoken + room(len(spoken) / RATE, level=0.0005))
    config = write_config(
        'modes = ["command"]\nrelays.lamp = {pin = 17, max_on_s = 60}\n'
        'commands = [{name = "seven", relay = "lamp", do = "on"}]'
    )
    with Running(*nursery, "--config", config, env=mic.env) as daemon:
        daemon.logged("● listening")
        assert ask(nursery[-1], "status")["relays"] == {"lamp": False}
        assert "Take 3 of 3" in auricle("enroll", "seven", "--config", config, *nursery[-2:]).stderr
        daemon.event("command", "seven")
        daemon.logged("Relay lamp is on")
        daemon.process.terminate()
        daemon.logged("Relay lamp is off")


@pytest.mark.parametrize("mishap", ["gone", "frozen"])
def test_a_microphone_that_fails_at_boot_or_later_is_a_fault_until_it_is_back(tmp_path, nursery, mishap):
    mic = VirtualMic(tmp_path, room(5))
    switch, seen = getattr(mic, mishap), 0
    switch.touch()
    with Running(*nursery, env=mic.env) as daemon:
        for _ in range(2):
            switch.touch()
            assert '"nursery"' in daemon.event("fault", "microphone", after=seen)["message"]
            assert not ask(nursery[-1], "status")["listening"]
            switch.unlink()
            seen = daemon.event("recovered", "microphone", after=seen)["id"]
        switch.touch()
        daemon.process.terminate()
        assert daemon.wait() == 0


def test_a_starved_daemon_drops_and_counts_sound_and_still_alerts(tmp_path, nursery, write_config):
    starve = (
        "import time; from auricle.device.modes.runner import Runner; feed = Runner.feed\n"
        "Runner.feed = lambda self, block, at_s: time.sleep(1.5 * block.seconds) or feed(self, block, at_s)"
    )
    mic = VirtualMic(tmp_path, crying(cry_s=20))
    with Running(
        *nursery, "--config", write_config("audio.backlog_s = 1"), env=mic.env, command=patched(starve)
    ) as daemon:
        daemon.event("fault", "overload")
        daemon.event("cry_started")
        assert ask(nursery[-1], "status")["dropped_s"] > 1
