"""No client holds up another. The server runs in this process, so that its limits can be shortened."""

import select
import socket
import threading
from contextlib import ExitStack, suppress

import pytest
from wyoming.asr import Transcribe
from wyoming.wake import Detect

from auricle.device.assist import models, server
from auricle.device.config.load import load_settings
from auricle.device.config.setup import Setup
from tests.cli import PATIENCE_S, until
from tests.satellite import ask, stream_of
from tests.sounds import room
from tests.spoken import needs_espeak, spoken

pytestmark = needs_espeak


@pytest.fixture
def serve(tmp_path):
    with ExitStack() as stack:

        def start():
            setup = Setup(tmp_path, load_settings(None, {"commands": [{"say": "open the garage door"}]}))
            running = stack.enter_context(server.Server(("127.0.0.1", 0), models.Models(setup), lambda _: None))
            threading.Thread(target=running.serve_forever, args=(0.05,), daemon=True).start()
            stack.callback(running.shutdown)
            running.uri = f"tcp://127.0.0.1:{running.server_address[1]}"
            running.connect = lambda: stack.enter_context(socket.create_connection(running.server_address, PATIENCE_S))
            return running

        yield start


@pytest.mark.parametrize("opening", [b"{", b'{"type": "ping", "payload_length": 60000}\n'], ids=["line", "payload"])
def test_a_message_that_comes_a_byte_at_a_time_meets_its_deadline(serve, monkeypatch, opening):
    monkeypatch.setattr(server, "MESSAGE_S", 0.3)
    (client := serve().connect()).sendall(opening)

    def answer():
        if select.select([client], [], [], 0)[0]:
            return client.recv(1000)
        with suppress(OSError):
            client.sendall(b" ")
        return None

    assert b"took longer than the limit" in until(answer)


def test_clients_that_only_keep_their_places_give_way_to_a_new_one(serve, monkeypatch):
    monkeypatch.setattr(server, "MAX_CLIENTS", 3)
    monkeypatch.setattr(server, "GIVES_WAY_S", 0.2)
    service = serve()
    idlers = [service.connect() for _ in range(3)]

    def pong(client):
        with suppress(OSError):
            client.sendall(b'{"type": "ping"}\n')
            return b"pong" in client.recv(1000)

    assert all(map(pong, idlers))
    until(lambda: [pong(idler) for idler in idlers] and pong(service.connect()))
    assert sum(bool(pong(idler)) for idler in idlers) == 2


def test_a_transcript_does_not_wait_for_the_new_wake_phrases_of_others(serve, monkeypatch):
    service, built, build = serve(), [], models.build_recognizer
    transcribed = threading.Event()

    def slowly(setup, group):
        if setup.settings.speech.wake:
            built.append(transcribed.wait(0.2))
        return build(setup, group)

    monkeypatch.setattr(models, "build_recognizer", slowly)
    request = stream_of(spoken("open the garage door"))
    wishes = [Detect([f"hello {word} {number}" for number in range(8)]) for word in ("river", "garden", "window")]
    crowd = [threading.Thread(target=ask, args=(service.uri, wish, *stream_of(room(0.1)))) for wish in wishes]
    for client in crowd:
        client.start()
    until(lambda: built)
    (answer,) = ask(service.uri, Transcribe(), *request)
    ahead = len(built)
    transcribed.set()
    for client in crowd:
        client.join()
    assert answer.data["text"] == "open the garage door"
    assert ahead < len(built) == 24
