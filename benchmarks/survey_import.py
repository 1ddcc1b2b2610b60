"""How an import with YAMNet as its trigger compares with YAMNet alone: the rows, the CPU time and the memory.

python -m benchmarks.survey_import agreement|cost|memory

The card holds one-minute files at 48 kHz, of outdoor and household sounds with no pause between them, so that nearly
every window is a detection and all the sound is kept. Each figure is of a whole command, its start included.
"""

import argparse
import csv
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import soundfile
import soxr
from distributed import LocalCluster

from tests.recorders import table
from training.data.corpus import CACHE, DATA, clips

MODEL, LABELS = DATA / "peers/yamnet.tflite", DATA / "peers/yamnet_class_map.csv"
RATE = 48000
Rows = dict[tuple[str, float, str], float]


def write_card(folder: Path, files: int, seconds: int = 60) -> list[Path]:
    sounds, rng = clips("sounds", None, source="esc-10"), np.random.default_rng(0)
    folder.mkdir()
    for number in range(files):
        samples = np.concatenate([sounds[at].samples for at in rng.integers(len(sounds), size=seconds // 2)])
        name = time.strftime("%Y%m%d_%H%M%S.WAV", time.gmtime(1.75e9 + 600 * number))
        soundfile.write(folder / name, 0.5 * soxr.resample(samples[: 8000 * seconds], 8000, RATE), RATE, format="WAV")
    return sorted(folder.iterdir())


def run(*command: object) -> tuple[float, float]:
    """Return a Python module's CPU time in seconds and its peak memory in MiB."""
    with subprocess.Popen(
        [sys.executable, "-m", *map(str, command)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        peak_kib = 0
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:  # Its `ru_maxrss` would count this process's too.
            if found := re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text()):
                peak_kib = int(found[1])
            time.sleep(0.05)
    _, status, usage = ended
    assert status == 0, command
    return usage.ru_utime + usage.ru_stime, peak_kib / 1024


def alone(files: list[Path], out: Path, threshold: float = 0.3) -> tuple[float, float]:
    return run("benchmarks.classifier_alone", MODEL, 16000, threshold, out, *files)


def imported(files: list[Path], state: Path, *options: str, threshold: float = 0.3) -> tuple[float, float]:
    state.mkdir(exist_ok=True)
    (config := state / "settings.toml").write_text(
        '[logger]\ntrigger = "classifier"\nrate = "native"\n'
        f'classifier = {{ model = "{MODEL}", labels = "{LABELS}", threshold = {threshold} }}'
    )
    return run("auricle", "logger", "import", files[0].parent, "--config", config, "--state-dir", state, *options)


def agreement(scratch: Path, minutes: int) -> None:
    files, names, direct = write_card(scratch / "card", minutes), table(LABELS, "display_name"), dict[float, Rows]()
    for threshold in (0.3, 0.1):
        alone(files, out := scratch / "alone.csv", threshold)
        with out.open() as file:
            direct[threshold] = {(p, round(float(at), 4), *names[int(n)]): float(s) for p, at, n, s in csv.reader(file)}
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        for where, options in (("one process", ()), ("Dask", ("--scheduler", cluster.scheduler_address))):
            for threshold, again in ((0.3, ()), (0.1, ("--again",))):
                imported(files, state := scratch / where, *options, *again, threshold=threshold)
                run("auricle", "logger", "export", state / "out", "--state-dir", state, "--format", "detections")
                rows = table(state / "out/detections.csv", "source", "source_offset_s", "label", "score")
                found, expected = {(p, float(at), label): float(s) for p, at, label, s in rows}, direct[threshold]
                worst = max(abs(found[key] - expected[key]) for key in found.keys() & expected.keys())
                counts = f"{len(rows):,} rows for {len(expected):,}, {len(found.keys() ^ expected.keys())} not in both"
                print(f"{where}, at {threshold} {''.join(again)}: {counts}; scores differ by {worst:.4f} at most")


def cost(scratch: Path, minutes: int, rounds: int) -> None:
    files, ratios = write_card(scratch / "card", minutes), {"clips copied": [], "--no-copy": []}
    for turn in range(rounds):
        with ThreadPoolExecutor(3) as pool:  # Side by side, they share the swings of the machine's speed.
            runs = [
                pool.submit(alone, files, scratch / "alone.csv"),
                pool.submit(imported, files, scratch / f"copied{turn}"),
                pool.submit(imported, files, scratch / f"linked{turn}", "--no-copy"),
            ]
        direct_s, copied_s, linked_s = (each.result()[0] for each in runs)
        print(
            f"alone {direct_s:.1f} s, with clips copied {copied_s:.1f} s, with --no-copy {linked_s:.1f} s", flush=True
        )
        for each, seconds in zip(ratios.values(), (copied_s, linked_s), strict=True):
            each.append(seconds / direct_s)
    for name, each in ratios.items():
        print(f"{name}: {statistics.median(each):.2f} times the CPU time of the classifier alone")


def memory(scratch: Path) -> None:
    for count in (30, 300):
        peak_mib = imported(write_card(scratch / f"card{count}", count, 6), scratch / f"state{count}")[1]
        print(f"{count} files: {peak_mib:.1f} MiB at most", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trial", choices=("agreement", "cost", "memory"))
    parser.add_argument("--minutes", type=int, help="the number of files: 5 for agreement, and 30 for cost")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed Auricle is compiled, as the other's libraries are.
    CACHE.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=CACHE) as folder:
        scratch = Path(folder)
        {
            "agreement": lambda: agreement(scratch, options.minutes or 5),
            "cost": lambda: cost(scratch, options.minutes or 30, options.rounds),
            "memory": lambda: memory(scratch),
        }[options.trial]()
    print(f"the machine's load was {os.getloadavg()[0]:.1f}")


if __name__ == "__main__":
    main()
