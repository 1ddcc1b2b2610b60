"""What the voice satellite adds to a baby monitor on a microphone: memory against the budget, CPU, and its delay.

    python -m benchmarks.satellite

The microphone loops a wake phrase and a request in one breath. aioesphomeapi's client stands in for Home Assistant, and
answers with the largest reply that is allowed. A script that plays nothing stands in for aplay.
"""

import io
import os
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import soundfile

from auricle.device.assist.satellite.playback import ASKED_RATE, MAX_S
from auricle.device.bus.control import ask
from benchmarks.performance.processes import ONE_THREAD, children, memory_mb, spent
from tests.cli import Running, auricle, until
from tests.esphome import EsphomeClient, MediaServer
from tests.sounds import room, tone
from tests.spoken import spoken
from tests.virtual_mic import VirtualMic

KEY = "A" * 43 + "="
MONITOR = 'gpio = "mock"\nweb.address = "127.0.0.1:0"\naudio.input = "nursery"\n'
SATELLITE = MONITOR + 'speech.wake = "hello computer"\nhome_assistant.satellite = "127.0.0.1:0"\n'
LOADS = {"off": MONITOR, "on": SATELLITE, "on, with a key": SATELLITE + f'home_assistant.encryption_key = "{KEY}"'}
QUIET_S, REQUESTS = 15, 3


def measure(settings: str, folder: Path, env: dict[str, str]) -> str:
    (config := folder / "auricle.toml").write_text(settings)
    options = ("--config", config, "--state-dir", state := Path(tempfile.mkdtemp(dir=folder)))
    with Running(*options, env=env) as daemon:
        daemon.logged("Hearing")
        pid, delay = daemon.process.pid, "-"
        until(lambda: ask(state, "status")["position_s"] > 4)
        before_s = spent(pid)[0]
        time.sleep(QUIET_S - 6)
        share = (spent(pid)[0] - before_s) / (QUIET_S - 6)
        if "satellite" in settings:
            delay = f"{np.median(converse(daemon, state, KEY if KEY in settings else None)):.2f} s"
        peak_mb = sum(map(memory_mb, (pid, *children(pid))))
    findings = auricle("doctor", "--json", "--only", "memory", *options).events
    budget_mb = next(finding["budget_mb"] for finding in findings if "budget_mb" in finding)
    return f"{peak_mb:.0f} MiB | {budget_mb:.0f} MiB | {share:.1%} | {delay}"


def converse(daemon: Running, state: Path, key: str | None) -> list[float]:
    """Answer a few requests, and return how far the stream had gone past each wake phrase when its sound came."""
    port = int(daemon.logged("The voice satellite is at").partition("127.0.0.1:")[2].partition(",")[0])
    soundfile.write(reply := io.BytesIO(), tone(MAX_S, rate=ASKED_RATE), ASKED_RATE, format="WAV")
    delays, wake = [], {"id": 0}
    with closing(EsphomeClient(port, key)) as client, MediaServer() as media:
        client.subscribe()
        for number in range(REQUESTS):
            client.heard(0.01, number)
            position_s = ask(state, "status")["position_s"]
            delays.append(position_s - (wake := daemon.event("wake", after=wake["id"]))["end"])
            client.heard(3, number)
            client.reply(media.url_of(reply.getvalue()))
            until(lambda number=number: len(client.finished) > number)
        assert all(finished.success for finished in client.finished)
    return delays


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sound = np.concatenate([room(QUIET_S, 3e-4), spoken("hello computer turn off the kitchen lights")])
        (folder / "aplay").write_text("#!/bin/sh\nexec cat >/dev/null\n")
        (folder / "aplay").chmod(0o755)
        env = VirtualMic(folder / "mic", sound).env | ONE_THREAD | {"PATH": f"{folder}:{os.environ['PATH']}"}
        print("| Satellite | Peak | Budget | Of one core, in quiet | From the wake phrase to its first sound |")
        for load, settings in LOADS.items():
            print(f"| {load} | {measure(settings, folder, env)} |", flush=True)


if __name__ == "__main__":
    main()
