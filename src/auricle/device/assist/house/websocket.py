"""Read the house over Home Assistant's websocket. No error repeats what it sent, which might hold the token."""

import json
import logging
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from typing import Any

from websockets.exceptions import ConnectionClosed, InvalidStatus, WebSocketException
from websockets.frames import CloseCode
from websockets.sync.client import ClientConnection, connect

from auricle.common.errors import AuricleError
from auricle.device.assist.house.things import House, Thing
from auricle.device.config.home_assistant import HomeAssistantSettings

Table = Mapping[str, Any]

CONNECT_S, ANSWER_S = 5.0, 15.0
MAX_ANSWER_BYTES = 1 << 24
CHANGES = (
    *(f"{registry}_registry_updated" for registry in ("entity", "device", "area", "floor")),
    *("automation_reloaded", "scene_reloaded", "homeassistant_started"),
)
"""The events after which the house may be another."""
_ATTRIBUTES = ("friendly_name", "supported_features", "supported_color_modes", "device_class")
_DEVICE_KEYS = ("id", "name", "name_by_user", "area_id", "next_name_part", "parent_device_id")
_SILENT = logging.Logger("websocket", logging.CRITICAL)
"""The library's debug log holds each message, and so the token."""


class RefusedTokenError(AuricleError):
    """Home Assistant does not know the token."""


class _RefusedCommandError(AuricleError):
    """Home Assistant answered a command with an error."""


@contextmanager
def connected(settings: HomeAssistantSettings) -> Iterator["HouseReader"]:
    """Log in. Whatever goes wrong with the connection, now or in the block, is an AuricleError that says why."""
    where = f"Home Assistant at {settings.url.strip()}"
    try:
        with connect(
            settings.websocket_url(),
            open_timeout=CONNECT_S,
            close_timeout=1,
            max_size=MAX_ANSWER_BYTES,
            max_queue=4,
            proxy=None,
            logger=_SILENT,
        ) as connection:
            reader = HouseReader(connection)
            reader.log_in(settings.token.strip())
            yield reader
    except TimeoutError as error:
        raise AuricleError(f"{where} does not answer") from error
    except OSError as error:
        raise AuricleError(f"{where} cannot be reached: {error.strerror or type(error).__name__}") from error
    except ConnectionClosed as error:
        if error.sent and error.sent.code == CloseCode.MESSAGE_TOO_BIG:
            raise AuricleError(f"{where} sent an answer over the limit of {MAX_ANSWER_BYTES >> 20} MiB") from error
        raise AuricleError(f"{where} closed the connection") from error
    except InvalidStatus as error:
        status = error.response.status_code
        raise AuricleError(f"{where} answers with HTTP status {status}; check home_assistant.url") from error
    except WebSocketException as error:
        raise AuricleError(f"{where} offers no websocket; check home_assistant.url, and http or https") from error


@contextmanager
def _understood() -> Iterator[None]:
    try:
        yield
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise AuricleError("Home Assistant's answer is not understood; check home_assistant.url") from error


