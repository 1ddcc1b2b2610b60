"""How fast `auricle logger import` is on one core and on two, and how its memory grows.

python -m benchmarks.logger_import speed|memory

The card holds 48 kHz files with a call every 10 s, and the clips keep that rate. Each figure is of the whole command.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from training.data.corpus import CACHE

RATE = 48000


@dataclass(frozen=True)
class Cost:
    wall_s: float
    cpu_s: float
    peak_mib: float


def write_card(folder: Path, files: int, seconds: int) -> Path:
    sound = np.random.default_rng(0).normal(0, 60, 10 * RATE)
    sound[4 * RATE : 5 * RATE] += 5000 * np.sin(2 * np.pi * 3000 * np.arange(RATE) / RATE) * np.hanning(RATE)
    folder.mkdir()
    for number in range(files):
        name = time.strftime("%Y%m%d_%H%M%S.WAV", time.gmtime(1.75e9 + number * seconds))
        with soundfile.SoundFile(folder / name, "w", RATE, 1, format="WAV") as file:
            for _ in range(seconds // 10):
                file.write(sound.astype(np.int16))
    return folder


def measure(card: Path, jobs: int) -> Cost:
    with tempfile.TemporaryDirectory(dir=card.parent) as state:
        (config := Path(state, "settings.toml")).write_text('[logger]\nrate = "native"')
        options = ("--config", config, "--state-dir", state, "--jobs", str(jobs))
        began = time.monotonic()
        command = [sys.executable, "-m", "auricle", "logger", "import", card, *options]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
        assert status == 0
        return Cost(time.monotonic() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def speed(scratch: Path, minutes: int, rounds: int) -> None:
    card = write_card(scratch / "card", minutes, 60)
    os.sync()
    pairs = [(measure(card, 1), measure(card, 2)) for _ in range(rounds)]
    for jobs, costs in enumerate(zip(*pairs, strict=True), 1):
        wall_s, cpu_s = (statistics.median(each) for each in zip(*((c.wall_s, c.cpu_s) for c in costs), strict=True))
        rates = f"{60 * minutes / wall_s:,.0f} times real time, {60 * minutes / cpu_s:,.0f} by CPU time"
        print(f"--jobs {jobs}: {rates}; {cpu_s / wall_s:.2f} cores were busy")
    ratio = statistics.median(one.wall_s / two.wall_s for one, two in pairs)
    print(f"two are {ratio:.2f} times as fast as one; the machine's load was {os.getloadavg()[0]:.1f}")


def memory(scratch: Path) -> None:
    for files, seconds in ((50, 10), (500, 10), (1, 300), (1, 3000)):
        peak_mib = measure(write_card(scratch / f"{files}-{seconds}", files, seconds), 1).peak_mib
        print(f"{files} of {seconds} s: {peak_mib:.1f} MiB at most", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trial", choices=("speed", "memory"))
    parser.add_argument("--minutes", type=int, default=300, help="the number of one-minute files")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    CACHE.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
        if options.trial == "speed":
            speed(Path(scratch), options.minutes, options.rounds)
        else:
            memory(Path(scratch))


if __name__ == "__main__":
    main()
