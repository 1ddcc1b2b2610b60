"""`auricle watch` following real daemons."""

import json
import os
import pty
import signal
import subprocess
import threading
from contextlib import ExitStack, suppress

import numpy as np
import pytest

from auricle.dsp import RATE
from tests.cameras import refusing_address
from tests.cli import COMMAND, Running, auricle, until
from tests.needs import needs_program
from tests.servers import Broker, Subscriber, free_port, needs_mosquitto
from tests.sounds import crying, room

WATCH = (*COMMAND, "watch", "--json")


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


class Device:
    """A daemon whose room is quiet unless it is given a sound. `sources` are the ways to follow it."""

    def __init__(self, folder, stack, *, broker=None):
        self._stack, port = stack, free_port()
        notify = f'delivery.notify = ["{broker.url}"]' if broker else ""
        settings = f'name = "Ada"\nroom = "Attic"\n{notify}\n[web]\naddress = {port}\nhosts = ["ada.invalid"]\n'
        (folder / "ada.toml").write_text(settings)
        self._options = ["--config", folder / "ada.toml", "--state-dir", folder / "ada"]
        self.link = auricle("pair", "--json", "--host", "127.0.0.1", *self._options).events[0]["url"]
        self.source, self.sounds = broker.url if broker else self.link, []

    def start(self):
        self.daemon = self._stack.enter_context(Running("--input", "-", *self._options))
        stop = threading.Event()
        self._stack.callback(stop.set)
        threading.Thread(target=self._feed, args=(self.daemon, stop), daemon=True).start()
        self.daemon.logged("The page is at")
        return self

    def _feed(self, daemon, stop):
        with suppress(OSError, ValueError):
            while not stop.wait(0.2):
                daemon.play(self.sounds.pop(0) if self.sounds else room(0.1))


@pytest.fixture(params=["page", pytest.param("broker", marks=needs_mosquitto)])
def device(request, tmp_path, stack):
    broker = stack.enter_context(Broker(tmp_path)) if request.param == "broker" else None
    return Device(tmp_path, stack, broker=broker)


def watching(stack, *arguments, speaker="off", env=None):
    return stack.enter_context(Running("--speaker", speaker, *arguments, command=WATCH, env=env))


def told(watch, kind, label=None, *, after=0):
    """Return the first such event from the place `after` on, once there is one."""
    found = lambda: [one for one in watch.events[after:] if one["type"] == kind and label in (None, one["label"])]  # noqa: E731
    return until(found, lambda: f"{kind} (got {watch.events}, {watch.log})")[0]


def test_a_room_is_missed_found_heard_acknowledged_and_lost(device, stack):
    watch = watching(stack, device.source)
    assert told(watch, "fault", "unreachable")["message"]
    device.start()
    told(watch, "recovered", "unreachable")
    device.sounds.append(crying())
    cry = told(watch, "cry_started")
    assert (cry["device"], cry["room"], cry["id"]) == ("Ada", "Attic", device.daemon.event("cry_started")["id"])
    until(lambda: os.write(watch.process.stdin.fileno(), b" ") and "acknowledged" in str(device.daemon.events))
    seen = len(watch.events)
    device.daemon.process.send_signal(signal.SIGSTOP)  # As in a power cut, no connection is closed.
    assert told(watch, "fault", "unreachable", after=seen)["device"] == "Ada"
    device.daemon.process.send_signal(signal.SIGCONT)
    told(watch, "recovered", "unreachable", after=seen)
    watch.process.terminate()
    assert watch.wait() == 0


def test_a_device_that_is_set_to_stop_listening_for_cries_is_a_fault(device, stack, tmp_path):
    watch = watching(stack, device.start().source)
    watch.logged("Watching")
    (tmp_path / "ada.toml").write_text('modes = ["logger"]\n' + (tmp_path / "ada.toml").read_text())
    device.daemon.process.send_signal(signal.SIGHUP)
    assert told(watch, "fault", "not_listening")["device"] == "Ada"


def test_what_happened_while_the_page_was_gone_is_caught_up_on(tmp_path, stack):
    device = Device(tmp_path, stack).start()
    watch = watching(stack, device.link)
    watch.logged("Watching")
    device.sounds.append(crying(after_s=20))
    told(watch, "cry_ended")
    device.daemon.process.kill()
    told(watch, "fault", "unreachable", after=1)
    sound = (crying() * 32767).astype("<i2").tobytes()
    unseen = auricle("run", "--json", "--input", "-", "--state-dir", tmp_path / "ada", "--web", "off", stdin=sound)
    seen = len(watch.events)
    device.start()
    cry = told(watch, "cry_started", after=seen)
    assert (cry["id"], cry["late"]) == (unseen.of_type("cry_started")[0]["id"], True)
    ids = [event["id"] for event in watch.events if "id" in event]
    assert ids == sorted(set(ids))


