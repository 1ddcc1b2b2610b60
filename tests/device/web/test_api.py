import json
import socket
import threading
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from auricle.device.audio.stream import Block
from auricle.device.bus import hub as hub_module
from auricle.device.web import idempotency, protocol
from auricle.dsp import RATE
from auricle.lexicon.events import Event
from tests.cli import until
from tests.happenings import cry, hear, say
from tests.sounds import room, tone


@dataclass(frozen=True)
class Recorded(Event):
    type = "sound"
    clip: str = ""


def next_frame(stream, name):
    while (line := stream.readline()) != f"event: {name}\n".encode():
        assert line, "the stream ended"
    while not (line := stream.readline()).startswith(b"data: "):
        pass
    return json.loads(line[6:])


def test_healthz_fails_on_a_fault_and_on_a_loop_that_hangs(serve, monkeypatch):
    visit = serve()
    assert (visit("/healthz").json, visit("/healthz", method="HEAD").status) == ({"ok": True}, 200)
    visit.hub.fault("storage", "full")
    assert visit("/healthz").status == 503
    visit.hub.recover("storage")
    monkeypatch.setattr(hub_module, "STALLED_S", 0)
    assert (visit("/healthz").status, visit("/api/status").json["listening"]) == (503, False)


def test_the_stream_carries_events_and_status_and_resumes_after_an_id(serve):
    visit = serve()
    say(visit.hub, "seen")
    say(visit.hub, "missed\n\nevent: status")
    stream = visit.open("/api/stream", Last_Event_ID="1")
    assert next_frame(stream, "event") == visit.hub.shown[1]
    cry(visit.hub)
    assert next_frame(stream, "event")["type"] == "cry_started"
    assert next_frame(stream, "status")["crying"]


def test_events_are_listed_by_type_and_number(serve):
    visit = serve()
    for label in "abc":
        say(visit.hub, label)
    cry(visit.hub)
    assert visit("/api/events").json == visit.hub.shown
    assert [event["label"] for event in visit("/api/events?types=command,text&last=2&hours=1").json] == ["b", "c"]
    assert [event["id"] for event in visit("/api/events?after=3").json] == [4]


def test_requests_change_the_status(serve):
    visit = serve()
    cry(visit.hub)
    until_then = visit("/api/mute", {"minutes": 5}).json["muted_until"]
    visit("/api/acknowledge", b"")
    visit("/api/sensitivity", {"value": 0.8})
    status = visit("/api/status").json
    assert (status["muted_until"], status["acknowledged"], status["sensitivity"]) == (until_then, True, 0.8)
    assert visit("/api/unmute", {}).json == {"muted_until": None}
    assert visit("/api/care", {"kind": "fed"}).status == 200 and "fed" in visit("/api/baby").json["care"]


def test_bad_requests_get_a_reason_and_change_nothing(serve):
    visit = serve()
    for path, body, status in [
        ("/api/mute", b"{", 400),
        ("/api/mute", b"[" * 4000, 400),
        ("/api/mute", {"minutes": "5"}, 400),
        ("/api/mute", b'{"minutes": Infinity}', 400),
        ("/api/mute", None, 405),
        ("/api/sensitivity", b'{"value": NaN}', 400),
        ("/api/sensitivity", {"value": True}, 400),
        ("/api/care", {"kind": "bathed"}, 400),
        ("/api/feedback", {"label": "hunger", "event": 10**30}, 409),
        ("/api/commands/record", {"label": " "}, 400),
        ("/api/commands/record", b'{"label": "\\ud800"}', 400),
        ("/api/events?last=0", None, 400),
        ("/api/events?hours=nan", None, 400),
        ("/api/events/7/clip", None, 404),
        ("/api/events/ID/clip", None, 404),
        ("/static/../settings.py", None, 404),
        ("/api/mute", b" " * 100_000, 413),
    ]:
        reply = visit(path, body)
        assert (path, reply.status, bool(reply.json["error"])) == (path, status, True)
    assert visit("/", Padding="x" * 30_000).status == 431
    assert visit.raw(b"hello\r\n\r\n").recv(12) == b"HTTP/1.1 400"
    assert not visit.hub.shown


def test_a_clip_is_served_whole_or_by_range(serve):
    visit = serve()
    clip = visit.hub.setup.state_dir / "clips/2026-01-01/20260101T000000Z_000001.wav"
    clip.parent.mkdir(parents=True)
    clip.write_bytes(content := bytes(range(256)) * 400)
    visit.hub.publish(Recorded(0, 1, "sound", 1.0, str(clip)))
    assert visit("/api/events/1/clip").body == content
    part = visit("/api/events/1/clip", Range="bytes=2-5")
    assert (part.status, part.headers["Content-Range"], part.body) == (206, "bytes 2-5/102400", content[2:6])
    assert visit("/api/events/1/clip", Range="bytes=-3").body == content[-3:]
    assert visit("/api/events/1/clip", Range="bytes=102400-").status == 416


def test_live_sound_is_a_wav_of_what_the_device_hears(serve):
    visit = serve()
    stream = visit.open("/api/audio")
    assert stream.read(44)[8:16] == b"WAVEfmt "
    visit.hub.hear(Block(samples := tone(0.5), samples, RATE))
    assert np.frombuffer(stream.read(2 * len(samples)), "<i2") / 32767 == pytest.approx(samples, abs=1e-4)


