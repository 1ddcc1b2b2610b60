"""What the logger does to the card and to memory: an idle night, and a month on a small quota.

python -m benchmarks.logger_card night|month
"""

import argparse
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from auricle.device.audio.stream import Block
from auricle.device.config.logger import LoggerSettings
from auricle.device.config.schema import Settings
from auricle.device.config.setup import Setup
from auricle.device.modes.logger.recorder import LoggerRecognizer
from training.data.corpus import CACHE

_STARTED = time.time()
QUOTA_MB = 2
MONTH_RATE = 1000
"""The lowest rate that Auricle takes. Every minute of the month is heard, in an eighth of the time."""


def counter(file: str, name: str) -> int:
    lines = Path("/proc/self", file).read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(f"{name}:"))


def night(state_dir: Path) -> None:
    logger = LoggerRecognizer(Setup(state_dir, daemon=True))
    samples = np.random.default_rng(0).normal(0, 0.002, 80000).astype(np.float32)
    before = [counter("io", name) for name in ("wchar", "write_bytes")]
    events = [event for _ in range(12 * 360) for event in logger.feed(samples)] + logger.flush()
    clips = sum(event.type == "sound" for event in events)
    asked, dirtied = (counter("io", name) - start for name, start in zip(("wchar", "write_bytes"), before, strict=True))
    print(f"12 idle hours, {clips} clips: {asked / 1000:.0f} kB written, {dirtied / 1000:.0f} kB in whole pages")


def minutes(day: int) -> Iterator[Block]:
    """A day of quiet, with calls that are commonest at dawn and dusk."""
    rng = np.random.default_rng(day)
    quiet = rng.normal(0, 0.002, 60 * MONTH_RATE).astype(np.float32)
    calling = quiet.copy()
    calling[20 * MONTH_RATE : 23 * MONTH_RATE] += 0.1 * np.sin(2 * np.arange(3 * MONTH_RATE))
    for minute in range(24 * 60):
        hour = (_STARTED / 3600 + minute / 60) % 24
        chance = 0.01 + 0.4 * np.exp(-((hour - 7) ** 2)) + 0.2 * np.exp(-((hour - 17) ** 2))
        yield Block(quiet[:0], calling if rng.random() < chance else quiet, MONTH_RATE)


def month(state_dir: Path) -> None:
    settings = Settings(logger=LoggerSettings(quota_mb=QUOTA_MB, when_full="drop_oldest"))
    logger, clips, faults, largest, resident = LoggerRecognizer(Setup(state_dir, settings, daemon=True)), 0, 0, 0, []
    for day in range(30):
        for block in minutes(day):
            for event in logger.feed_block(block):
                clips, faults = clips + (event.type == "sound"), faults + (event.type == "fault")
                largest = max(largest, on_disk(state_dir / "clips") if clips else 0)
        resident.append(counter("status", "VmRSS") / 1024)
    logger.flush()
    print(f"30 days, {clips} clips, {faults} faults: at most {largest / 1e6:.2f} MB on disk of a {QUOTA_MB} MB quota")
    print(f"resident after days 1, 10 and 30: {', '.join(f'{resident[day]:.1f}' for day in (0, 9, 29))} MiB")
    print(f"the index: {(state_dir / 'logger.db').stat().st_size / 1e6:.1f} MB")


def on_disk(path: Path) -> int:
    return path.stat().st_blocks * 512 + (sum(map(on_disk, path.iterdir())) if path.is_dir() else 0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trial", choices=("night", "month"))
    parser.add_argument("--state-dir", type=Path, help="keep what it writes here")
    options = parser.parse_args()
    CACHE.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=CACHE) as scratch:  # /tmp may be in memory, where no page is counted.
        {"night": night, "month": month}[options.trial](options.state_dir or Path(scratch))
    print(f"{time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()
