"""Speech to text for a whole house, with nothing typed: `python -m benchmarks.house [hearing|talk|size]`.

`hearing` has synthetic voices say requests to a house of 40 things, and asks hassil what each transcript means. The
speech model was trained on other words in espeak-ng's voices and Piper's two American ones. `talk` plays real
recordings that are no request. `size` runs the service on houses of 40 and 500 things.
"""

import hashlib
import io
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import soundfile
import soxr
from wyoming.asr import Transcribe

from auricle.device.assist.house.grammar import grammar_of
from auricle.device.assist.transcriber import Transcriber, transcript
from auricle.device.config.setup import Setup
from auricle.dsp import RATE, Samples
from auricle.lexicon.text.pronounce import Pronouncer
from benchmarks.performance.processes import memory_mb
from tests.cli import auricle, until
from tests.houses import HOUSE, StandIn, house_of, meaning
from tests.satellite import ask, stream_of, voice_service
from training.data.corpus import CACHE
from training.data.scenes import Scenes
from training.data.splits import dev_clips

REQUESTS = """
turn on the Floor Lamp; turn off Desk Lamp; switch the Coffee Maker on; turn off the Christmas Tree; turn on the TV
turn on the 3D printer; turn off the outside light; turn on Guest Mode; turn off the Ceiling Fan; turn on the lights
turn off the Kitchen lights; turn on the lights in the Office; turn off lights in the Living Room; Nursery lights off
turn on the Hallway Light; turn off the Hallway lights; turn on the Bathroom Fan; open the Bedroom Curtains
turn off all the lights; turn on the lights on the Ground Floor; can you turn off the Upstairs lights
set the Floor Lamp to blue; set Desk Lamp brightness to 40 percent; set the brightness to 75 percent
set the Bedroom lights to red = set the lights in the Bedroom to red; set the Kitchen brightness to 20 percent
dim the Ceiling Light to 15 percent = set Ceiling Light to 15 percent; make the LED Strip purple
open the Garage Door; close the Skylight; open the blinds in the Office; set the Skylight to 60 percent
lock the Back Door; unlock the Front Door; is the Back Door locked; is the Garage Door closed; is the Patio Door open
activate Movie Night; run Good Morning; run Feed the Cat; start the Robot; set the Ceiling Fan to 30 percent
set a timer for 10 minutes; set a timer for 45 seconds; start a 7 minute timer; set a timer for half an hour
set a timer for 1 hour and 20 minutes; add 2 minutes to the timer; cancel the timer; stop all timers; pause my timer
resume the timer; how much time is left on the timer; timer status
pause; resume; next; pause the TV; next song; turn up the volume; set the volume to 25 percent; stop the music
what's the temperature; what is the temperature in the Nursery; set the Thermostat to 21 degrees
what's the Basement Humidity; what is the Power Usage; what's the weather; what's the weather like in Boston
what time is it; what's the date; what is today's date; never mind
"""
"""What is said, and after any `=` a sentence of the same meaning that Home Assistant matches."""
PIPER = ("en_US-ljspeech-medium", "en_US-john-medium", "en_GB-cori-high")
VOICES = {"Piper": PIPER, "flite": ("slt", "rms", "awb"), "espeak-ng": ("en-us", "en-us+f3")}
SCENES = {"near": {}, "in a room": {"room": True}}
SHORT_S = 4.0


def requests() -> dict[str, str]:
    pairs = (item.partition("=") for line in REQUESTS.strip().splitlines() for item in line.split(";"))
    return {said.strip(): (meant or said).strip() for said, _, meant in pairs}


@cache
def _piper(voice: str):
    from huggingface_hub import hf_hub_download
    from piper import PiperVoice

    from auricle.lexicon.runtime import open_session

    place = f"en/{voice.replace('-', '/')}/{voice}.onnx"
    model, config = (hf_hub_download("rhasspy/piper-voices", place + ending) for ending in ("", ".json"))
    loaded = PiperVoice.load(model, config)
    loaded.session = open_session(Path(model))  # Piper's own takes every core.
    return loaded


def said(text: str, voice: str) -> Samples:
    """Synthesise once, and keep the sound, since Piper never says a thing the same way twice."""
    path = CACHE / "synthetic" / "house" / f"{voice}-{hashlib.sha256(text.encode()).hexdigest()[:16]}.wav"
    if not path.exists():
        if voice in PIPER:
            (chunk,) = _piper(voice).synthesize(f"{text}.")
            samples, rate = chunk.audio_float_array, chunk.sample_rate
        else:
            flite = ["flite", "-voice", voice, "-t", text, "-o", "/dev/stdout"]
            command = flite if voice in VOICES["flite"] else ["espeak-ng", "--stdout", "-s", "155", "-v", voice, text]
            wave = subprocess.run(command, capture_output=True, check=True).stdout
            samples, rate = soundfile.read(io.BytesIO(wave), dtype="float32")
        path.parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(path, 0.5 * soxr.resample(samples, rate, RATE), RATE)
    return soundfile.read(path, dtype="float32")[0]


