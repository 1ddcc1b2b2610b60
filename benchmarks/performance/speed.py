"""CPU time. Each function yields rows of (what, goal, measured)."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path

import numpy as np
import soundfile
import soxr

from auricle.dsp import RATE
from benchmarks.cry_sets import played
from benchmarks.performance.material import MINUTE, Material, day, pcm
from benchmarks.performance.processes import AURICLE, ONE_THREAD, cpu_s, spent
from tests.cli import Running
from tests.virtual_mic import VirtualMic
from training.data.scenes import Scenes

Row = tuple[str, str, str]
SMALL_WRITE_BYTES = 2 * RATE // 50
"""20 ms."""
PAIRS, AROUND = 5, 3
SETTLE_S, PACE_S = 10, 60


def _analyze_once(material: Material, mode: str, sound: str = "day") -> float:
    return cpu_s(*AURICLE, "analyze", *material.options(mode), getattr(material, sound))


_analyze = cache(_analyze_once)


def _peer(module: str, *arguments: object) -> float:
    return cpu_s(sys.executable, "-m", f"benchmarks.{module}", *arguments)


def _less(ours_s: float, theirs_s: float) -> str:
    return f"{theirs_s / ours_s:.1f} times less ({ours_s:.1f} s against {theirs_s:.1f} s)"


def _times(more_s: float, less_s: float) -> str:
    return f"{more_s / less_s:.1f} times ({more_s:.1f} s against {less_s:.1f} s)"


def cry(material: Material) -> Iterator[Row]:
    """Our runs are too short to average out a busy moment, so take the median of some before the peer's and after."""
    for sound, goal in (("household", 8), ("day", 8), ("night", 40), ("sleep_machine", 40)):
        ours = partial(_analyze_once, material, "cry", sound)
        before, theirs_s = [ours() for _ in range(AROUND)], _peer("performance.yamnet", getattr(material, sound))
        measured = _less(statistics.median(before + [ours() for _ in range(AROUND)]), theirs_s)
        yield f"`cry` against YAMNet, {sound}", f">= {goal} times less", measured


def commands(material: Material) -> Iterator[Row]:
    typed_s, wide = _analyze(material, "phonological", "household"), material.folder / "wide.raw"
    wide.write_bytes(pcm(soxr.resample(soundfile.read(material.household, dtype="float32")[0], RATE, 16_000)))
    keywords = (phrase.replace("snow boy", "snowboy") for phrase in material.six_phrases.read_text().splitlines())
    measured = _less(typed_s, cpu_s(sys.executable, Path(__file__).with_name("porcupine.py"), wide, *keywords))
    yield "`phonological` with six phrases against Porcupine with six", ">= 3 times less", measured
    one = ("--mode", "phonological", "--state-dir", material.state(), "--vocabulary", material.lines("one", ["alexa"]))
    theirs_s = cpu_s(sys.executable, Path(__file__).with_name("micro_wake_word.py"), wide)
    measured = _less(cpu_s(*AURICLE, "analyze", *one, material.household), theirs_s)
    yield "`phonological` with one phrase against microWakeWord", ">= 2 times less", measured
    measured = _times(_analyze(material, "command", "household"), typed_s)
    yield "`command` with 20 commands of three takes against `phonological`", "<= 2 times", measured


def sphinx(material: Material) -> Iterator[Row]:
    measured = _less(
        _analyze(material, "phonological"), _peer("sphinx", "keywords", material.six_phrases, material.day)
    )
    yield "`phonological` with six phrases against PocketSphinx keyword search", ">= 4 times less", measured
    measured = _less(_analyze(material, "syllable"), _peer("sphinx", "loop", material.words, material.day))
    yield "`syllable` against a PocketSphinx loop over the same words", ">= 3 times less", measured


def live(material: Material) -> Iterator[Row]:
    """The median of `PAIRS` ratios and their range, since one pair varies by more than the margin to the goal."""
    feed = pcm(soundfile.read(material.day, dtype="float32")[0])

    def pair(options: list[object]) -> tuple[float, float]:
        run_s = cpu_s(*AURICLE, "run", "--input", "-", *options, feed=feed, write_bytes=SMALL_WRITE_BYTES)
        return run_s, cpu_s(*AURICLE, "analyze", *options, material.day)

    for mode in ("cry", "command", "phonological", "syllable"):
        pairs = sorted((pair(material.options(mode)) for _ in range(PAIRS)), key=lambda times: times[0] / times[1])
        least, most = (run_s / analyze_s for run_s, analyze_s in (pairs[0], pairs[-1]))
        measured = f"{_times(*pairs[PAIRS // 2])}; from {least:.1f} to {most:.1f}"
        yield f"`run` fed 20 ms at a time against `analyze`, `{mode}`", "<= 2 times", measured


