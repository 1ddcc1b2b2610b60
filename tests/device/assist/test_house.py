"""Reading the house from Home Assistant, and following it."""

import logging
import socket
from contextlib import contextmanager
from dataclasses import replace

import pytest
from wyoming.asr import Transcribe

from auricle.common.errors import AuricleError, UsageError
from auricle.common.threads import start_thread
from auricle.device.assist.house import follower, websocket
from auricle.device.assist.house.things import FILE_NAME, House, store_house, stored_house
from auricle.device.config.home_assistant import HomeAssistantSettings
from auricle.device.config.load import load_settings
from auricle.device.config.setup import Setup
from tests.cli import PATIENCE_S, until
from tests.houses import GUEST_TOKEN, HOUSE, TOKEN, StandIn, thing
from tests.satellite import ask, stream_of, voice_service
from tests.spoken import needs_espeak, spoken

KETTLE, TOASTER = (House((thing("switch", name),), ("Kitchen",)) for name in ("Kettle", "Toaster"))


def read(url, token=TOKEN):
    with websocket.connected(HomeAssistantSettings(url=url, token=token)) as reader:
        return reader.read()


@pytest.fixture(autouse=True)
def brisk(monkeypatch, caplog):
    caplog.set_level(logging.DEBUG, "auricle")
    monkeypatch.setattr(follower, "SETTLE_S", 0.01)
    monkeypatch.setattr(follower, "RETRY_S", 0.05)


@contextmanager
def following(folder, home_assistant, **section):
    """Yield a function that tells which things' names are served."""
    section = {"url": home_assistant.url, "token": TOKEN} | section
    served = []
    running = follower.HouseFollower(Setup(folder, load_settings(None, {"home_assistant": section})), served.append)
    thread = start_thread("house", running.run)
    try:
        assert running.ready.wait(PATIENCE_S)
        yield lambda: [item.partition("=")[2] for item in served[-1].lists.get("the house's things", ())]
    finally:
        running.close()
        home_assistant.change(home_assistant.house)  # It may be waiting for an event.
        thread.join()


def test_what_is_exposed_is_read_with_its_aliases_places_and_triggers():
    house = replace(HOUSE, things=tuple(sorted(HOUSE.things, key=lambda one: one.entity_id)), triggers=("[it's] late",))
    with StandIn(house) as home_assistant:
        assert read(f"{home_assistant.url}/lovelace/0") == house


@pytest.mark.parametrize(
    ("entry", "names"),
    [
        (None, ["Kettle"]),
        ({"name": None, "original_name": "Switch", "aliases": ["Tea"]}, ["Kettle", "Tea"]),
        (
            {"original_name": "Left", "next_name_part": "device", "device_id": "a", "aliases": [None]},
            ["Strip Plug Left"],
        ),
        ({"name": "Left", "next_name_part": "area", "device_id": "a", "aliases": [None, " Tea "]}, ["Left", "Tea"]),
        ({"aliases": [], "disabled_by": "user"}, []),
    ],
    ids=["not in the registry", "an older version", "named after its devices", "in an area of its own", "disabled"],
)
def test_a_thing_has_the_names_that_assist_answers_to(entry, names):
    devices = [
        {"id": "a", "name": "X1", "name_by_user": "Plug", "next_name_part": "parent_device", "parent_device_id": "b"},
        {"id": "b", "name": "Strip", "name_by_user": None},
    ]
    with StandIn(KETTLE) as home_assistant:
        home_assistant.answers["config/entity_registry/get_entries"] = {"switch.kettle": entry}
        home_assistant.answers["config/device_registry/list"] = devices
        assert [name for one in read(home_assistant.url).things for name in one.names] == names


def test_a_thing_is_in_the_area_of_its_device():
    with StandIn(KETTLE) as home_assistant:
        home_assistant.answers = {
            "config/entity_registry/get_entries": {"switch.kettle": {"area_id": None, "device_id": "a"}},
            "config/device_registry/list": [{"id": "a", "name_by_user": None, "area_id": "k"}],
            "config/area_registry/list": [{"area_id": "k", "name": "Kitchen", "aliases": ["Galley"]}],
        }
        house = read(home_assistant.url)
    assert (house.things[0].area_names, house.areas) == (("Kitchen", "Galley"), ("Galley", "Kitchen"))


def test_a_name_that_was_taken_out_of_the_aliases_is_not_offered():
    with StandIn(House((*KETTLE.things, *TOASTER.things))) as home_assistant:
        entries = {"switch.kettle": {"aliases": ["Tea"]}, "switch.toaster": {"aliases": [None]}}
        home_assistant.answers["config/entity_registry/get_entries"] = entries
        assert [one.names for one in read(home_assistant.url).things] == [("Tea",), ("Toaster",)]


