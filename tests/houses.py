"""Houses to speak to, a stand-in for Home Assistant's websocket, and what hassil makes of a sentence."""

import json
import threading
from contextlib import suppress
from functools import cache
from itertools import islice, product

from hassil import Intents, TextSlotList
from hassil.recognize import recognize_best
from hassil.util import remove_punctuation
from home_assistant_intents import get_intents
from websockets.exceptions import ConnectionClosed
from websockets.sync.server import serve

from auricle.device.assist.house.things import House, Thing

TOKEN, GUEST_TOKEN = "the-administrators-token", "a-guests-token"
AREAS = ("Bathroom", "Bedroom", "Garage", "Hallway", "Kitchen", "Living Room", "Nursery", "Office")
COLOR, DIM, PLAIN = ({"color_modes": (mode,)} for mode in ("hs", "color_temp", "onoff"))


def thing(domain, *names, **facts):
    return Thing(f"{domain}.{names[0].lower().replace(' ', '_')}", names, **facts)


HOUSE = House(
    (
        *(thing("light", name, **COLOR, area_names=("Office",)) for name in ("Floor Lamp", "Desk Lamp")),
        *(thing("light", name, **COLOR, area_names=("Nursery",)) for name in ("Night Light", "LED Strip")),
        *(thing("light", name, **DIM, area_names=("Kitchen",)) for name in ("Ceiling Light", "Kitchen Island")),
        thing("light", "Bedroom Lamp", **DIM, area_names=("Bedroom",)),
        thing("light", "Porch Light", "outside light", **PLAIN),
        *(thing("light", name, **PLAIN) for name in ("Mirror Light", "Hallway Light", "Bedroom 2 Light")),
        *(thing("switch", name) for name in ("Coffee Maker", "3D printer", "Wi-Fi plug", "Christmas Tree")),
        thing("fan", "Ceiling Fan", features=1),
        thing("fan", "Bathroom Fan"),
        thing("input_boolean", "Guest Mode"),
        thing("cover", "Garage Door", features=3),
        thing("cover", "Skylight", features=15),
        thing("cover", "Bedroom Curtains", features=15),
        *(thing("lock", name) for name in ("Front Door", "Back Door")),
        thing("media_player", "TV", "television", features=1 | 4 | 8 | 16 | 32),
        thing("media_player", "Kitchen Speaker", features=4),
        thing("climate", "Thermostat", features=1),
        thing("weather", "Boston"),
        thing("sensor", "Outside Temperature", device_class="temperature"),
        *(thing("sensor", name) for name in ("Basement Humidity", "Power Usage", "CO2 level")),
        thing("binary_sensor", "Patio Door", device_class="door"),
        thing("binary_sensor", "Driveway Motion", device_class="motion"),
        *(thing("scene", name) for name in ("Movie Night", "Dinner")),
        *(thing("script", name) for name in ("Good Morning", "Feed the Cat")),
        thing("vacuum", "Robot", features=16),
        thing("button", "Doorbell"),
        thing("person", "Anna"),
    ),
    AREAS,
    ("Ground Floor", "Upstairs"),
)

_ROOMS = (*AREAS, "Attic", "Basement", "Dining Room", "Guest Room", "Laundry", "Library", "Pantry", "Patio", "Workshop")
_KINDS = (
    *(("light", name, COLOR) for name in ("Spot", "Sconce", "Pendant", "Lantern")),
    *(("light", name, DIM) for name in ("Chandelier", "Downlight", "Reading Lamp")),
    *(("switch", name, {}) for name in ("Socket", "Heater", "Charger")),
    *(("sensor", name, {}) for name in ("Humidity", "Battery", "Energy")),
    ("cover", "Roller Blind", {"features": 15}),
    ("fan", "Ventilator", {"features": 1}),
    ("media_player", "Radio", {"features": 61}),
    ("binary_sensor", "Window", {"device_class": "window"}),
    ("scene", "Evening", {}),
)
_SIDES = ("", "North", "South", "Corner", "Main", "Little", "Spare")


def house_of(count):
    """`HOUSE` with more things of most kinds, up to `count`. Their rooms and kinds go round at different paces."""
    places = product(_SIDES, range(len(_KINDS)), enumerate(_ROOMS))
    named = ((f"{side} {room}".strip(), _KINDS[(turn + at) % len(_KINDS)]) for side, turn, (at, room) in places)
    more = (thing(domain, f"{place} {kind}", **facts) for place, (domain, kind, facts) in named)
    new = (one for one in more if one not in HOUSE.things)
    return House((*HOUSE.things, *islice(new, count - len(HOUSE.things))), _ROOMS, HOUSE.floors)


