import sys
from contextlib import closing
from types import SimpleNamespace
from unittest.mock import MagicMock

import pytest
from gpiozero.pins.local import LocalPiFactory

from auricle.common.errors import AuricleError, UsageError
from auricle.device.audio.stream import Block
from auricle.device.config.load import load_settings
from auricle.device.config.schema import RelaySettings
from auricle.device.gpio import pins
from auricle.device.gpio.lights import LightService
from auricle.device.gpio.relay import Relay
from auricle.device.gpio.wiring import check_wiring, used_lights
from auricle.dsp import RATE
from auricle.lexicon.events import Command, CryEnded, CryNeed, CryStarted, Question
from tests.sounds import room


def test_the_leds_follow_the_episode_the_need_commands_and_faults(hub_with):
    hub = hub_with('modes = ["cry", "command"]\nlights.tired = 21')

    def lit_after(step, *arguments):
        step(*arguments)
        return {name for name, pin in used_lights(hub.setup.settings).items() if pins.open_pins("mock").pin(pin).state}

    with closing(LightService(hub)):
        hub.listening, second = True, Block(room(1), room(1), RATE)
        assert lit_after(hub.hear, second) == {"listening"}
        assert lit_after(hub.publish, CryStarted(0, 1, "cry", 1)) == {"listening", "crying"}
        assert lit_after(hub.publish, CryNeed(0, 1, "tired", 1)) == {"listening", "crying", "tired"}
        assert lit_after(hub.publish, CryNeed(0, 1, "unsure", 1)) == {"listening", "crying"}
        assert lit_after(hub.publish, CryEnded(0, 1, "tired", 1)) == {"listening"}
        assert lit_after(hub.publish, Command(0, 1, "lamp on", 1)) == {"listening", "command"}
        assert lit_after(hub.hear, second) == {"listening"}
        hub.muted_until = "soon"
        assert {bool(lit_after(hub.hear, second)) for _ in range(4)} == {True, False}
        hub.listening = False
        assert lit_after(hub.fault, "microphone", "unplugged") == {"fault"}


def test_the_command_led_blinks_for_a_question_and_stays_lit_while_sound_is_sent(hub_with):
    hub = hub_with('modes = ["phonological"]')

    def levels():
        """What the LED does over two seconds."""
        block = Block(room(0.08), room(0.08), RATE)
        return {hub.hear(block) or service.levels()["command"] for _ in range(25)}

    with closing(LightService(hub)) as service:
        hub.listening = True
        hub.publish(Question(0, 0, "question", 1, "heater", 5))
        hub.set_readings({"answer_within_s": 4})
        assert levels() == levels() == {True, False}
        hub.set_readings({})
        assert levels() == {False}
        hub.sending_sound = True
        assert levels() == {True}


def test_two_uses_of_one_pin_are_refused_but_an_unused_led_frees_its_pin(write_config):
    relay = "relays.lamp = {pin = 23, max_on_s = 5}"
    with pytest.raises(UsageError, match=r"lights\.crying and relays\.lamp\.pin both use pin 23"):
        check_wiring(load_settings(write_config(relay)))
    check_wiring(load_settings(write_config(relay), {"modes": ["command"]}))


def test_on_a_pi_pins_that_cannot_be_opened_never_become_mock_ones(tmp_path, monkeypatch):
    (tmp_path / "model").write_bytes(b"Raspberry Pi Zero 2 W Rev 1.0\0")
    monkeypatch.setattr(pins, "BOARD", tmp_path / "model")
    monkeypatch.delenv("GPIOZERO_PIN_FACTORY", raising=False)
    monkeypatch.setitem(sys.modules, "lgpio", None)
    with pytest.raises(AuricleError, match=r"lgpio.*pip install"):
        pins.open_pins("auto")


@pytest.fixture
def chip(monkeypatch):
    """gpiozero's real lgpio pins over a stand-in for the C library, which notes each level that it is told to drive."""
    lgpio, driven = MagicMock(), []
    lgpio.gpio_claim_output = lgpio.gpio_write = lambda handle, number, level=0: driven.append(int(level))
    lgpio.gpio_claim_input = lambda *_: driven.append("floating")
    lgpio.gpio_get_mode = lambda *_: 2
    lgpio.gpio_read = lambda *_: driven[-1]
    monkeypatch.setitem(sys.modules, "lgpio", lgpio)
    monkeypatch.setattr(LocalPiFactory, "_get_revision", lambda _: 0x902120)
    from auricle.device.gpio.lgpio_pins import SteadyFactory

    with closing(SteadyFactory(0)) as factory:
        yield SimpleNamespace(pins=factory, driven=driven)
    del sys.modules["auricle.device.gpio.lgpio_pins"], sys.modules["gpiozero.pins.lgpio"]


def test_an_active_low_relay_is_never_driven_low_at_start_nor_left_floating_at_exit(chip):
    relay = Relay("heater", RelaySettings(17, active_low=True, max_on_s=60.0), chip.pins)
    assert chip.driven == ["floating", 1]
    relay.move("on", 0.0)
    relay.close()
    assert (chip.driven[2], set(chip.driven[3:])) == (0, {1})