def test_a_listener_that_does_not_read_is_dropped_and_its_place_freed(serve, monkeypatch):
    monkeypatch.setattr(protocol, "SEND_S", 0.2)
    visit = serve('address = "0"\nmax_clients = 1')
    usual = len(visit.hub.on_sound)
    slow = visit.raw(b"GET /api/audio HTTP/1.1\r\nHost: localhost\r\n\r\n")
    slow.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
    until(lambda: len(visit.hub.on_sound) > usual)
    assert visit("/api/audio").status == 503
    until(lambda: hear(visit.hub, 5) or len(visit.hub.on_sound) == usual)
    until(lambda: visit.open("/api/audio").status == 200)


def test_a_take_is_recorded_through_the_microphone_while_commands_are_held(serve):
    visit = serve(top='modes = ["command"]\n[[commands]]\nname = "fan"')
    usual, replies = len(visit.hub.on_sound), []
    asking = threading.Thread(target=lambda: replies.append(visit("/api/commands/record", {"label": " свет "})))
    asking.start()
    until(lambda: len(visit.hub.on_sound) > usual)
    assert visit.hub.holds == 1 and visit("/api/commands/record", {"label": "other"}).status == 409
    for samples in (room(2), tone(0.5) * np.hanning(RATE // 2).astype("f4") + room(0.5), room(2)):
        visit.hub.hear(Block(samples, samples, RATE))
    asking.join()
    assert [(each["label"], each["takes"]) for each in replies[0].json["commands"]] == [("fan", 0), ("свет", 1)]
    assert (visit.hub.holds, visit("/api/commands/remove", {"label": "свет"}).json["removed"]) == (0, 1)


def test_a_repeat_with_the_same_key_gets_the_first_answer_and_does_nothing(serve, monkeypatch):
    monkeypatch.setattr(idempotency, "MAX_ANSWERS", 3)
    visit, replies = serve(), []
    askers = [
        threading.Thread(target=lambda: replies.append(visit("/api/care", {"kind": "fed"}, Idempotency_Key="a").json))
        for _ in range(4)
    ]
    for step in (threading.Thread.start, threading.Thread.join):
        list(map(step, askers))
    assert replies == [replies[0]] * 4 and len(visit("/api/baby").json["log"]) == 1
    assert visit("/api/care", {"kind": "woke"}, Idempotency_Key="a").status == 400
    for key in "bcda":  # Only the latest are remembered.
        visit("/api/care", {"kind": "fed"}, Idempotency_Key=key)
    assert len(visit("/api/baby").json["log"]) == 5


def test_care_is_logged_at_a_past_time_and_a_wrong_time_is_refused(serve):
    visit, then = serve(), (datetime.now(UTC) - timedelta(hours=3)).replace(microsecond=0)
    for wrong in ("", "14:30", f"{then:%Y-%m-%d}", "yesterday at noon", "9999-01-01T00:00", "2200-01-01T00:00Z", 5):
        assert (wrong, visit("/api/care", {"kind": "fed", "time": wrong}).status) == (wrong, 400)
    entry = visit("/api/care", {"kind": "fed", "time": f"{then:%Y-%m-%dT%H:%M:%SZ}"}).json
    assert datetime.fromisoformat(entry["time"]) == then
    assert visit("/api/week").json["care"] == [{"kind": "fed", "time": entry["time"]}]


def test_an_undo_does_not_take_back_someone_elses_later_answer(serve):
    visit = serve()
    cry(visit.hub)
    for label in ("hunger", "tired"):
        assert visit("/api/feedback", {"label": label}).status == 200
    assert visit("/api/feedback/undo", {"event": 1, "label": "hunger"}).status == 409
    assert [each["answer"] for each in visit("/api/week").json["cries"]] == ["tired"]


def test_a_topic_is_found_however_its_address_is_written(serve):
    visit = serve(top='[[delivery.sinks]]\nurl = "ntfys://ntfy.sh/topic?mode=private"\nname = "Sam"')
    urls = [" https://ntfy.sh/topic", "ntfy.sh/topic", "https://ntfy.sh/other", "no URL"]
    assert visit("/api/sinks/find", {"urls": urls}).json == {"names": ["Sam", "Sam", None, None]}


def test_the_hours_listened_stop_while_the_device_is_deaf_or_off_duty_and_are_kept(home):
    hub = (visit := home()).hub

    def listened(count):
        until(lambda: len(visit("/api/week").json["listened"]) >= count)
        return [datetime.fromisoformat(span["from"]).timestamp() for span in visit("/api/week").json["listened"]]

    listened(1)
    hub.fault("microphone", "it is unplugged")
    deaf_at = hub.position_s
    until(lambda: hub.position_s > deaf_at + 0.5)
    hub.recover("microphone")
    before = listened(2)
    assert visit("/api/settings", {"modes": ["logger"]}).status == 200
    off_at = hub.position_s
    until(lambda: hub.position_s > off_at + 0.5)
    assert visit("/api/settings", {"modes": ["cry"]}).status == 200
    assert listened(len(before) + 1)[: len(before)] == pytest.approx(before, abs=0.2)
