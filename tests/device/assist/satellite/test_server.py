"""Connections, their encryption and limits, and the announcement by mDNS, which stays on loopback here."""

import base64
import socket
from contextlib import suppress
from dataclasses import replace

import pytest
from aioesphomeapi import (
    EncryptionPlaintextAPIError,
    InvalidEncryptionKeyAPIError,
    RequiresEncryptionAPIError,
    VoiceAssistantFeature,
)
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from zeroconf import Zeroconf

from auricle.common.errors import AuricleError
from auricle.device.assist.satellite import discovery, server, service, wire
from auricle.device.assist.satellite.identity import identity_of
from auricle.device.assist.satellite.service import SatelliteService
from auricle.device.assist.satellite.sound import LEAD_S
from tests.cli import PATIENCE_S, until
from tests.happenings import shown

KEY, OTHER_KEY = (base64.b64encode(bytes([byte]) * 32).decode() for byte in (1, 2))
WITH_KEY = f'home_assistant.encryption_key = "{KEY}"\n'
HELLO = b"\x00\x00\x01"


def raw(satellite, sent=b""):
    connection = socket.create_connection(("127.0.0.1", satellite.service.port), PATIENCE_S)
    connection.sendall(sent)
    return connection


def read_to_its_end(connection):
    with connection, suppress(ConnectionResetError):
        while connection.recv(1 << 16):
            pass


def test_it_says_what_it_is(start):
    client = start('name = "Ada"\nroom = "Küche"').connect()
    info, features = client.call("device_info"), VoiceAssistantFeature
    assert (info.friendly_name, info.suggested_area) == ("Ada Küche voice", "Küche")
    offered = info.voice_assistant_feature_flags_compat(client.api.api_version)
    assert offered == features.VOICE_ASSISTANT | features.API_AUDIO | features.ANNOUNCE | features.TIMERS
    configuration = client.settle()
    (phrase,) = configuration.available_wake_words
    assert (phrase.wake_word, configuration.active_wake_words) == ("hello computer", [phrase.id])


def test_a_rename_keeps_its_address_and_another_daemon_has_another(hub_with):
    ada, ben = hub_with('name = "Ada"').setup, hub_with('name = "Ben"').setup
    assert identity_of(ada).mac == identity_of(ben).mac != identity_of(replace(ada, state_dir=ada.state_dir / "2")).mac


def test_with_the_key_a_request_and_its_reply_go_through(start, media, tone):
    client = (satellite := start(WITH_KEY)).connect(KEY).subscribe()
    satellite.hear(3)
    satellite.wake(ago_s=2)
    assert 100 * client.heard(1.5)[16000] == pytest.approx(2 - LEAD_S, abs=0.005)
    client.reply(media.url_of(tone()))
    assert until(lambda: client.finished)[0].success


@pytest.mark.parametrize(
    ("ours", "theirs", "error", "told"),
    [
        (WITH_KEY, None, RequiresEncryptionAPIError, "it has no key"),
        (WITH_KEY, OTHER_KEY, InvalidEncryptionKeyAPIError, "its key is not"),
        ("", KEY, EncryptionPlaintextAPIError, "encryption_key is not set"),
    ],
)
def test_both_ends_learn_that_their_keys_differ(start, monkeypatch, ours, theirs, error, told):
    monkeypatch.setattr(service, "ABSENT_S", 0)
    satellite = start(ours)
    with pytest.raises(error):
        satellite.connect(theirs)
    until(lambda: told in satellite.fault())


def test_the_first_client_keeps_the_voice_until_it_leaves(start, media, tone):
    satellite = start()
    first, second = satellite.connect().subscribe(), satellite.connect().subscribe()
    satellite.hear(2)
    satellite.wake(ago_s=1)
    second.tell("RUN_END")
    assert not second.announce(media.url_of(tone()))
    satellite.hear(1)
    first.heard(1.5)
    assert second.requests == []
    first.close()
    until(lambda: not satellite.hub.sending_sound)
    satellite.wake(ago_s=1)
    second.heard(0.5)


def test_a_crowd_of_idle_connections_neither_keeps_home_assistant_out_nor_pushes_it_out(start, stack, monkeypatch):
    monkeypatch.setattr(server, "HELLO_S", 2 * PATIENCE_S)
    satellite = start()
    crowd = [stack.enter_context(raw(satellite)) for _ in range(server.MAX_CLIENTS)]
    client = satellite.connect().subscribe()
    crowd += [stack.enter_context(raw(satellite)) for _ in range(2 * server.MAX_CLIENTS)]
    for connection in crowd[: 1 - server.MAX_CLIENTS]:
        read_to_its_end(connection)
    assert client.settle()


@pytest.mark.parametrize(
    "sent",
    [
        b"GET / HTTP/1.1\r\n\r\n",
        b"\x00\x00\x09",
        HELLO + b"\x00\xff\xff\xff\x7f\x07",
        HELLO + b"\x00" + b"\xff" * 9,
        HELLO + b"\x00\x02\x59\xff\xff",
    ],
    ids=["not the protocol", "no hello", "too large", "endless size", "garbled"],
)
def test_a_broken_message_ends_only_its_connection(start, monkeypatch, sent):
    monkeypatch.setattr(server, "HELLO_S", 2 * PATIENCE_S)
    monkeypatch.setattr(wire, "MESSAGE_S", 2 * PATIENCE_S)
    client = (satellite := start()).connect().subscribe()
    read_to_its_end(raw(satellite, sent))
    assert client.settle()