@cache
def _transcriber() -> Transcriber:
    return Transcriber(Setup(CACHE / "no state"), grammar_of(HOUSE, [], Pronouncer()))


def written(samples: Samples) -> str:
    recognizer = _transcriber().recognizer()
    return transcript(_transcriber().written(recognizer.feed(samples) + recognizer.flush()))


def hearing() -> None:
    """A satellite sends little sound before a request, so each has a quarter of a second."""
    understood = cache(meaning)
    assert all(map(understood, requests().values()))
    for scene, options in SCENES.items():
        for maker, voices in VOICES.items():
            scenes, counts = Scenes("dev"), Counter[str]()
            for voice in voices:
                for text, meant in requests().items():
                    heard = written(scenes.place(said(text, voice), lead=RATE // 4, tail=RATE * 3 // 4, **options))
                    outcome = (
                        "nothing" if not heard else "meant" if understood(heard) == understood(meant) else "another"
                    )
                    counts[outcome] += 1
                    if outcome != "meant" and "-v" in sys.argv:
                        print(f"    {voice}: {text!r} came as {heard!r}")
            shares = ", ".join(f"{key} {counts[key] / counts.total():.1%}" for key in ("meant", "another", "nothing"))
            print(f"{maker}, {scene}, {counts.total()} requests: {shares}", flush=True)


def talk() -> None:
    sources = {
        "Adults' sentences": dev_clips("voices", "sealed") + dev_clips("speech", "sealed", source="librispeech"),
        "Children's sentences": dev_clips("talk", "sealed"),
        "Single words": dev_clips("commands", "sealed", source="speech-commands"),
        "Names, numbers and dates": dev_clips("phrases", "sealed"),
    }
    for name, clips in sources.items():
        short = [clip for clip in clips if clip.seconds <= SHORT_S]
        short = short[:: -(-len(short) // 300)]
        for scene, options in SCENES.items():
            scenes = Scenes("dev")
            heard = [(c.label, written(scenes.place(c.samples, lead=RATE // 4, tail=RATE, **options))) for c in short]
            wrong = [pair for pair in heard if pair[1]]
            print(f"{name}, {scene}, {len(short)} real clips: {len(wrong) / len(short):.1%} written down", flush=True)
            if "-v" in sys.argv:
                print(*(f"    {text!r} came as {came!r}\n" for text, came in wrong), sep="", end="")


def size() -> None:
    """The peak is taken after the requests and three renamings, each of which builds a house beside the one in use."""
    scenes, costs = Scenes("dev"), {}
    sounds = [scenes.place(said(text, "slt"), lead=RATE // 4, tail=RATE * 3 // 4) for text in requests()]
    for house in (HOUSE, house_of(500), house_of(999)):
        with tempfile.TemporaryDirectory() as folder, StandIn(house) as home_assistant:
            options, began = home_assistant.settings(Path(folder)), time.monotonic()
            with voice_service(*options) as service:
                ready_s, pid = time.monotonic() - began, service.process.pid
                before_s = _cpu_s(pid)
                texts = [ask(service.uri, Transcribe(), *stream_of(sound))[0].data["text"] for sound in sounds]
                costs[house] = (_cpu_s(pid) - before_s) / len(sounds)
                for turn in range(1, 4):
                    home_assistant.change(replace(house, areas=(*house.areas, f"Room {turn}")))
                    until(lambda turn=turn: sum("house is served" in line for line in service.log) > turn)
                peak_mb = memory_mb(pid)
            (stated, *_) = auricle("doctor", "--only", "memory", "--json", *options).events
        right = np.mean(
            [
                meaning(text, house) == meaning(meant, house)
                for text, meant in zip(texts, requests().values(), strict=True)
            ]
        )
        print(
            f"{len(house.things)} things: ready in {ready_s:.1f} s; {peak_mb:.0f} MiB at the peak, and doctor states "
            f"{stated['budget_mb']:.0f}; {1000 * costs[house]:.0f} ms of CPU a transcript, "
            f"{costs[house] / costs[HOUSE]:.2f} times that of 40; {right:.0%} as meant",
            flush=True,
        )


def _cpu_s(pid: int) -> float:
    """Read a process's time with that of its threads which have ended."""
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (hearing, talk, size)}
    for chosen in [name for name in sys.argv[1:] if name != "-v"] or parts:
        parts[chosen]()
