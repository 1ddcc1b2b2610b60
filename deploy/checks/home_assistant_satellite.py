"""Take the voice satellite through real Home Assistant, as docs/home-assistant.md tells a user to."""

import asyncio
import os
import subprocess
from array import array
from datetime import timedelta

WEB_PORT, SATELLITE_PORT, WYOMING_PORT = 8123, 6053, 10301
KEY = "YSBrZXkgZm9yIHRoaXMgY2hlY2ssIGFuZCBubyBvdGg="
SETTINGS = f"""
name = "Cleo"
room = "Kitchen"
gpio = "mock"
web.address = "off"
speech.wake = "hello computer"
home_assistant.satellite = "0.0.0.0:{SATELLITE_PORT}"
"""
LIGHTS = {"kitchen": "Ceiling", "printer": "3D printer", "desk": "Desk lamp"}
CONFIGURATION = {
    "input_boolean": {key: {"initial": True} for key in LIGHTS},
    "template": [
        {
            "light": {
                "name": name,
                "unique_id": key,
                "state": f"{{{{ is_state('input_boolean.{key}', 'on') }}}}",
                "turn_on": {"action": "input_boolean.turn_on", "entity_id": f"input_boolean.{key}"},
                "turn_off": {"action": "input_boolean.turn_off", "entity_id": f"input_boolean.{key}"},
            }
        }
        for key, name in LIGHTS.items()
    ],
}


