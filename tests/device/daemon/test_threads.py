"""No thread dies unseen."""

import json

from auricle.device.bus.control import ask
from auricle.device.bus.supervisor import Supervisor
from auricle.device.delivery.sinks import mqtt
from tests.cli import Running, until
from tests.device.daemon.test_failures import patched
from tests.happenings import cry
from tests.needs import needs_virtual_mic
from tests.servers import Broker, Receiver, Subscriber, needs_mosquitto
from tests.sounds import crying
from tests.virtual_mic import VirtualMic

THREADS = {
    "output", "log", "journal", "events", "capture", "upkeep", "cry needs", "logger", "relays", "mute", "web",
    "heartbeat", "delivery store", "sink webhook", "sink mqtt", "mqtt", "mqtt socket", "control",
}  # fmt: skip
RAISE_ONCE_IN_EACH = """
from auricle.device.bus.supervisor import Supervisor
start, failed = Supervisor.start, set()
def start_badly(self, name, run, restart=True):
    def raising():
        if restart and name not in failed:
            failed.add(name)
            raise KeyError("s3cret")
        run()
    return start(self, name, raising, restart=restart)
Supervisor.start = start_badly
"""


@needs_mosquitto
@needs_virtual_mic
def test_each_thread_that_raises_is_a_fault_and_is_restarted_and_does_its_job(tmp_path, write_config):
    mic, state = VirtualMic(tmp_path, crying(after_s=20)), tmp_path / "state"
    with Broker(tmp_path) as broker, Subscriber(broker) as home, Receiver() as hook, Receiver() as beats:
        config = write_config(
            'modes = ["cry", "logger"]\nrelays.lamp = {pin = 17, max_on_s = 60}\n'
            f'[delivery]\nnotify = ["{hook.url}", "{broker.url}"]\nheartbeat_url = "{beats.url}"'
        )
        options = ("--input", "nursery", "--web", "0", "--config", config, "--state-dir", state, "--verbose")
        with Running(*options, env=mic.env, command=patched(RAISE_ONCE_IN_EACH)) as daemon:
            for name in THREADS:
                daemon.event("recovered", f"thread:{name}", after=daemon.event("fault", f"thread:{name}")["id"])
            assert hook.event("cry_need") and hook.event("sound") and until(lambda: beats.calls)
            until(lambda: any(event["type"] == "cry_started" for event in home.json_on("auricle/auricle/event")))
            until(lambda: not ask(state, "status")["faults"])
    assert "s3cret" not in json.dumps(daemon.events)


@needs_mosquitto
def test_while_the_mqtt_thread_is_down_home_assistant_shows_no_stale_state(deliver, stack, tmp_path, monkeypatch):
    broker = stack.enter_context(Broker(tmp_path))
    home, hub = stack.enter_context(Subscriber(broker)), deliver(broker.url)
    until(lambda: home.on("auricle/auricle/availability") == ["online"])
    with monkeypatch.context() as broken:
        broken.setattr(mqtt.MqttSession, "_obey", lambda *_: 1 / 0)
        home.client.publish("auricle/auricle/mute/set", "ON", qos=1)
        until(lambda: hub.tick() or "thread:mqtt" in hub.faults)
    until(lambda: home.on("auricle/auricle/availability") == ["online", "offline", "online"])
    cry(hub)
    until(lambda: home.json_on("auricle/auricle/state")[-1]["crying"])


def test_work_that_must_not_be_done_twice_is_only_reported():
    threads, calls = Supervisor(), []
    threads.start("program", lambda: calls.append(1) or 1 / 0, restart=False).join()
    assert (calls, threads.faults()) == (
        [1],
        {"thread:program": "the program thread met an unexpected ZeroDivisionError"},
    )
