"""A command that asks first, from the sound to every way in which it can act."""

import tomllib
from pathlib import Path

from tests.cli import Running, until
from tests.servers import Broker, Subscriber, needs_mosquitto
from tests.spoken import needs_espeak, scene

EXAMPLE = Path(__file__).parents[3] / "deploy/examples/appliances.toml"
HEAT = "warm up the room"


def test_the_example_asks_before_its_heater_goes_on_and_not_before_it_goes_off():
    commands = tomllib.loads(EXAMPLE.read_text(encoding="utf-8"))["commands"]
    assert {one["do"]: one.get("confirm") for one in commands if one["relay"] == "heater"} == {"on": True, "off": None}


@needs_espeak
@needs_mosquitto
def test_relays_programs_and_home_assistant_all_wait_for_the_yes(stack, tmp_path, write_config):
    broker, ran = stack.enter_context(Broker(tmp_path)), tmp_path / "ran"
    home = stack.enter_context(Subscriber(broker))
    config = write_config(f"""
        modes = ["phonological"]
        gpio = "mock"
        web.address = "off"
        delivery.notify = ["{broker.url}"]
        relays.heater = {{pin = 16, max_on_s = 600}}
        [[commands]]
        say = "{HEAT}"
        relay = "heater"
        do = "toggle"
        confirm = true
        [[commands]]
        name = "Warm up the room"
        run = ["sh", "-c", "echo once >> {ran}"]
    """)
    with Running("--act", "--config", config, "--state-dir", tmp_path / "state", "--input", "-") as daemon:
        daemon.play(scene(HEAT, 1, "no", 3, HEAT, 7, "yes", 3, HEAT, 4, "yes", 1))
        daemon.event("command")
        daemon.logged("Relay heater is on")
        (published,) = until(lambda: [payload for topic, payload, _ in home.heard[:] if topic.endswith("/command")])
        assert until(lambda: ran.exists() and ran.read_text()) == "once\n"
    told = [event.get("reason", event["type"]) for event in daemon.events if "command" in (event["type"], *event)]
    assert told == ["question", "no", "question", "no_answer", "question", "command"]
    assert '"confirmed": true' in published
