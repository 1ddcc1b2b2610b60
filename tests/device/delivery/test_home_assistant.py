"""What can be checked without Home Assistant. `deploy/checks/home_assistant.sh` runs the real one."""

import re
from pathlib import Path

import jinja2
import pytest

from auricle.device.actions.relays import RelayService
from auricle.device.delivery.sinks.home_assistant import announcements, obey, relay_id, state
from auricle.lexicon.events import SustainedSound

ROOT = Path(__file__).parents[3]
ADA = 'name = "Ada"\nroom = "Nursery"\ngpio = "mock"\n'
EVERYTHING = ADA + 'modes = ["cry", "phonological"]\nrelays."Big fan" = { pin = 17, max_on_s = 60 }\n'
FAN = relay_id("Big fan")


@pytest.fixture
def hub(hub_with):
    return hub_with(EVERYTHING)


def entities(hub):
    return {topic.split("/")[3]: entity for topic, entity in announcements(hub.setup, "auricle/x", "ha").items()}


def shown(hub, key, payload=None):
    return jinja2.Template(entities(hub)[key]["value_template"]).render(value_json=payload or state(hub.status()))


def test_the_ids_are_those_of_the_manual(hub):
    manual = (ROOT / "docs/home-assistant.md").read_text(encoding="utf-8")
    listed = {
        f"{kind}.ada_nursery_{key.replace('NAME', FAN)}" for kind, key in re.findall(r"`(\w+)\.ID_(\w+)`", manual)
    }
    assert {entity["default_entity_id"] for entity in entities(hub).values()} == listed
    assert set(re.findall(r"\w+\.ada_nursery_\w+", manual)) <= listed


def test_a_relay_and_the_pause_are_switches_that_take_only_on_and_off(hub, stack):
    stack.callback(RelayService(hub).close)
    for key in (f"relay_{FAN}", "pause"):
        entity, seen = entities(hub)[key]["command_topic"].removeprefix("auricle/x/").removesuffix("/set"), []
        for word in ("TOGGLE", "ON", "", "OFF"):
            obey(hub.requests, entity, word)
            seen.append(shown(hub, key))
        assert seen == ["OFF", "ON", "ON", "OFF"]
    obey(hub.requests, "relay/heater", "ON")
    assert hub.status().relays == {"Big fan": False}


def test_a_sustained_sound_and_the_last_words_show(hub):
    assert shown(hub, "sustained") == "OFF"
    hub.publish(SustainedSound(0, 45, "sound", 0.9))
    assert shown(hub, "sustained") == "ON"
    assert shown(hub, "heard", {"label": "lamp", "phrase": "light the lamp"}) == "light the lamp"
    assert shown(hub, "heard", {"label": "x" * 300}) == "x" * 255


def test_the_entities_of_a_relay_and_a_mode_that_are_gone_are_withdrawn(hub_with):
    assert all(entities(hub_with(EVERYTHING)).values())
    assert {key for key, entity in entities(hub_with(ADA)).items() if not entity} == {"heard", "pause", f"relay_{FAN}"}


def test_any_names_of_relays_give_distinct_valid_ids():
    ids = [relay_id(name) for name in ("fan", "Fan", "a b", "a_b", "a/b", "Лампа", "Свет", "", "x" * 99, "'}}")]
    assert len(set(ids)) == len(ids) and all(re.fullmatch("[a-z0-9]+(_[a-z0-9]+)*", each) for each in ids)
