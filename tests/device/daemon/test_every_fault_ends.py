"""Each cause in the manual's tables of faults is raised for real, and then ends once its cause has gone."""

import re
import shutil
import threading
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from auricle.common.errors import AuricleError
from auricle.device.actions.relays import RelayService
from auricle.device.audio.monitor import InputMonitor
from auricle.device.audio.stream import Block
from auricle.device.bus import hub as hub_module
from auricle.device.bus import supervisor
from auricle.device.config.load import load_layers
from auricle.device.daemon.page_settings import check_page_settings
from auricle.device.daemon.services import SERVICES, ServiceManager
from auricle.device.delivery import heartbeat, store, worker
from auricle.device.delivery.sinks.namesake import Namesake
from auricle.device.gpio.relay import Relay
from auricle.device.modes import table
from auricle.device.modes.pipeline import Pipeline
from auricle.device.storage.events import EventWriter
from auricle.device.watch import alarm
from auricle.device.watch.rooms import Room, Rooms
from auricle.dsp import RATE
from tests.cli import until
from tests.device.modes.test_pipeline import Scripted
from tests.happenings import cry, hear, say
from tests.sounds import crying, room
from tests.spoken import needs_espeak, spoken

MANUAL = (Path(__file__).parents[3] / "docs/troubleshooting.md").read_text(encoding="utf-8")
_ROWS = re.findall(r"^\| (`.*?`) \|", MANUAL.partition("\n## Faults")[2].partition("\n## Notices")[0], re.MULTILINE)
CAUSES = [cause for row in _ROWS for cause in re.findall("`(.*?)`", row)]
SCENARIOS = {}


def scenario(*causes):
    """A generator that yields a hub and what to do again and again: first to raise the fault, then to end it."""
    return lambda function: SCENARIOS.update(dict.fromkeys(causes, function))


def refuse(*_, **__):
    raise AuricleError("it broke")


def listening(hub, sound=lambda: room(1)):
    pipeline = Pipeline(hub.setup)

    def step():
        pipeline.refresh(hub.publish)
        for event in pipeline.feed(Block(samples := sound(), samples, RATE)):
            hub.publish(event)

    return pipeline, step


@pytest.mark.parametrize(
    "cause", [pytest.param(cause, marks=[needs_espeak] if cause.endswith("_takes") else []) for cause in CAUSES]
)
def test_a_fault_is_told_once_and_ends(cause, hub_with, deliver, hook, stack, monkeypatch, tmp_path):
    parts = SimpleNamespace(hub_with=hub_with, deliver=deliver, hook=hook, stack=stack, folder=tmp_path)
    parts.patch, label = monkeypatch.setattr, cause.replace("NAME", "webhook")
    with monkeypatch.context() as broken, closing(SCENARIOS[cause](label, parts, broken.setattr)) as steps:

        def told():
            return [event["type"] for event in hub.shown if event["label"] == label and event["type"] != "notice"]

        hub, step = next(steps)
        until(lambda: step() or told(), "the fault")
        broken.undo()
        hub, step = next(steps, (hub, step))
        until(lambda: told()[-1] == "recovered" or step(), "its end")
        assert told() == ["fault", "recovered"]


@scenario("microphone", "muted", "overload")
def deaf(cause, parts, _):
    hub, monitor, state = parts.hub_with(), InputMonitor(0), SimpleNamespace(now=0, dropped_s=0)

    def second(broken):
        state.now, state.dropped_s = state.now + 1, state.dropped_s + (broken == "overload")
        if broken != "microphone":
            monitor.hear(Block(samples := room(1, level=0 if broken == "muted" else 0.01), samples, RATE), state.now)
        monitor.count_dropped(state.dropped_s, state.now)
        hub.set_fault(cause, monitor.faults(state.now, None)[cause])

    yield hub, lambda: second(cause)
    yield hub, lambda: second(None)


@scenario("cry", "speech", "logger")
def recognizer(cause, parts, break_):
    parts.patch(table, "build_recognizer", lambda *_: Scripted(lambda _: []))
    break_(Scripted, "feed", refuse)
    hub = parts.hub_with(f'modes = ["{cause.replace("speech", "command")}"]')
    yield hub, listening(hub)[1]


@scenario("cry_bank", "cry_diary", "command_takes", "syllable_takes")
def damaged_file(cause, parts, _):
    mode = cause.partition("_")[0]
    (parts.folder / "words.txt").write_text("window")
    hub = parts.hub_with(f'modes = ["{mode}"]\nvocabulary = "words.txt"')
    path = hub.setup.state_dir / mode / {"cry_bank": "bank.npz", "cry_diary": "diary.json"}.get(cause, "takes.zip")
    path.parent.mkdir(parents=True)
    path.write_bytes(b"noise" * 100)
    step = listening(hub)[1]
    yield hub, step
    if mode != "cry":
        table.taught_mode(mode, hub.setup).enroll("window", [("take", spoken("window"))])
    yield hub, step


@scenario("storage", "queue")
def queue(cause, parts, break_):
    hub = parts.hub_with()
    hub.journal._retry_s = hub.journal._probe_s = 0.01
    if cause == "storage":
        break_(EventWriter, "append", refuse)
    else:
        for path in hub.setup.state_dir.glob("events.db*"):
            path.rename(parts.folder / path.name)
        (hub.setup.state_dir / "events.db").write_bytes(b"noise" * 1000)
    cry(hub)
    yield hub, hub.tick