class SatelliteCheck:
    def __init__(self, house, see):
        self.house, self.hass, self.see = house, house.hass, see
        self.played = house.folder / "played.raw"

    async def run(self):
        await self.furnish()
        daemon, playing = self.start_daemon(SETTINGS)
        await self.discover({})
        await self.check_without_an_assistant()
        await self.add_assistant()
        await self.check_requests()
        await self.check_speaker()
        playing.cancel()
        daemon.terminate()
        await self.see("Home Assistant sees it stop", lambda: self.state() == "unavailable")
        await self.hass.config_entries.async_remove(self.hass.config_entries.async_entries("esphome")[0].entry_id)
        _, playing = self.start_daemon(f'{SETTINGS}home_assistant.encryption_key = "{KEY}"', state="other")
        await self.discover({}, {"noise_psk": KEY})
        await self.ask("turn on the kitchen lights", "light.ceiling", "on")
        playing.cancel()

    def state(self):
        found = self.hass.states.async_all("assist_satellite")
        return found[0].state if found else None

    def played_s(self):
        raw = self.played.read_bytes()
        samples = array("h", raw[: len(raw) // 2 * 2])
        return (len(samples) - samples.count(0)) / 48000

    async def furnish(self):
        from homeassistant.helpers import area_registry, entity_registry
        from homeassistant.setup import async_setup_component

        for domain in ("config", "input_boolean", "media_source", "template", "zeroconf"):
            assert await async_setup_component(self.hass, domain, CONFIGURATION)
        await self.see("the house has its lights", lambda: self.house.state("light.desk_lamp") == "on")
        kitchen = area_registry.async_get(self.hass).async_get_or_create("Kitchen")
        entity_registry.async_get(self.hass).async_update_entity("light.ceiling", area_id=kitchen.id)

    def start_daemon(self, settings, state="satellite"):
        """Run it with a speaker that ALSA writes to a file."""
        folder = self.house.folder
        (folder / "satellite.toml").write_text(settings)
        (folder / "alsa.conf").write_text(
            f'pcm.default {{ type file slave.pcm {{ type null }} file "|cat >>{self.played}" }}'
        )
        self.played.touch()
        os.environ["ALSA_CONFIG_PATH"] = str(folder / "alsa.conf")
        daemon = self.house.auricle("run", "--input", "-", config="satellite.toml", state=state)
        return daemon, asyncio.create_task(self.house.play(daemon))

    async def discover(self, *answers):
        flows = self.hass.config_entries.flow

        def found():
            return [one for one in flows.async_progress_by_handler("esphome") if one["step_id"] == "discovery_confirm"]

        await self.see("Home Assistant discovers the satellite", found)
        (step,) = found()
        for answer in answers:
            step = await flows.async_configure(step["flow_id"], answer)
        assert step["type"] == "create_entry", step
        await self.see("one tap adds it" if len(answers) == 1 else "its key adds it", lambda: self.state() == "idle")

    async def check_without_an_assistant(self):
        self.house.say("hello computer")
        await self.see("with no assistant, a request is a fault", lambda: self.house.told("fault", "satellite"))

    async def add_assistant(self):
        """Give Assist Auricle's speech to text, with nothing typed, and espeak-ng's voice."""
        from homeassistant.components import assist_pipeline, tts

        class Voice(tts.TextToSpeechEntity):
            _attr_name, _attr_default_language, _attr_supported_languages = "espeak", "en", ("en",)

            def get_tts_audio(self, message, language, options):
                return "wav", subprocess.run(["espeak-ng", "--stdout", message], capture_output=True).stdout

        await self.hass.data[tts.DATA_COMPONENT].async_add_entities([Voice()])
        admin = await self.hass.auth.async_create_user("Admin", group_ids=["system-admin"])
        lasting = {"token_type": "long_lived_access_token", "access_token_expiration": timedelta(days=1)}
        refresh = await self.hass.auth.async_create_refresh_token(admin, client_name="Auricle", **lasting)
        token = self.hass.auth.async_create_access_token(refresh)
        (self.house.folder / "wyoming.toml").write_text(
            f'[home_assistant]\nurl = "http://127.0.0.1:{WEB_PORT}"\ntoken = "{token}"'
        )
        self.house.auricle("wyoming", "--uri", f"tcp://127.0.0.1:{WYOMING_PORT}", config="wyoming.toml", state="house")
        await self.see("Auricle reads the house", lambda: self.house.logged("The house is served"))
        before = set(self.hass.states.async_entity_ids("stt"))
        await self.house.add_wyoming(WYOMING_PORT)
        added = lambda: set(self.hass.states.async_entity_ids("stt")) - before  # noqa: E731
        await self.see("Auricle offers speech to text with nothing typed", added)
        engines = {"stt_engine": added().pop(), "stt_language": "en", "tts_engine": "tts.espeak", "tts_language": "en"}
        await assist_pipeline.async_update_pipeline(self.hass, assist_pipeline.async_get_pipeline(self.hass), **engines)

    async def ask(self, sentence, entity, state, *, pause_s=0.5):
        before_s = self.played_s()
        assert self.house.state(entity) != state
        self.house.say("hello computer", sentence, pause_s=pause_s)
        await self.see(f'"{sentence}" switches {entity}', lambda: self.house.state(entity) == state)
        await self.see("its reply is played", lambda: self.played_s() > before_s + 0.5 and self.state() == "idle")

    async def check_requests(self):
        from homeassistant.helpers import entity_registry

        await self.ask("turn off the kitchen lights", "light.ceiling", "off")
        await self.see("that ends the fault", lambda: self.house.told("recovered", "satellite"))
        await self.ask("turn off the 3D printer", "light.3d_printer", "off", pause_s=0.02)
        served = self.house.logged("The house is served")
        entity_registry.async_get(self.hass).async_update_entity("light.desk_lamp", name="Reading light")
        await self.see("Auricle follows a rename", lambda: self.house.logged("The house is served") > served)
        await self.ask("turn off the reading light", "light.desk_lamp", "off")

    async def check_speaker(self):
        (satellite,), (speaker,) = map(self.hass.states.async_entity_ids, ("assist_satellite", "media_player"))
        before_s, announcement = self.played_s(), {"entity_id": satellite, "message": "Dinner is ready"}
        await self.hass.services.async_call("assist_satellite", "announce", announcement, blocking=True)
        await self.see("an announcement is played after its jingle", lambda: self.played_s() > before_s + 1.5)
        before_s, words = self.played_s(), {"media_player_entity_id": speaker, "message": "The washing is done"}
        await self.hass.services.async_call("tts", "speak", {"entity_id": "tts.espeak"} | words, blocking=True)
        await self.see("its media player speaks", lambda: self.played_s() > before_s + 0.5)
        await self.see("and falls silent", lambda: self.house.state(speaker) == "idle")
        before_s = self.played_s()
        self.house.say("hello computer", "set a timer for five seconds")
        await self.see("a timer that was set by voice rings", lambda: self.played_s() > before_s + 10)
        await self.see("nothing failed to play", lambda: not self.house.told("notice", "satellite"))
