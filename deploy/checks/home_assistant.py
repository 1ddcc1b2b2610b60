"""Take Auricle through real Home Assistant. home_assistant.sh runs this with Home Assistant's own Python."""

import asyncio
import json
import logging
import re
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import homeassistant
from home_assistant_satellite import SatelliteCheck
from homeassistant import auth, bootstrap, config_entries, core, loader
from homeassistant.const import __version__
from homeassistant.setup import async_setup_component
from homeassistant.util.yaml import parse_yaml

SOURCE = Path(__file__).parents[2]
BROKER_PORT, WYOMING_PORT = 1883, 10300
SETTINGS = f"""
name = "Ada"
room = "Nursery"
modes = ["cry", "phonological"]
gpio = "mock"
web.address = "off"
delivery.notify = ["mqtt://127.0.0.1:{BROKER_PORT}"]
relays.fan = {{ pin = 17, max_on_s = 60 }}
commands = [{{ name = "lamp on", say = "light the {{lamp:kitchen|reading}} lamp" }}]
"""
SOUNDS = """
import sys, soxr
from benchmarks.alarm_sounds import HORNS, alarm
from tests.sounds import crying, room
from tests.spoken import spoken
sounds = {"room": room(0.1, 3e-4), "cry": crying(), "command": spoken("light the kitchen lamp")}
sounds |= {"alarm": alarm(20, "smoke", next(iter(HORNS)))}
sounds |= {"wake_16k": soxr.resample(spoken("hello computer"), 8000, 16000)}
sounds |= {"command_16k": soxr.resample(sounds["command"], 8000, 16000)}
for name, samples in sounds.items():
    (samples.clip(-1, 1) * 32767).astype("<i2").tofile(f"{sys.argv[1]}/{name}.raw")
"""
SAY = """
import sys, numpy
from tests.sounds import room
from tests.spoken import spoken
pause = room(float(sys.argv[1]), 3e-4)
parts = [room(2, 3e-4)]
for words in map(spoken, sys.argv[2:]):
    loud = numpy.flatnonzero(abs(words) > 0.003)
    parts += [words[loud[0] : loud[-1]], pause]
sys.stdout.buffer.write((numpy.concatenate(parts) * 32767).astype("<i2").tobytes())
"""
BLUEPRINTS = {
    "alarm": {"alarm": "binary_sensor.ada_nursery_alarm"},
    "cry": {
        "sounds": ["binary_sensor.ada_nursery_crying", "binary_sensor.ada_nursery_sustained"],
        "mute": "switch.ada_nursery_mute",
    },
    "monitor_down": {"fault": "binary_sensor.ada_nursery_fault"},
    "command": {"events": "event.ada_nursery_command", "command": "lamp on"},
}


def requirements(domains):
    """Return the Python packages that these integrations and their dependencies need."""
    found = set()
    for domain in domains:
        manifest = json.loads((Path(homeassistant.__file__).parent / f"components/{domain}/manifest.json").read_text())
        found |= {*manifest.get("requirements", ()), *requirements(manifest.get("dependencies", ()))}
    return found


async def see(what, condition):
    for _ in range(900):
        if condition():
            print(f"ok: {what}", flush=True)
            return
        await asyncio.sleep(0.1)
    raise AssertionError(f"FAILED: {what}")