def pace(material: Material) -> Iterator[Row]:
    """Run the daemon and a bare loop at the same time, each on a microphone that plays in real time."""
    length, config = (SETTLE_S + PACE_S) * RATE, material.folder / "wake.toml"
    config.write_text('speech.wake = "alexa"\ncommands = [{name = "music", say = "play music"}]')
    lullaby = np.concatenate([clip.samples[: 20 * RATE] for clip in played("lullaby")[::6]])
    waking = ["--mode", "phonological", "--config", config, "--state-dir", material.state()]
    rooms = (
        (
            "`cry` in a quiet room",
            "<= 1.2 times",
            np.random.default_rng(0).normal(0, 1e-3, length),
            material.options("cry"),
        ),
        ("`cry` with a lullaby playing", "", 0.2 * lullaby, material.options("cry")),
        ("a wake phrase with a television on", "", 0.2 * Scenes("dev").background("television", length), waking),
    )
    for number, (name, goal, sound, options) in enumerate(rooms):
        cpu, wakes = _beside_bare_loop(material.folder / f"pace-{number}", sound, options)
        yield f"{name} against a PyAudio loop, CPU an hour", goal, _times(*cpu * 3600)
        yield "the same, wake-ups a second", "", f"{wakes[0]:.0f} against {wakes[1]:.0f}"


def _beside_bare_loop(folder: Path, sound: np.ndarray, options: list[object]) -> np.ndarray:
    """Return the CPU seconds and the wake-ups in each second, each of the daemon and of the loop."""
    ours, theirs = (VirtualMic(folder.with_suffix(name), sound) for name in (".ours", ".theirs"))
    loop = [sys.executable, Path(__file__).with_name("bare_loop.py")]
    with (
        Running("--input", "nursery", "--web", "0", *options, env=ours.env | ONE_THREAD) as daemon,
        subprocess.Popen(loop, env=os.environ | theirs.env, stderr=subprocess.DEVNULL) as bare,
    ):
        try:
            daemon.logged("Hearing")
            time.sleep(SETTLE_S)
            before = [spent(pid) for pid in (daemon.process.pid, bare.pid)]
            time.sleep(PACE_S)
            return np.subtract([spent(pid) for pid in (daemon.process.pid, bare.pid)], before).T / PACE_S
        finally:
            bare.kill()


def scaling(material: Material) -> Iterator[Row]:
    def analyze(*options: object) -> float:
        return cpu_s(*AURICLE, "analyze", *options, material.tenth)

    runs = ([_analyze_once(material, "cry", sound) for _ in range(PAIRS)] for sound in ("day", "tenth"))
    measured = _times(*map(statistics.median, runs))
    yield "ten times the audio, `cry`", "<= 10 times", measured
    loads = {
        "cry references, 20 to 200": [("--state-dir", material.cries(count)) for count in (200, 20)],
        "commands, 4 to 40": [("--mode", "command", "--state-dir", material.commands(count)) for count in (40, 4)],
        "phrases, 100 to 1,000": [("--mode", "phonological", "--vocabulary", material.phrases(n)) for n in (1000, 100)],
    }
    for name, (more, fewer) in loads.items():
        yield f"ten times the {name}", "<= 10 times", _times(analyze(*more), analyze(*fewer))


def start(material: Material) -> Iterator[Row]:
    """Medians of five, by the wall clock, so the machine must be idle."""
    mic = VirtualMic(material.folder / "mic", day(MINUTE))

    def to_listening_s(options: list[object]) -> float:
        began = time.monotonic()
        with Running("--input", "nursery", "--web", "0", *options, env=mic.env | ONE_THREAD) as daemon:
            daemon.logged("● listening")
            return time.monotonic() - began

    def help_s() -> float:
        began = time.monotonic()
        subprocess.run([*AURICLE, "--help"], check=True, capture_output=True)
        return time.monotonic() - began

    for mode in ("cry", "command", "phonological", "syllable", "logger"):
        median_s = statistics.median(to_listening_s(material.options(mode)) for _ in range(5))
        yield f"start to listening, `{mode}`", "< 1.5 s", f"{median_s:.2f} s"
    yield "`auricle --help`", "< 0.3 s", f"{statistics.median(help_s() for _ in range(5)):.2f} s"