@scenario("ledger", "sink:NAME", "lost:NAME")
def delivery(cause, parts, break_):
    parts.patch(worker, "FAULT_AFTER_S", 0.0)
    parts.patch(worker, "BACK_OFF_S", (0.01, 0.04))
    parts.patch(store, "RETRY_S", 0.01)
    if cause == "ledger":
        break_(store.DeliveryStore, "_write", lambda *_: "it broke")
    else:
        break_(parts.hook, "answer", lambda _: 503)
    hub = parts.deliver(parts.hook.url, top="max_events = 10")
    yield hub, lambda: say(hub, "lamp") or hub.tick()
    yield hub, lambda: None


@scenario("sink:heartbeat")
def beat(cause, parts, break_):
    parts.patch(worker, "FAULT_AFTER_S", 0.0)
    parts.patch(heartbeat, "RETRY_S", 0.01)
    break_(parts.hook, "answer", lambda _: 503)
    hub = parts.hub_with(f'delivery.heartbeat_url = "{parts.hook.url}"')
    hub.listening = True
    parts.stack.enter_context(closing(heartbeat.HeartbeatService(hub)))
    yield hub, lambda: hear(hub, 1)


@scenario("clips", "logger_index")
def card(cause, parts, _):
    hub = parts.hub_with('modes = ["logger"]\nlogger = {trigger = "continuous", max_clip_s = 5, min_free_mb = 0}')
    blocker = hub.setup.state_dir / ("clips" if cause == "clips" else "logger.db")
    blocker.write_text("Not a folder.") if cause == "clips" else blocker.mkdir()
    pipeline, step = listening(hub, crying)
    parts.stack.callback(lambda: list(pipeline.flush()))
    yield hub, step
    blocker.unlink() if cause == "clips" else shutil.rmtree(blocker)
    yield hub, step


@scenario("logger_behind")
def slow_logger(cause, parts, _):
    hub, freed = parts.hub_with('modes = ["logger"]'), threading.Event()
    start = hub.threads.start
    hub.setup = replace(
        hub.setup, live=True, start_thread=lambda name, run: start(name, lambda: freed.wait() and run())
    )
    pipeline, step = listening(hub, lambda: np.tile(room(1), 2))
    parts.stack.callback(lambda: freed.set() or list(pipeline.flush()))
    yield hub, step
    freed.set()
    yield hub, step


@scenario(*SERVICES)
def service(cause, parts, break_):
    class Idle:
        def __init__(self, hub):
            pass

        close = __init__

    for name, row in SERVICES.items():
        parts.stack.callback(SERVICES.__setitem__, name, row)
        SERVICES[name] = replace(row, load=lambda: Idle, wanted=lambda _, name=name: name == cause)
    break_(Idle, "__init__", refuse)
    hub = parts.hub_with()
    yield hub, ServiceManager(hub).update


@scenario("page_settings")
def page_settings(cause, parts, _):
    hub = parts.hub_with()
    (path := hub.setup.state_dir / "page-settings.json").write_text("noise")
    hub.setup = load_layers(None, {}, hub.setup.state_dir)
    yield hub, lambda: check_page_settings(hub)
    path.unlink()
    hub.setup = load_layers(None, {}, hub.setup.state_dir)
    yield hub, lambda: check_page_settings(hub)


@scenario("relay")
def stuck_relay(cause, parts, break_):
    hub = parts.hub_with("relays.heater = {pin = 17, max_on_s = 0.05}")
    parts.stack.enter_context(closing(RelayService(hub)))
    break_(Relay, "off", refuse)
    hub.requests.switch_relay("heater", True)
    yield hub, lambda: None


@scenario("output")
def listener(cause, parts, _):
    parts.patch(hub_module, "OUTPUT_PROVEN_S", 0.0)
    hub = parts.hub_with()
    hub.on_event.add(lambda record: record["type"] == "cry_started" and 1 / 0)
    cry(hub)
    yield hub, hub.tick


@scenario("thread:NAME")
def thread(cause, parts, _):
    hub, tries = parts.hub_with(), iter((refuse, list))
    hub.threads.start("webhook", lambda: next(tries)())
    yield hub, hub.tick
    parts.patch(supervisor, "time", SimpleNamespace(monotonic=lambda: 1e12))
    yield hub, hub.tick


@scenario("unreachable")
def silent_room(cause, parts, _):
    unit = SimpleNamespace(shown=[])
    rooms, nursery = Rooms(unit.shown.append), Room("Ada", 5.0, print)
    rooms.add(nursery)
    yield unit, lambda: rooms.judge(6.0) and None
    yield unit, lambda: rooms.hear_word(nursery, 20.0)


@scenario("not_listening")
def room_off_duty(cause, parts, _):
    unit = SimpleNamespace(shown=[])
    rooms, nursery = Rooms(unit.shown.append), Room("Ada", 5.0, print, is_nursery=True)
    rooms.add(nursery)
    for modes in (["command"], ["cry"]):
        rooms.hear_status(nursery, {"faults": {}, "modes": modes})
        yield unit, lambda: rooms.judge(0.0) and None


@scenario("speaker")
def dead_speaker(cause, parts, break_):
    unit = SimpleNamespace(shown=[])
    siren = alarm.Siren("off", print, unit.shown.append)
    break_(alarm, "play", refuse)
    yield unit, lambda: siren._play(room(0.1)) and None
    parts.patch(alarm, "play", lambda *_: None)
    yield unit, lambda: siren._play(room(0.1)) and None


@scenario("same_name")
def namesake_on_the_broker(cause, parts, _):
    namesake = Namesake(hub := parts.hub_with())
    yield hub, lambda: namesake.hear(0.0)
    yield hub, lambda: namesake.check(60.0)