@cache
def _intents():
    return Intents.from_dict(get_intents("en"))


@cache
def _slot_lists(house):
    def listed(named):
        items = ((remove_punctuation(name).strip(), name, context) for name, context in named)
        return TextSlotList.from_tuples(items, allow_template=False)

    return {
        "name": listed((name, {"domain": one.domain}) for one in house.things for name in one.names),
        "area": listed((name, {}) for name in house.areas),
        "floor": listed((name, {}) for name in house.floors),
    }


def meaning(text, house=HOUSE, intents=None):
    """The intent and slots that Home Assistant finds in `text`, from a satellite in the area "here"; or None."""
    found = recognize_best(
        text, intents or _intents(), _slot_lists(house), intent_context={"area": "here"}, best_slot_name="name"
    )
    return found and (found.intent.name, {name: slot.value for name, slot in found.entities.items()})


class StandIn:
    """Answer on loopback as Home Assistant does. `answers` holds a result by its command, in place of the house's."""

    def __init__(self, house=HOUSE, port=0):
        self.house, self.answers, self.logins, self._subscribers = house, {}, 0, {}
        self._server = serve(self._converse, "127.0.0.1", port)
        self.port = self._server.socket.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}"
        self._thread = threading.Thread(target=self._server.serve_forever, daemon=True)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._thread.join()
        for connection in list(self._subscribers):
            connection.close()

    def settings(self, folder, more="", token=TOKEN):
        """Write settings that read this house, and return the options that use them."""
        (folder / "voice.toml").write_text(f'[home_assistant]\nurl = "{self.url}"\ntoken = "{token}"\n{more}')
        return "--config", folder / "voice.toml", "--state-dir", folder

    def change(self, house):
        self.house = house
        for connection, number in list(self._subscribers.items()):
            with suppress(ConnectionClosed):
                connection.send(json.dumps({"id": number, "type": "event", "event": {}}))

    def _converse(self, connection):
        with suppress(ConnectionClosed):
            connection.send(json.dumps({"type": "auth_required"}))
            token = json.loads(connection.recv())["access_token"]
            self.logins += 1
            if token not in (TOKEN, GUEST_TOKEN):
                connection.send(json.dumps({"type": "auth_invalid", "message": f"Invalid access token {token}"}))
                return
            connection.send(json.dumps({"type": "auth_ok"}))
            for asked in map(json.loads, connection):
                result = (self._results() | self.answers).get(asked["type"], NotImplemented)
                if token == GUEST_TOKEN and asked["type"] in ("subscribe_events", "homeassistant/expose_entity/list"):
                    answer = {"success": False, "error": {"code": "unauthorized"}}
                elif result is NotImplemented:
                    answer = {"success": False, "error": {"code": "unknown_command"}}
                else:
                    answer = {"success": True, "result": result}
                connection.send(json.dumps({"id": asked["id"], "type": "result", **answer}))
                if asked["type"] == "subscribe_events" and answer["success"]:
                    self._subscribers[connection] = asked["id"]

    def _results(self):
        things = {one.entity_id: one for one in self.house.things}
        return {
            "subscribe_events": None,
            "get_config": {"state": "RUNNING"},
            "homeassistant/expose_entity/list": {"exposed_entities": {key: {"conversation": True} for key in things}},
            "get_states": [*map(_state, things.values()), _state(thing("light", "Hidden Lamp"))],
            "config/entity_registry/get_entries": {
                key: {"name": one.names[0], "next_name_part": None, "aliases": [None, *one.names[1:]]}
                | {"area_id": next(iter(one.area_names), None)}
                for key, one in things.items()
            },
            "config/area_registry/list": [{"area_id": name, "name": name} for name in self.house.areas],
            "config/floor_registry/list": [{"name": name, "aliases": []} for name in self.house.floors],
            "conversation/sentences/list": {"trigger_sentences": self.house.triggers},
        }


def _state(one):
    attributes = {
        "friendly_name": one.names[0],
        "supported_features": one.features,
        "supported_color_modes": one.color_modes,
        "device_class": one.device_class,
    }
    return {"entity_id": one.entity_id, "state": "on", "attributes": attributes}
