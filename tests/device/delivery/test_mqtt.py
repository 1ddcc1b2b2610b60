import json
import re
import signal
from dataclasses import replace

import jinja2
import pytest

from auricle.device.config.schema import Settings
from auricle.device.delivery import message, worker
from auricle.device.delivery.sinks import mqtt, namesake
from auricle.device.delivery.sinks.base import device_id
from auricle.device.delivery.sinks.mqtt import MqttSink
from auricle.lexicon.events import AlarmSound, CryNeed
from tests.cli import until
from tests.happenings import calm, cry, hear, say
from tests.needs import needs_program
from tests.servers import Broker, Subscriber, make_certificate, needs_mosquitto

pytestmark = needs_mosquitto
ADA, BASE = 'name = "Ada"\nroom = "Nursery"', "auricle/ada_nursery"
# The keys that Home Assistant documents for each MQTT platform, of those that Auricle could need: required, optional.
COMMON = {"name", "unique_id", "default_entity_id", "device", "origin", "availability_topic", "icon"}
COMMON |= {"json_attributes_topic", "json_attributes_template"}
DOCUMENTED = {
    "binary_sensor": ({"state_topic"}, {"device_class", "value_template"}),
    "sensor": ({"state_topic"}, {"device_class", "value_template", "options", "state_class", "unit_of_measurement"}),
    "event": ({"state_topic", "event_types"}, set()),
    "switch": ({"command_topic"}, {"state_topic", "value_template"}),
    "button": ({"command_topic"}, set()),
}


@pytest.fixture
def broker(stack, tmp_path):
    return stack.enter_context(Broker(tmp_path))


@pytest.fixture
def home(stack, broker):
    return stack.enter_context(Subscriber(broker))


def entities(home, node="ada_nursery"):
    until(lambda: "online" in home.on(f"auricle/{node}/availability"))
    configs = {topic: payload for topic, payload, _ in home.heard[:] if topic.endswith("/config")}
    return {topic: json.loads(payload) for topic, payload in configs.items() if f"/{node}/" in topic}


def states(home, key, template="value_template"):
    """What Home Assistant would show for an entity, each time that it changes."""
    (entity,) = (entity for topic, entity in entities(home).items() if topic.endswith(f"/{key}/config"))
    shown = [
        jinja2.Template(entity[template]).render(value_json=state) for state in home.json_on(entity["state_topic"])
    ]
    return [state for at, state in enumerate(shown) if shown[at - 1 : at] != [state]]


def test_discovery_is_retained_and_uses_only_documented_keys(deliver, broker, home, stack):
    deliver(broker.url, top=ADA)
    entities(home)
    later = stack.enter_context(Subscriber(broker))
    until(lambda: len([retained for *_, retained in later.heard if retained]) == 12)
    found = entities(later)
    assert {topic.split("/")[3] for topic in found} >= {"crying", "need", "level", "fault", "command", "mute"}
    assert len({entity["unique_id"] for entity in found.values()}) == len(found)
    for topic, entity in found.items():
        required, optional = DOCUMENTED[re.fullmatch(r"homeassistant/(\w+)/[\w-]+/[\w-]+/config", topic, re.ASCII)[1]]
        assert required <= set(entity) <= required | optional | COMMON
        assert (entity["device"]["suggested_area"], entity["availability_topic"]) == ("Nursery", f"{BASE}/availability")


def test_the_entities_follow_a_cry_a_fault_and_a_command(deliver, broker, home):
    hub = deliver(broker.url, top=ADA)
    options = entities(home)["homeassistant/sensor/ada_nursery/need/config"]["options"]
    hear(hub, 1)
    cry(hub)
    hub.publish(CryNeed(0, 1, "hunger", 0.7))
    calm(hub)
    hub.fault("storage", 'the "card" is full')
    say(hub, "lamp {{ on }}")
    (command,) = until(lambda: home.json_on(f"{BASE}/command"))
    assert (command["event_type"], command["label"]) == ("command", "lamp {{ on }}")
    until(lambda: states(home, "fault") == ["OFF", "ON"])
    assert states(home, "crying") == ["OFF", "ON", "OFF"]
    assert states(home, "need") == ["quiet", "unsure", "hunger", "quiet"] and set(states(home, "need")) <= set(options)
    assert json.loads(states(home, "fault", "json_attributes_template")[-1]) == {"faults": hub.faults}
    assert until(lambda: home.on(f"{BASE}/level"))[0] == "-54"


def test_the_mute_switch_and_the_button_work_but_a_retained_request_does_not(deliver, broker, home):
    home.client.publish(f"{BASE}/mute/set", "ON", qos=1, retain=True).wait_for_publish()
    hub = deliver(broker.url, top=ADA)
    entities(home)
    cry(hub)
    for topic, payload in (("mute", "nan"), ("mute", b"\xff"), ("acknowledge", "PRESS")):
        home.client.publish(f"{BASE}/{topic}/set", payload, qos=1)
    until(lambda: hub.status().acknowledged)
    assert hub.status().muted_until is None
    for payload in ("ON", "OFF", "5"):
        home.client.publish(f"{BASE}/mute/set", payload, qos=1)
    until(lambda: states(home, "mute") == ["OFF", "ON", "OFF", "ON"])


