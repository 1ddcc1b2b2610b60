import asyncio
import json
import socket
from contextlib import ExitStack, suppress
from urllib.parse import urlsplit

import numpy as np
import pytest
from wyoming.asr import Transcribe
from wyoming.info import Describe, Info
from wyoming.wake import Detect

from auricle.device.assist.server import MAX_CLIENTS
from tests.cli import PATIENCE_S, auricle, until
from tests.satellite import ask, exchange, stream_of, voice_service
from tests.sounds import room
from tests.spoken import needs_espeak, spoken

pytestmark = needs_espeak
SETTINGS = """
speech.wake = "hello computer"
commands = [{ name = "lamp", say = "light the {room:kitchen|bedroom} lamp" }, { say = "open the garage door" }]
"""
CHUNK = {"type": "audio-chunk", "data": {"rate": 1000, "width": 2, "channels": 1}, "payload_length": 2}


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("voice")
    (folder / "voice.toml").write_text(SETTINGS)
    with voice_service("--config", folder / "voice.toml", "--state-dir", folder, "--wake", "smart mirror") as service:
        yield service
    assert "Traceback" not in "".join(service.log)


def connect(service):
    return socket.create_connection(("127.0.0.1", urlsplit(service.uri).port), PATIENCE_S)


def line(**message):
    return json.dumps(message).encode() + b"\n"


def transcribed(service, samples, **form):
    (answer,) = ask(service.uri, Transcribe(language="en"), *stream_of(samples, **form))
    return answer.data["text"]


def test_it_describes_its_wake_phrases_and_its_speech_to_text(service):
    info = Info.from_event(*ask(service.uri, Describe()))
    assert [model.phrase for model in info.wake[0].models] == ["hello computer", "smart mirror"]
    assert info.asr[0].models[0].languages == ["en"]


@pytest.mark.parametrize("form", [(16000, 2, 1), (8000, 1, 1), (22050, 3, 1), (48000, 4, 2)])
def test_a_transcript_is_the_words_heard_in_any_format(service, form):
    form = dict(zip(("rate", "width", "channels"), form, strict=True))
    assert transcribed(service, spoken("light the bedroom lamp"), **form) == "light the bedroom lamp"
    until(lambda: any(event.get("slots") == {"room": "bedroom"} for event in service.events))


def test_what_fits_nothing_gives_empty_text(service):
    assert [transcribed(service, sound) for sound in (spoken("where is my purple umbrella"), room(2), room(0))] == [
        ""
    ] * 3


def test_each_wake_phrase_is_detected_before_the_stream_ends(service):
    sound = np.concatenate([spoken("smart mirror"), room(1, 3e-4), spoken("hello computer"), room(2, 3e-4)])
    answers = ask(service.uri, Detect(), *stream_of(sound)[:-1], Detect())
    assert [answer.data["name"] for answer in answers] == ["smart mirror", "hello computer"]


def test_a_client_chooses_among_the_phrases_or_names_its_own(service):
    stream = stream_of(spoken("good morning jasper"))
    answers = ask(service.uri, Detect(["smart mirror"]), *stream, Detect(["good_morning_jasper"]), *stream)
    assert [(one.type, one.data.get("name")) for one in answers] == [
        ("not-detected", None),
        ("detection", "good_morning_jasper"),
    ]


def test_satellites_that_speak_at_once_get_their_own_words(service):
    said = ["light the kitchen lamp", "open the garage door", "light the bedroom lamp"] * 2

    async def together():
        return await asyncio.gather(*(exchange(service.uri, Transcribe(), *stream_of(spoken(text))) for text in said))

    assert [answer.data["text"] for (answer,) in asyncio.run(together())] == said


@pytest.mark.parametrize(
    ("sent", "why"),
    [
        (b"\xff\xfe not JSON\n", "broken"),
        (b"[1]\n", "broken"),
        (b"[" * 60000 + b"\n", "broken"),
        (line(type=7), "broken"),
        (line(type="detect", data=[1]), "broken"),
        (line(type="detect", data_length="9"), "broken"),
        (b"x" * 65537, "first line is over the limit"),
        (line(type="audio-chunk", payload_length=10**12), "over the limit"),
        (line(type="describe", data_length=10**12), "over the limit"),
        (line(type="audio-chunk"), "needs whole numbers"),
        (line(type="audio-chunk", data={"rate": 0, "width": 2, "channels": 1}), "outside the limits"),
        (line(**CHUNK) + b"00" + line(type="audio-chunk", data=CHUNK["data"] | {"rate": 8000}), "format changed"),
        (line(type="detect", data={"names": "x"}), "list of text"),
        (line(type="detect", data={"names": ["{n:1..9999}"]}) + line(type="audio-stop"), "must be words"),
        (line(type="transcribe") + line(**CHUNK | {"payload_length": 122000}) + bytes(122000), "limit of 60 s"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_message_ends_only_its_own_connection(service, sent, why):
    with connect(service) as other, connect(service) as bad:
        bad.sendall(sent)
        assert why.encode() in bad.makefile("rb").read()
        other.sendall(line(type="unheard-of") + line(type="ping"))
        assert b"pong" in other.recv(1000)


def test_a_client_past_the_limit_is_told_so_and_places_come_free_again():
    def answer(service):
        with suppress(OSError), connect(service) as client:
            client.sendall(line(type="ping"))
            return client.recv(1000)

    with voice_service("--wake", "hello computer") as service:
        with ExitStack() as stack:
            clients = [stack.enter_context(connect(service)) for _ in range(MAX_CLIENTS + 1)]
            assert b"which is the limit" in clients[-1].makefile("rb").read()
        until(lambda: b"pong" in (answer(service) or b""))
        assert Info.from_event(*ask(service.uri, Describe())).asr == []
        service.process.terminate()
        assert service.wait() == 0


def test_wrong_usage_is_refused_before_it_listens():
    assert "nothing to listen for" in auricle("wyoming", expect=2).stderr
    assert "tcp://HOST:PORT" in auricle("wyoming", "--uri", "10300", "--wake", "hello computer", expect=2).stderr