def is_open(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class House:
    """Home Assistant, and the programs round it."""

    def __init__(self, python, folder, stack):
        self.python, self.folder, self.stack = python, folder, stack
        self.manual = (SOURCE / "docs/home-assistant.md").read_text()
        self.calls, self.to_play = [], bytearray()

    def spawn(self, *command):
        with (self.folder / "events").open("a") as events, (self.folder / "log").open("a") as log:
            process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=events, stderr=log)
        self.stack.enter_context(process)
        self.stack.callback(process.kill)
        return process

    def auricle(self, *arguments, config="auricle.toml", state="state"):
        options = ["--json", "--config", self.folder / config, "--state-dir", self.folder / state]
        return self.spawn(self.python, "-m", "auricle", *arguments, *options)

    def told(self, kind, label):
        events = map(json.loads, (self.folder / "events").read_text().splitlines())
        return any((event["type"], event["label"]) == (kind, label) for event in events)

    def logged(self, text):
        return (self.folder / "log").read_text().count(text)

    def say(self, *phrases, pause_s=0.5):
        command = [self.python, "-c", SAY, str(pause_s), *phrases]
        self.to_play += subprocess.run(command, cwd=SOURCE, stdout=subprocess.PIPE, check=True).stdout

    def sound(self, name):
        return (self.folder / f"{name}.raw").read_bytes()

    def state(self, entity):
        return (state := self.hass.states.get(entity)) and state.state

    async def press(self, action, entity):
        await self.hass.services.async_call(*action.split("."), {"entity_id": entity}, blocking=True)

    async def start(self):
        (self.folder / "auricle.toml").write_text(SETTINGS)
        (self.folder / "configuration.yaml").touch()
        (self.folder / "broker.conf").write_text(
            f"listener {BROKER_PORT} 127.0.0.1\nallow_anonymous true\nuser root\nlog_dest none\n"
        )
        subprocess.run([self.python, "-c", SOUNDS, self.folder], cwd=SOURCE, check=True)
        shutil.copytree(SOURCE / "deploy/blueprints", self.folder / "blueprints/automation/auricle")
        self.spawn("mosquitto", "-c", self.folder / "broker.conf")
        self.auricle("wyoming", "--uri", f"tcp://127.0.0.1:{WYOMING_PORT}", "--wake", "hello computer")
        self.hass = hass = core.HomeAssistant(str(self.folder))
        hass.config.skip_pip = True
        loader.async_setup(hass)
        hass.config_entries = config_entries.ConfigEntries(hass, {})
        await loader.async_get_custom_components(hass)
        await bootstrap.async_load_base_functionality(hass)
        hass.auth = await auth.auth_manager_from_config(hass, [], [])
        for action in ("notify.notify", "light.turn_on", *(f"blueprint.{name}" for name in BLUEPRINTS)):
            hass.services.async_register(*action.split("."), lambda call: self.calls.append(call.service))
        automations = [
            one for text in re.findall(r"```yaml\n(.*?)```", self.manual, re.DOTALL) for one in parse_yaml(text)
        ]
        for name, inputs in BLUEPRINTS.items():
            inputs |= {"actions": [{"action": f"blueprint.{name}"}]}
            automations.append({"use_blueprint": {"path": f"auricle/{name}.yaml", "input": inputs}})
        for domain in ("homeassistant", "http", "automation"):
            assert await async_setup_component(hass, domain, {"automation": automations})
        await hass.async_start()
        plain = {"set_client_cert": False, "set_ca_cert": "off", "transport": "tcp"}
        await self.add("mqtt", {"broker": "127.0.0.1", "port": BROKER_PORT, "other_settings": plain})

    async def add(self, domain, answers):
        flows = self.hass.config_entries.flow
        step = await flows.async_init(domain, context={"source": "user"})
        step = await flows.async_configure(step["flow_id"], answers)
        assert step["type"] == "create_entry", step

    async def add_wyoming(self, port):
        await see("the Wyoming service listens", lambda: is_open(port))
        await self.add("wyoming", {"host": "127.0.0.1", "port": port})

    async def play(self, daemon):
        """Feed the daemon at a room's pace: what is to be played, or else quiet."""
        while daemon.poll() is None:
            daemon.stdin.write(bytes(self.to_play[:1600]) or self.sound("room"))
            daemon.stdin.flush()
            del self.to_play[:1600]
            await asyncio.sleep(0.1)

    async def check_device(self):
        daemon = self.auricle("run", "--input", "-")
        playing = asyncio.create_task(self.play(daemon))
        listed = {f"{kind}.ada_nursery_{key}" for kind, key in re.findall(r"`(\w+)\.ID_([a-z_]+)`", self.manual)}
        listed.add("switch.ada_nursery_relay_fan")
        found = lambda: {one.entity_id for one in self.hass.states.async_all() if "ada" in one.entity_id}  # noqa: E731
        await see(f"the device has the manual's {len(listed)} entities, by their ids", lambda: found() == listed)
        await see("it hears", lambda: self.state("binary_sensor.ada_nursery_fault") == "off")
        self.to_play += self.sound("command")
        await see("a command fires the manual's automation", lambda: "turn_on" in self.calls)
        await see("and its blueprint", lambda: "command" in self.calls)
        await see("its words show", lambda: self.state("sensor.ada_nursery_heard") == "light the kitchen lamp")
        for key in ("relay_fan", "pause", "mute"):
            await self.press("switch.turn_on", entity := f"switch.ada_nursery_{key}")
            await see(f"the switch {key} works", lambda entity=entity: self.state(entity) == "on")
        self.to_play += self.sound("cry")
        await see("a cry shows", lambda: self.state("binary_sensor.ada_nursery_crying") == "on")
        await asyncio.sleep(2)
        await see("the mute holds its blueprint back", lambda: "cry" not in self.calls)
        await self.press("switch.turn_off", "switch.ada_nursery_mute")
        await see("it fires once the mute ends", lambda: "cry" in self.calls)
        await see("the cry ends", lambda: self.state("binary_sensor.ada_nursery_crying") == "off")
        self.to_play += self.sound("cry")
        await see("the next cry fires it at once", lambda: self.calls.count("cry") == 2)
        await self.press("switch.turn_on", "switch.ada_nursery_mute")
        await see("no cry has passed for an alarm", lambda: "alarm" not in self.calls)
        self.to_play += self.sound("alarm")
        await see("a smoke alarm fires its blueprint, despite the mute", lambda: "alarm" in self.calls)
        await see("nothing has called the monitor down", lambda: not {"notify", "monitor_down"} & set(self.calls))
        playing.cancel()
        daemon.kill()
        await see("a dead monitor fires the manual's automation", lambda: "notify" in self.calls)
        await see("and its blueprint", lambda: "monitor_down" in self.calls)

    async def check_older_device(self):
        """A device that was announced with no id of its own keeps the one that Home Assistant gave it."""
        from homeassistant.components import mqtt

        device = {"identifiers": ["auricle_ben_attic"], "name": "Ben Attic", "suggested_area": "Attic"}
        entity = {"name": "Crying", "unique_id": "auricle_ben_attic_crying", "state_topic": "unused", "device": device}
        await mqtt.async_publish(self.hass, "homeassistant/binary_sensor/ben_attic/crying/config", json.dumps(entity))
        await see("an older device is there", lambda: self.state("binary_sensor.attic_ben_attic_crying"))
        (self.folder / "auricle.toml").write_text(SETTINGS.replace("Ada", "Ben").replace("Nursery", "Attic"))
        playing = asyncio.create_task(self.play(self.auricle("run", "--input", "-")))
        await see("its upgrade keeps that id", lambda: self.state("binary_sensor.attic_ben_attic_crying") == "off")
        assert self.state("binary_sensor.ben_attic_crying") is None
        playing.cancel()

    async def check_voice(self):
        from homeassistant.components import stt, wake_word

        async def chunks(name, *, timed=False):
            raw = self.sound(name) + bytes(32000)
            for at in range(0, len(raw), 320):
                yield (raw[at : at + 320], at // 32) if timed else raw[at : at + 320]
                await asyncio.sleep(0.01)

        await self.add_wyoming(WYOMING_PORT)
        await see(
            "the Wyoming service is set up", lambda: self.state("stt.auricle") and self.state("wake_word.auricle")
        )
        waker = wake_word.async_get_wake_word_detection_entity(self.hass, "wake_word.auricle")
        (offered,) = await waker.get_supported_wake_words()
        woken = await waker.async_process_audio_stream(chunks("wake_16k", timed=True), offered.id)
        await see("it hears the wake phrase", lambda: woken and woken.wake_word_phrase == "hello computer")
        form = stt.SpeechMetadata("en", stt.AudioFormats.WAV, stt.AudioCodecs.PCM, 16, 16000, 1)
        writer = stt.async_get_speech_to_text_entity(self.hass, "stt.auricle")
        written = await writer.async_process_audio_stream(form, chunks("command_16k"))
        await see("it writes down a command", lambda: written.text == "light the kitchen lamp")


async def main(python):
    logging.basicConfig(level=logging.WARNING)
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        house = House(python, Path(folder), stack)
        try:
            await house.start()
            await house.check_device()
            await house.check_older_device()
            await house.check_voice()
            await SatelliteCheck(house, see).run()
        except AssertionError:
            for name in ("log", "events"):
                print(f"The end of Auricle's {name}:", *(house.folder / name).read_text().splitlines()[-15:], sep="\n")
            raise
        finally:
            await house.hass.async_stop(force=True)
    print(f"All passed in Home Assistant {__version__}")


if sys.argv[1] == "--requirements":
    print(*requirements(["assist_satellite", "automation", "esphome", "hassio", "mqtt", "wyoming", "zeroconf"]))
else:
    asyncio.run(main(sys.argv[1]))
