"""Delivery by the whole daemon, as a process."""

import itertools
import resource
import signal
import socket
import sys
from pathlib import Path

from auricle.device.storage.events import EventStore
from tests.cli import Running, auricle, until
from tests.servers import HANG, Broker, Receiver, Subscriber, free_port, needs_mosquitto
from tests.sounds import crying, room, saved

TICKING = (sys.executable, Path(__file__).with_name("ticking.py"), "run", "--json")


@needs_mosquitto
def test_a_thousand_events_outlive_broker_restarts_500s_time_outs_and_kill_9(stack, hook, tmp_path, write_config):
    broker = stack.enter_context(Broker(tmp_path))
    home, turn = stack.enter_context(Subscriber(broker)), itertools.count(1)
    hook.answer = lambda _: HANG if (number := next(turn)) % 270 == 0 else 500 if number % 110 == 0 else 200
    sinks = "".join(f'[[delivery.sinks]]\nurl = "{url}"\ntimeout_s = 0.5\n' for url in (hook.url, broker.url))
    options = ("--input", "-", "--web", "off", "--config", write_config(sinks), "--state-dir", tmp_path / "state")
    shown = set()
    for _ in range(3):
        with Running(*options, command=TICKING) as daemon:
            daemon.play(room(10))
            until(lambda: len(daemon.events) >= 50)
            broker.stop()
            daemon.play(room(15))
            until(lambda: len(daemon.events) >= 200)
            broker.start()
            daemon.play(room(20))
            until(lambda: len(daemon.events) >= 340)
        shown |= {event["id"] for event in daemon.events if event["type"].startswith("cry_")}
    with Running(*options, command=TICKING) as daemon:
        restart = daemon.event("notice", "restart")
        with EventStore(tmp_path / "state") as store:
            raised = {event["id"] for event in store.events(types=("cry_started", "cry_ended"))}
        assert len(raised) >= 1000 and shown <= raised
        raised.add(restart["id"])
        until(lambda: raised <= {event["id"] for event in hook.taken})
        until(lambda: len(home.on("auricle/auricle/event")) >= len(raised))
        until(lambda: raised <= {event["id"] for event in home.json_on("auricle/auricle/event")})
    assert {call.status for call in hook.calls} == {200, 500, HANG}
    until(lambda: home.on("auricle/auricle/availability")[-2:] == ["online", "offline"], "the last will")


def test_an_alert_raised_while_the_webhook_is_down_arrives_once_after_the_next_start(stack, tmp_path):
    port, state = free_port(), tmp_path / "state"
    options = ("--state-dir", state, "--notify", f"http://me:s3cret@127.0.0.1:{port}/s3cret", "--json", "--verbose")
    first = auricle("run", "--input", saved(tmp_path / "cry.wav", crying()), *options)
    hook = stack.enter_context(Receiver(port=port))
    for _ in range(2):
        auricle("run", "--input", saved(tmp_path / "room.wav", room(1)), *options)
    (alert,) = (event for event in hook.taken if event["type"] == "cry_started")
    assert (alert["id"], alert["late"]) == (first.of_type("cry_started")[0]["id"], True)
    assert sorted(event["id"] for event in hook.taken) == [event["id"] for event in first.events]
    assert "s3cret" not in first.stdout + first.stderr
    assert not any(b"s3cret" in path.read_bytes() for path in state.rglob("*") if path.is_file())


def test_with_the_port_taken_a_reload_adds_a_sink_that_is_muted_and_acknowledged(hook, tmp_path, write_config):
    shared = ("--config", write_config(""), "--state-dir", tmp_path / "state")
    assert "no daemon is running" in auricle("mute", *shared, expect=1).stderr
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        Running("--input", "-", "--web", taken.getsockname()[1], *shared) as daemon,
    ):
        assert "another program has that port" in daemon.event("fault", "web")["message"]
        write_config(f'[delivery]\nnotify = ["{hook.url}"]')
        daemon.process.send_signal(signal.SIGHUP)
        daemon.play(room(1))
        assert hook.event("fault")["label"] == "web"
        daemon.play(crying())
        alert = hook.event("cry_started")
        assert auricle("acknowledge", "--json", *shared).events == [{"episode": alert["id"]}]
        assert auricle("mute", 5, "--json", *shared).events == [{"muted_until": hook.event("muted")["until"]}]
        assert auricle("mute", "off", *shared).stdout == "Alerts are on.\n"


def test_on_a_full_disk_alerts_still_go_out_with_one_fault(hook, tmp_path):
    with Running(
        "--input", "-", "--web", "off", "--state-dir", tmp_path, "--notify", hook.url, command=TICKING
    ) as daemon:
        daemon.play(room(1))
        hook.event("cry_ended")
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (0, 0))
        daemon.play(room(4))
        assert daemon.wait() == 0
    assert [event["label"] for event in hook.taken if event["type"] == "fault"] == ["storage"]
    assert sum(event["type"] == "cry_started" for event in hook.taken) == 25


def test_with_no_sink_and_no_visitor_no_network_library_is_loaded(tmp_path):
    sound = saved(tmp_path / "room.wav", room(1))
    result = auricle("run", "--input", sound, "--web", "0", "--classic", env={"PYTHONPROFILEIMPORTTIME": "1"})
    loaded = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "auricle.device.web.token" in loaded
    assert not loaded & {"apprise", "paho", "cheroot", "bottle", "ssl", "http.client", "segno"}