class HouseReader:
    """Ask one command at a time, and note the events that come between the answers."""

    def __init__(self, connection: ClientConnection) -> None:
        self._connection, self._ids, self._changed = connection, count(1), False

    def log_in(self, token: str) -> None:
        with _understood():
            if self._receive(CONNECT_S)["type"] != "auth_required":
                raise ValueError("it asks for no token")
            self._connection.send(json.dumps({"type": "auth", "access_token": token}))
            if self._receive(ANSWER_S)["type"] != "auth_ok":
                raise RefusedTokenError(
                    "Home Assistant refuses home_assistant.token; make a long-lived access token under an "
                    "administrator's profile, on the Security tab"
                )

    def subscribe(self) -> None:
        """Ask to be told of changes. Without that, they are still found by reading again."""
        with _understood(), suppress(_RefusedCommandError):
            for kind in CHANGES:
                self._ask("subscribe_events", event_type=kind)

    def await_change(self, seconds: float) -> bool:
        """Wait so long at most, and tell whether a change has been announced since the last call."""
        deadline = time.monotonic() + seconds
        with _understood(), suppress(TimeoutError):
            while not self._changed:
                self._receive(deadline - time.monotonic())
        changed, self._changed = self._changed, False
        return changed

    def read(self) -> House:
        with _understood():
            if self._ask_if_known("get_config", {}).get("state", "RUNNING") != "RUNNING":
                raise AuricleError("Home Assistant is starting or stopping, so some things are missing")
            exposure = self._ask("homeassistant/expose_entity/list")["exposed_entities"]
            exposed = {entity_id for entity_id, to in exposure.items() if to.get("conversation")}
            states = {one["entity_id"]: one for one in self._ask("get_states") if one["entity_id"] in exposed}
            entries = self._ask("config/entity_registry/get_entries", entity_ids=sorted(states)) if states else {}
            areas = self._ask("config/area_registry/list")
            floors = self._ask_if_known("config/floor_registry/list", [])
            triggers = self._ask_if_known("conversation/sentences/list", {}).get("trigger_sentences", ())
            devices = {device["id"]: device for device in self._ask_if_known("config/device_registry/list", [])}
            things = _things(states, entries, devices, {area.get("area_id"): _names_of(area) for area in areas})
            return House(things, _place_names(areas), _place_names(floors), tuple(sorted(_texts(triggers))))

    def _ask_if_known(self, command: str, otherwise: Any) -> Any:
        with suppress(_RefusedCommandError):
            return self._ask(command)
        return otherwise

    def _ask(self, command: str, **arguments: Any) -> Any:
        number, deadline = next(self._ids), time.monotonic() + ANSWER_S
        self._connection.send(json.dumps({"id": number, "type": command, **arguments}))
        while (answer := self._receive(deadline - time.monotonic())).get("id") != number or "success" not in answer:
            pass
        if answer["success"]:
            return answer.get("result")
        if answer.get("error", {}).get("code") == "unauthorized":
            raise _RefusedCommandError(
                "home_assistant.token is not an administrator's, and only an administrator may list what is exposed"
            )
        raise _RefusedCommandError(f"Home Assistant refuses the command {command}; it may need an update")

    def _receive(self, seconds: float) -> Table:
        if seconds <= 0:
            raise TimeoutError
        message: Table = json.loads(self._connection.recv(seconds), object_hook=_trimmed)
        self._changed |= message.get("type") == "event"
        return message


def _trimmed(table: dict[str, Any]) -> dict[str, Any]:
    """Drop most of each state and device as it is parsed. All of a large installation would take tens of MiB."""
    if isinstance(table.get("attributes"), dict) and "entity_id" in table:
        attributes = table["attributes"]
        return {"entity_id": table["entity_id"], **{key: attributes[key] for key in _ATTRIBUTES if key in attributes}}
    if "name_by_user" in table:
        return {key: table.get(key) for key in _DEVICE_KEYS}
    return table


def _things(
    states: Mapping[str, Table], entries: Mapping[str, Table | None], devices: Table, areas: Table
) -> tuple[Thing, ...]:
    """Name each thing as Assist does.

    Newer versions list a thing's own name among its aliases, as None, and the user may take it out. Older ones always
    answer to it.
    """
    own_is_listed = any(None in (entry.get("aliases") or ()) for entry in entries.values() if entry)
    things = []
    for entity_id, state in sorted(states.items()):
        entry = entries.get(entity_id) or {}
        aliases = entry.get("aliases") or []
        device = devices.get(entry.get("device_id", ""), {})
        parent = devices.get(device.get("parent_device_id"), {})
        area = areas.get(entry.get("area_id") or device.get("area_id") or parent.get("area_id") or "", ())
        own = [_own_name(state, entry, device, parent)] if None in aliases or not (entry and own_is_listed) else []
        if (names := _texts([*own, *aliases])) and not entry.get("disabled_by"):
            features, modes = state.get("supported_features"), _texts(state.get("supported_color_modes") or ())
            device_class = str(state.get("device_class") or "")
            things.append(
                Thing(entity_id, names, features if isinstance(features, int) else 0, modes, device_class, area)
            )
    return tuple(things)


def _own_name(state: Table, entry: Table, device: Table, parent: Table) -> str:
    """Join the names along the registry's `next_name_part`s. Where it has none, Assist uses the state's name."""
    own = entry.get("name") or entry.get("original_name")
    if "next_name_part" not in entry:
        return str(state.get("friendly_name") or own or state["entity_id"].partition(".")[2].replace("_", " "))
    owners = [parent, device] if device.get("next_name_part") == "parent_device" else [device]
    before = [owner.get("name_by_user") or owner.get("name") for owner in owners if entry["next_name_part"] == "device"]
    return " ".join(filter(None, [*before, own]))


def _place_names(places: Iterable[Table]) -> tuple[str, ...]:
    return tuple(sorted({name for place in places for name in _names_of(place)}))


def _names_of(place: Table) -> tuple[str, ...]:
    return _texts([place["name"], *sorted(_texts(place.get("aliases") or ()))])


def _texts(values: Iterable[object]) -> tuple[str, ...]:
    """Keep each text once, with single spaces."""
    return tuple(
        dict.fromkeys(text for value in values if isinstance(value, str) and (text := " ".join(value.split())))
    )