@pytest.mark.parametrize(
    ("module", "limit", "sent"),
    [(server, "HELLO_S", b""), (wire, "MESSAGE_S", HELLO + b"\x00\x05\x07a"), (server, "PING_S", HELLO)],
)
def test_a_client_that_stalls_is_dropped(start, monkeypatch, module, limit, sent):
    monkeypatch.setattr(server, "PING_S", 2 * PATIENCE_S)
    monkeypatch.setattr(module, limit, 0.05)
    read_to_its_end(raw(start(), sent))


@pytest.mark.parametrize("key", [None, KEY], ids=["plain", "encrypted"])
def test_no_bytes_stop_the_server(start, key):
    client = (satellite := start(WITH_KEY if key else "")).connect(key).subscribe()
    frame = st.tuples(st.integers(0, 127), st.binary(max_size=40))

    @settings(suppress_health_check=list(HealthCheck))
    @given(st.lists(frame, max_size=4))
    def send(frames):
        heads = (b"\x01\x00%c" % len(body) if key else b"\x00%c%c" % (len(body), kind) for kind, body in frames)
        sent = b"".join(head + body for head, (_, body) in zip(heads, frames, strict=True))
        connection = raw(satellite, sent if key else HELLO + sent)
        with suppress(OSError):
            connection.shutdown(socket.SHUT_WR)
        read_to_its_end(connection)

    send()
    assert client.settle()
    assert satellite.hub.threads.faults() == {}


def test_closing_says_goodbye_and_frees_the_port(start):
    client = (satellite := start()).connect().subscribe()
    satellite.close()
    assert until(lambda: client.lost) == [True]
    socket.create_server(("127.0.0.1", satellite.service.port)).close()


def test_a_port_that_is_taken_is_named(start):
    hub = (satellite := start()).hub
    settings = replace(hub.setup.settings.home_assistant, satellite=f"127.0.0.1:{satellite.service.port}")
    hub.setup = replace(hub.setup, settings=replace(hub.setup.settings, home_assistant=settings))
    with pytest.raises(AuricleError, match=r"home_assistant.satellite: 127.0.0.1:\d+ .* already in use"):
        SatelliteService(hub)


def test_a_bug_is_a_fault_and_the_satellite_comes_back(start, monkeypatch):
    satellite = start()
    with monkeypatch.context() as broken:
        broken.setattr(server.EsphomeServer, "_device_info", lambda _: 1 / 0)
        with pytest.raises(Exception, match=r"(?i)disconnect|closed|EOF|reset"):
            satellite.connect().call("device_info")
    assert "thread:satellite" in until(satellite.hub.threads.faults)
    client = satellite.connect().subscribe()
    satellite.hear(2)
    satellite.wake(ago_s=1)
    client.heard(0.5)


@pytest.mark.parametrize("key", [None, KEY], ids=["plain", "encrypted"])
def test_it_announces_itself(start, key):
    satellite = start(f'name = "{"𝒜" * 60}"\n' + (WITH_KEY if key else ""))
    info = satellite.connect(key).call("device_info")
    with Zeroconf(interfaces=["127.0.0.1"]) as browser:
        found = until(lambda: browser.get_service_info(discovery.KIND, f"{info.name}.{discovery.KIND}"))
    assert (found.parsed_addresses(), found.port) == (["127.0.0.1"], satellite.service.port)
    assert found.server == f"{info.name}.local."
    said = found.decoded_properties
    assert (said["mac"], said["friendly_name"]) == (info.mac_address.replace(":", "").lower(), info.friendly_name)
    assert ("api_encryption" in said) == bool(key)


def test_it_is_announced_once_there_is_a_network_and_again_at_a_new_address(start, monkeypatch):
    addresses = [None]
    monkeypatch.setattr(discovery, "reachable_address", lambda _: addresses[-1])
    monkeypatch.setattr(discovery, "LOOK_S", 0.01)
    name = f"{identity_of(start().hub.setup).name}.{discovery.KIND}"

    def announced():
        with Zeroconf(interfaces=["127.0.0.1"]) as browser:
            return (found := browser.get_service_info(discovery.KIND, name)) and found.parsed_addresses()

    for address in ("127.0.0.1", "127.0.0.2"):
        addresses.append(address)
        until(lambda: announced() == addresses[-1:])


def test_without_mdns_it_works_and_says_once_how_to_add_it(start, monkeypatch):
    tries = []

    def refuse(**_):
        tries.append(1)
        raise OSError(98, "Address already in use")

    monkeypatch.setattr(discovery, "AsyncZeroconf", refuse)
    monkeypatch.setattr(discovery, "LOOK_S", 0.01)
    satellite = start()
    until(lambda: len(tries) > 2)
    (notice,) = shown(satellite.hub, "notice")
    assert f"by hand, at 127.0.0.1:{satellite.service.port}" in notice["message"]
    assert satellite.connect().settle()