def test_discovery_is_announced_again_when_home_assistant_starts(deliver, broker, home):
    deliver(broker.url, top=ADA)
    topic = next(iter(entities(home)))
    home.client.publish("homeassistant/status", "online")
    until(lambda: len(home.on(topic)) == 2)


def test_two_devices_share_a_broker_and_go_offline_apart(deliver, hub_with, broker, home):
    hub = deliver(broker.url, top=ADA)
    other = hub_with('name = "Ada"\nroom = "Garden"')
    settings = other.setup.settings
    sink = MqttSink(hub.setup.settings.delivery.sinks[0], settings)
    sink.attach(other, lambda _: None)
    ids = [entity["unique_id"] for node in ("ada_nursery", "ada_garden") for entity in entities(home, node).values()]
    assert len(set(ids)) == len(ids) == 20
    sink.close()
    until(lambda: home.on("auricle/ada_garden/availability") == ["online", "offline"])
    assert home.on(f"{BASE}/availability") == ["online"]


def test_two_devices_with_one_name_both_have_a_fault_until_one_leaves(deliver, hub_with, broker, home, monkeypatch):
    monkeypatch.setattr(mqtt, "LEVEL_S", 0.05)
    hub, other = deliver(broker.url, top=ADA), hub_with(ADA)
    entities(home)
    other.setup = replace(other.setup, state_dir=other.setup.state_dir / "other")
    sink = MqttSink(hub.setup.settings.delivery.sinks[0], other.setup.settings)
    sink.attach(other, lambda _: None)
    until(lambda: "same_name" in hub.faults and "same_name" in other.faults)
    until(lambda: home.json_on(f"{BASE}/state")[-1]["fault"])
    assert "offline" not in home.on(f"{BASE}/availability")
    sink.close()
    monkeypatch.setattr(namesake, "GONE_S", 0.1)
    until(lambda: any(event["type"] == "notice" and event["label"] == "same_name" for event in hub.shown))
    until(lambda: home.on(f"{BASE}/availability")[-2:] == ["offline", "online"])
    assert "same_name" not in hub.faults | other.faults


def test_an_alarm_shows_in_home_assistant_through_a_mute_and_ends(deliver, broker, home):
    hub = deliver(broker.url, top=ADA)
    entities(home)
    hub.requests.mute()
    hub.publish(AlarmSound(0, 5, "co", 1.0))
    until(lambda: "alarm_sound" in [event["type"] for event in home.json_on(f"{BASE}/event")])
    hear(hub, 46)
    until(lambda: states(home, "alarm") == ["OFF", "ON", "OFF"])
    assert json.loads(states(home, "alarm", "json_attributes_template")[1]) == {"alarm": "co"}


def test_a_subscriber_that_was_away_learns_that_the_device_came_online(deliver, broker, home, stack):
    home.client.disconnect()
    home.client.loop_stop()
    deliver(broker.url, top=ADA)
    entities(stack.enter_context(Subscriber(broker)))
    home.client.reconnect()
    home.client.loop_start()
    until(lambda: home.on(f"{BASE}/availability") == ["online"])


def test_names_in_any_script_give_distinct_valid_ids():
    ids = [device_id(Settings(name=name)) for name in ("Детская", "Спальня", "a/b", "a+b", "a b", "#", "", "x" * 99)]
    assert len(set(ids)) == len(ids) and all(re.fullmatch("[a-z0-9_]{1,60}", each) for each in ids)


def test_a_command_that_waited_for_a_frozen_broker_does_not_fire_the_entity(deliver, broker, home, monkeypatch):
    hub = deliver(f'url = "{broker.url}"\ntimeout_s = 0.5', top=ADA)
    entities(home)
    broker.process.send_signal(signal.SIGSTOP)
    try:
        say(hub, "heater on")
        monkeypatch.setattr(message, "LATE_S", 0)
        until(lambda: hub.status().sinks[0].error)
    finally:
        broker.process.send_signal(signal.SIGCONT)
    until(lambda: any(event["type"] == "missed_command" for event in home.json_on(f"{BASE}/event")))
    assert not home.on(f"{BASE}/command")


def test_a_broker_that_is_down_is_a_fault_even_with_nothing_to_send(deliver, broker, monkeypatch):
    monkeypatch.setattr(worker, "FAULT_AFTER_S", 0.05)
    hub = deliver(broker.url)
    broker.stop()
    until(lambda: "sink:mqtt" in hub.faults)
    broker.start()
    until(lambda: not hub.faults)


@needs_program("openssl")
@pytest.mark.parametrize(
    ("password", "trusted", "error"),
    [("p%40ss%2Fword", True, None), ("wrong", True, "not authorized"), ("p%40ss%2Fword", False, "not trusted")],
)
def test_credentials_and_the_certificate_are_checked(deliver, stack, tmp_path, password, trusted, error):
    certificate = make_certificate(tmp_path)
    broker = stack.enter_context(Broker(tmp_path, login=("ada", "p@ss/word"), certificate=certificate))
    authority = f'\nca_file = "{certificate[0]}"' if trusted else ""
    hub = deliver(f'url = "mqtts://ada:{password}@127.0.0.1:{broker.port}"{authority}')
    cry(hub)
    sink = until(lambda: next((sink for sink in hub.status().sinks if sink.error or not sink.waiting), None))
    assert error in sink.error if error else sink.error is None