@pytest.mark.parametrize(
    ("answers", "why"),
    [
        ({"get_states": 7}, "not understood"),
        ({"get_states": "x" * 9000}, "over the limit"),
        ({"config/area_registry/list": NotImplemented}, "refuses the command config/area_registry/list"),
        ({"get_config": {"state": "STARTING"}}, "is starting"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_answer_that_is_no_whole_house_is_refused_with_its_cause(monkeypatch, answers, why):
    monkeypatch.setattr(websocket, "MAX_ANSWER_BYTES", 8000)
    with StandIn(KETTLE) as home_assistant, pytest.raises(AuricleError, match=why):
        home_assistant.answers = answers
        read(home_assistant.url)


def test_a_server_that_never_answers_is_given_up(monkeypatch):
    monkeypatch.setattr(websocket, "CONNECT_S", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as mute, pytest.raises(AuricleError, match="does not answer"):
        read(f"http://127.0.0.1:{mute.getsockname()[1]}")


@pytest.mark.parametrize(("token", "why"), [("a-wrong-one", "refuses"), (GUEST_TOKEN, "is not an administrator's")])
def test_a_token_that_will_not_do_is_told_once_and_never_shown(tmp_path, caplog, token, why):
    caplog.set_level(logging.DEBUG, "websockets.client")
    store_house(tmp_path, KETTLE)
    with StandIn(TOASTER) as home_assistant, following(tmp_path, home_assistant, token=token) as names:
        until(lambda: home_assistant.logins >= (3 if token == GUEST_TOKEN else 1))
        assert names() == ["Kettle"]
    ours = "".join(record.getMessage() for record in caplog.records if record.name != "websockets.server")
    assert ours.count(why) == 1
    assert token not in ours


def test_the_last_known_house_is_served_through_an_outage_and_a_restart(tmp_path, caplog):
    with StandIn(KETTLE) as first, following(tmp_path, first):
        assert TOKEN not in (tmp_path / FILE_NAME).read_text()
    with following(tmp_path, first) as names:
        assert names() == ["Kettle"]
        assert "cannot be reached: Connection refused. The last known house is served" in caplog.text
        with StandIn(TOASTER, first.port):
            until(lambda: names() == ["Toaster"])
    assert "can be read again" in caplog.text
    assert stored_house(tmp_path) == TOASTER


def test_a_change_that_no_event_tells_of_is_found_too(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(follower, "READ_AGAIN_S", 0.05)
    (custom := tmp_path / "mine.yaml").write_text("intents: {}")
    with StandIn(KETTLE) as home_assistant, following(tmp_path, home_assistant, custom_sentences=str(custom)) as names:
        home_assistant.house = TOASTER
        until(lambda: names() == ["Toaster"])
        custom.write_text("intents: [")
        until(lambda: "not valid YAML" in caplog.text)


def test_a_damaged_or_unwritable_store_stops_nothing(tmp_path, caplog):
    store_house(tmp_path, KETTLE)
    (path := tmp_path / FILE_NAME).write_bytes(path.read_bytes().replace(b"Kettle", b"Kattle"))
    (tmp_path / "other" / FILE_NAME).mkdir(parents=True)
    with StandIn(TOASTER) as home_assistant:
        for folder in (tmp_path, tmp_path / "other"):
            with following(folder, home_assistant) as names:
                assert names() == ["Toaster"]
    assert "is damaged (its checksum is wrong)" in caplog.text
    assert "will not be known at a start" in caplog.text
    assert stored_house(tmp_path) == TOASTER


def test_a_media_player_keeps_what_it_could_do_while_it_played():
    playing, idle = (House((thing("media_player", "TV", features=features),)) for features in (1, 4))
    assert {"pause", "volume"} <= idle.remembering(playing).things[0].abilities()


@pytest.mark.parametrize(
    "section",
    [
        {"url": "homeassistant.local:8123", "token": "hush"},
        {"url": "http://me:hush@homeassistant.local", "token": "hush"},
        {"url": "http://homeassistant.local:8123"},
        {"token": "hush"},
        {"url": "http://homeassistant.local:8123", "token": ["hush"]},
        {"satellite": "6053"},
        {"encryption_key": "hush"},
    ],
)
def test_wrong_settings_are_refused_without_their_values(section):
    with pytest.raises(UsageError, match="home_assistant") as refusal:
        load_settings(None, {"home_assistant": section})
    assert "hush" not in str(refusal.value)


@needs_espeak
def test_the_service_hears_the_house_with_nothing_typed_and_follows_a_renaming(tmp_path):
    def heard(text):
        return ask(service.uri, Transcribe(), *stream_of(spoken(text)))[0].data["text"]

    renamed = [replace(one, names=("Reading Lantern",)) if "Desk Lamp" in one.names else one for one in HOUSE.things]
    with StandIn() as home_assistant, voice_service(*home_assistant.settings(tmp_path)) as service:
        assert heard("turn off the kitchen lights") == "turn off the Kitchen lights"
        assert heard("turn on the three dee printer") == "turn on the 3D printer"
        assert heard("turn on the reading lantern") == heard("where is my purple umbrella") == ""
        home_assistant.change(replace(HOUSE, things=tuple(renamed)))
        until(lambda: heard("turn on the reading lantern") == "turn on the Reading Lantern")
        assert heard("turn on the desk lamp") == ""
    assert "Traceback" not in "".join(service.log)
