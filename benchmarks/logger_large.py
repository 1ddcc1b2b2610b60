"""How soon recording begins with 200,000 clips, and how long their index takes to upgrade.

python -m benchmarks.logger_large

The index is as the first release wrote it: 278 days of clips and levels, with 300 species.
"""

import argparse
import os
import statistics
import tempfile
import time
from pathlib import Path

import soundfile

from tests.cli import Running, until
from tests.recorders import large_log
from tests.sounds import room
from training.data.corpus import CACHE

SPECIES = [f"Avis {'x' * (1 + number % 9)}_Bird {number}" for number in range(300)]
_LINKS = 50_000
"""The clips are links to a few files, fewer to each than a file system allows."""


def write_log(state: Path, count: int) -> None:
    (clips := state / "clips").mkdir(parents=True)
    soundfile.write(sample := state / "sample.wav", room(2), 8000)
    for number, name in enumerate(large_log(state, count, SPECIES, size=sample.stat().st_size)):
        if number % _LINKS == 0:
            (original := state / f"{number}.wav").write_bytes(sample.read_bytes())
        (clips / name).parent.mkdir(exist_ok=True)
        os.link(original, clips / name)


def start_s(state: Path) -> float:
    """From starting the program until its first clip has a file."""
    (config := state / "settings.toml").write_text('[logger]\ntrigger = "continuous"')
    today = state / "clips" / time.strftime("%Y-%m-%d", time.gmtime())
    before, began = set(today.glob("*")), time.monotonic()
    with Running("--mode", "logger", "--web", "off", "--input", "-", "--config", config, "--state-dir", state) as run:
        run.play(room(1))
        until(lambda: set(today.glob("*")) - before)
        took_s = time.monotonic() - began
        run.wait()
    return took_s


def start(state: Path) -> None:
    (empty := state / "empty").mkdir()
    print(f"the first start, which upgrades the index, begins recording after {start_s(state):.2f} s")
    full_s, empty_s = map(statistics.median, zip(*((start_s(state), start_s(empty)) for _ in range(5)), strict=True))
    print(f"recording begins after {full_s:.2f} s, and with no clips after {empty_s:.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clips", type=int, default=200_000)
    options = parser.parse_args()
    CACHE.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
        write_log(Path(scratch), options.clips)
        os.sync()
        start(Path(scratch))
    print(f"the machine's load was {os.getloadavg()[0]:.1f}")


if __name__ == "__main__":
    main()
