"""From the end of a word to the relay's pin, by the wall clock, so it wants an idle machine.

    python -m benchmarks.relay_delay [--every N]

The real daemon is piped each speaker's digits at their own pace, and every digit toggles a mock relay.
"""

import argparse
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from auricle.device.config.schema import Settings
from auricle.device.config.setup import Setup
from auricle.device.modes.speech.command import CommandMode
from auricle.dsp import RATE, Samples
from auricle.dsp.word_ends import word_span
from tests.cli import Running
from tests.sounds import room
from training.command import tasks

WRITE = RATE // 50
PAUSE_S = 1.2


def _delay_s(daemon: Running, word: Samples) -> float | None:
    """None if the relay did not switch. A write is made when its last sample would have been recorded."""
    span, sound = word_span(word), np.pad(word, (RATE // 2, int(PAUSE_S * RATE)))
    sound = sound + room(len(sound) / RATE + 1, level=0.0002)[: len(sound)]
    began, lines, switched = time.monotonic(), len(daemon.log), None
    for at in range(0, len(sound), WRITE):
        while (now := time.monotonic()) < began + (at + WRITE) / RATE:
            if switched is None and any("Relay lamp is" in line for line in daemon.log[lines:]):
                switched = now
            time.sleep(0.002)
        daemon.play(sound[at : at + WRITE])
    return switched - began - 0.5 - span.stop / RATE if switched and span else None


def measure(folder: Path, task: tasks.Task) -> list[float | None]:
    for label, takes in task.takes.items():
        CommandMode(Setup(folder, Settings(modes=("command",)))).enroll(
            label, [("take", take) for take in takes], advise=False
        )
    commands = ", ".join(f'{{name = "{label}", relay = "lamp", do = "toggle"}}' for label in task.takes)
    config = folder / "lamp.toml"
    config.write_text(f'modes = ["command"]\nrelays.lamp = {{pin = 17, max_on_s = 600}}\ncommands = [{commands}]\n')
    options = ("--input", "-", "--config", config, "--state-dir", folder, "--web", "0")
    with Running(*options, env={"GPIOZERO_PIN_FACTORY": "mock"}) as daemon:
        daemon.logged("The page is at")
        return [_delay_s(daemon, word) for _, word in task.said]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=7, help="say only one clip in this many")
    delays = []
    for task in tasks.own_voice("fsdd", parser.parse_args().every):
        with TemporaryDirectory() as folder:
            delays += measure(Path(folder), task)
    switched_ms = 1000 * np.array([delay for delay in delays if delay is not None])
    print(f"{len(switched_ms)} of {len(delays)} words switched the relay")
    print("ms to the pin: median, 95 %, slowest", np.percentile(switched_ms, (50, 95, 100)).round())


if __name__ == "__main__":
    main()