@needs_mosquitto
def test_the_broker_keeps_events_for_a_parent_unit_that_was_cut_off_and_rubbish_is_ignored(tmp_path, stack):
    broker = stack.enter_context(Broker(tmp_path))
    device = Device(tmp_path, stack, broker=broker).start()
    watch = watching(stack, broker.url)
    watch.logged("Watching")
    device.sounds.append(crying(after_s=20))
    told(watch, "cry_ended")
    seen = len(watch.events)
    watch.process.send_signal(signal.SIGSTOP)
    broker.stop()
    broker.start()
    with Subscriber(broker) as other:
        for kind in ("event", "state", "level"):
            for payload in (b"\xff", "[]", "nan", "[" * 9999, '{"faults": {}, "episode": []}', '{"type": 1}'):
                other.client.publish(f"auricle/ada_attic/{kind}", payload, qos=1)
        device.sounds.append(crying())
        until(lambda: "cry_started" in str(other.on("auricle/ada_attic/event")))
    watch.process.send_signal(signal.SIGCONT)
    told(watch, "cry_started", after=seen)


@needs_mosquitto
def test_a_deaf_device_is_not_called_unreachable_until_the_broker_is(tmp_path, stack):
    broker = stack.enter_context(Broker(tmp_path))
    with Subscriber(broker) as devices:
        for name, listening in (("deaf", False), ("silent", True)):
            state = json.dumps({"crying": False, "listening": listening, "faults": {}})
            devices.client.publish(f"auricle/{name}/state", state, qos=1, retain=True).wait_for_publish()
    watch = watching(stack, broker.url)
    until(lambda: '"silent"' in json.dumps(watch.events))
    assert '"deaf"' not in json.dumps(watch.events)
    broker.stop()
    until(lambda: any((one["device"], one["type"]) == ("deaf", "fault") for one in watch.events))


def test_a_page_without_its_token_says_so_and_no_token_is_shown(tmp_path, stack):
    watch = watching(stack, Device(tmp_path, stack).start().link.partition("#")[0] + "#wrong-token")
    assert "auricle pair" in told(watch, "fault", "unreachable")["message"]
    assert "wrong-token" not in f"{watch.events}{watch.log}"


@needs_program("ffmpeg")
def test_the_alarm_reaches_an_alsa_device(tmp_path, stack):
    heard = tmp_path / "heard.raw"
    (tmp_path / "alsa.conf").write_text(f'pcm.bedside {{ type file slave.pcm {{ type null }} file "|cat >>{heard}" }}')
    env = {"ALSA_CONFIG_PATH": str(tmp_path / "alsa.conf")}
    watching(stack, stack.enter_context(refusing_address()), speaker="bedside", env=env)
    until(lambda: heard.exists() and heard.stat().st_size > 4 * RATE)
    samples = np.frombuffer(heard.read_bytes()[: 4 * RATE], "<i2")
    assert round(np.abs(np.fft.rfft(samples)).argmax() / 2, -1) in (990, 1400) and samples.max() > 20000


def test_a_speaker_that_does_not_work_is_named_at_the_start(stack):
    watch = watching(stack, stack.enter_context(refusing_address()), speaker="no-such-speaker")
    watch.logged("The alarm cannot be heard")
    assert "no-such-speaker" in told(watch, "fault", "speaker")["message"]


def test_a_terminal_shows_a_line_for_the_room_and_a_key_acknowledges(stack):
    ours, theirs = pty.openpty()
    command = [*COMMAND, "watch", "--speaker", "off", place := stack.enter_context(refusing_address())]
    process = stack.enter_context(
        subprocess.Popen(command, stdin=theirs, stdout=theirs, env=os.environ | {"TERM": "vt100"})
    )
    stack.callback(process.kill)
    os.close(theirs)
    os.set_blocking(ours, False)
    terminal, shown = stack.enter_context(os.fdopen(ours, "r+b", buffering=0)), bytearray()
    until(lambda: shown.extend(terminal.read(9999) or b"") or b"ALARM" in shown)
    terminal.write(b"x")
    until(lambda: shown.extend(terminal.read(9999) or b"") or b"Watching" in shown.rpartition(b"ALARM")[2])
    assert f"{place}  ............  FAULT".encode() in shown


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ("", "name a device to watch"),
        ('sources = ["rtsp://me:hunter2@OURS"]', "source 1: give a device's pairing link"),
        ('sources = ["mqtt://me:hunter2/@OURS"]', "source 1"),
        ("[pins]\nbuzzer = 4\nbutton = 4", "line 1: pins: two parts have the same pin"),
    ],
)
def test_wrong_settings_are_named_without_their_secrets(tmp_path, stack, settings, complaint):
    (tmp_path / "watch.toml").write_text(settings.replace("OURS", stack.enter_context(refusing_address())))
    result = auricle("watch", "--config", tmp_path / "watch.toml", expect=2)
    assert complaint in result.stderr and "hunter2" not in result.stderr
