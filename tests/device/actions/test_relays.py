import os
from contextlib import ExitStack, closing

import pytest

from auricle.common.errors import UsageError
from auricle.device.actions.plan import check_actions
from auricle.device.actions.relays import RelayService
from auricle.device.actions.safety import switch_off
from auricle.device.config.load import load_settings
from auricle.device.config.setup import Setup
from auricle.device.gpio.pins import open_pins
from auricle.lexicon.events import Command
from tests.cli import auricle, until

SETTINGS = """
lists.room = ["heater", "lamp"]
lists.state = ["on", "off"]
relays.heater = {pin = 17, max_on_s = 600}
relays.lamp = {pin = 27, max_on_s = "unlimited", active_low = true}
commands = [
    {name = "switch", say = "{room} {state}", relay = "{room}", do = "{state}"},
    {name = "Вспышка", relay = "heater", do = "pulse", pulse_s = 100},
    {name = "flip", relay = "lamp"},
]
"""


class House:
    def __init__(self, hub):
        self.hub, self.now = hub, 0.0
        self.relays = RelayService(hub, clock=lambda: self.now)

    def say(self, label, **slots):
        self.hub.publish(Command(0.0, 0.0, label, 1.0, slots=slots or None))
        return self.levels()

    def at(self, now):
        self.now = now
        self.relays.expire()
        return self.levels()

    def levels(self):
        return tuple(int(open_pins("mock").pin(number).state) for number in (17, 27))


OFF, HEATING, LIT = (0, 1), (1, 1), (0, 0)


@pytest.fixture
def house_with(hub_with):
    with ExitStack() as stack:

        def make(text=SETTINGS, **options):
            house = House(hub_with(text, **options))
            stack.enter_context(closing(house.relays))
            return house

        yield make


def test_relays_start_off_and_obey_slots_toggles_and_pulses(house_with):
    house = house_with()
    assert house.levels() == OFF
    assert [house.say("switch", room="lamp", state=state) for state in ("on", "on", "off")] == [LIT, LIT, OFF]
    assert [house.say("flip"), house.at(1e9), house.say("flip"), house.say("other")] == [LIT, LIT, OFF, OFF]
    assert [house.say("вспышка"), house.at(1e9 + 99), house.at(1e9 + 100)] == [HEATING, HEATING, OFF]


def test_saying_on_again_does_not_extend_the_longest_on_time(house_with):
    house = house_with()
    for now in (0, 300, 599):
        house.at(now)
        assert house.say("switch", room="heater", state="on") == HEATING
    assert house.at(600) == OFF
    assert "longest on-time" in until(lambda: house.hub.shown[-1].get("message"))


def test_the_longest_on_time_is_kept_with_no_sound_coming_in(hub_with):
    hub = hub_with('relays.heater = {pin = 17, max_on_s = 0.05}\ncommands = [{name = "heat", relay = "heater"}]')
    with closing(RelayService(hub)):
        hub.publish(Command(0.0, 0.0, "heat", 1.0))
        until(lambda: hub.shown[-1]["label"] == "relay")
        assert [change.state for change in open_pins("mock").pin(17).states[-2:]] == [True, False]


def test_a_lasting_fault_switches_off_and_a_passing_one_does_not(house_with):
    house = house_with()
    house.say("flip")
    house.hub.fault("microphone", "unplugged")
    house.at(2)
    house.hub.recover("microphone")
    assert house.at(60) == LIT
    house.hub.fault("microphone", "unplugged")
    assert house.at(66) == OFF
    house.hub.recover("microphone")
    assert house.levels() == OFF


def test_relays_go_off_at_exit_and_the_next_start_replays_nothing(hub_with):
    house = House(hub_with(SETTINGS))
    assert house.say("switch", room="heater", state="on") == HEATING
    house.relays.close()
    assert house.levels() == OFF
    with closing(RelayService(house.hub)):
        assert house.levels() == OFF


def test_no_relay_moves_for_a_late_command_or_during_enrolment(house_with):
    house = house_with()
    with house.hub.holding_commands():
        assert house.say("flip") == OFF
    house.hub.position_s = 20
    assert house.say("flip") == OFF


def test_no_relay_moves_for_a_file_without_act(house_with):
    house = house_with(act=False)
    assert house.levels() == house.say("flip") == house.say("switch", room="heater", state="on")


def test_relays_noted_in_format_1_are_made_safe_after_a_crash_though_the_settings_lost_them(tmp_path):
    (tmp_path / "relays.json").write_text('{"version": 1, "gpio": "mock", "relays": {"heater": [20, false]}}')
    open_pins("mock").pin(20).output_with_state(True)
    assert switch_off(Setup(tmp_path)) == ["heater"]
    assert not open_pins("mock").pin(20).state


def test_relays_off_works_even_with_broken_settings(house_with, write_config):
    state = house_with().hub.setup.state_dir
    result = auricle("relays-off", "--config", write_config("not toml"), "--state-dir", state, expect=2)
    assert "Switched off: heater, lamp" in result.stderr
    assert "Switched off: heater, lamp" in auricle("relays-off", "--config", os.devnull, "--state-dir", state).stderr


@pytest.mark.parametrize(
    ("entry", "complaint"),
    [
        ('name = "a", relay = "lmap"', r'commands\[1\]\.relay: "lmap" .*did you mean "lamp"'),
        ('name = "a", relay = "lamp", do = "start"', r'commands\[1\]\.do: "start" is not one of'),
        ('say = "{room} on", relay = "{room}"', '"attic" is not a name under'),
        ('say = "hello", run = ["echo", "{room}"]', "its `say` does not have"),
    ],
)
def test_an_action_that_cannot_work_is_refused_at_start(write_config, entry, complaint):
    text = f'lists.room = ["lamp", "attic"]\nrelays.lamp = {{pin = 4, max_on_s = 1}}\ncommands = [{{{entry}}}]'
    with pytest.raises(UsageError, match=complaint):
        check_actions(load_settings(write_config(text)))


@pytest.mark.parametrize(
    ("cause", "levels"),
    [
        ("sink:ntfy", LIT),
        ("storage", LIT),
        ("web", LIT),
        ("cry", LIT),
        ("muted", OFF),
        ("speech", OFF),
        ("overload", OFF),
    ],
)
def test_only_a_fault_that_may_hide_an_off_switches_off(house_with, cause, levels):
    house = house_with()
    house.say("flip")
    house.hub.fault(cause, "it broke")
    assert house.at(60) == levels


def test_a_switch_obeys_the_longest_on_time_and_tells_of_each_change(house_with):
    house, changes = house_with(), []
    house.hub.on_change.add(lambda _: changes.append(house.hub.status().relays["heater"]))
    house.hub.requests.switch_relay("heater", True)
    assert (house.at(599), house.at(600)) == (HEATING, OFF)
    until(lambda: changes[0] and not changes[-1])
    with pytest.raises(UsageError, match='no relay "oven"'):
        house.hub.requests.switch_relay("oven", True)


def test_a_command_whose_sound_waited_too_long_moves_nothing_and_says_so(house_with):
    house = house_with()
    house.hub.publish(Command(0.0, 0.0, "flip", 1.0), ago_s=6)
    assert (house.levels(), house.hub.shown[-1]["label"]) == (OFF, "late_command")
