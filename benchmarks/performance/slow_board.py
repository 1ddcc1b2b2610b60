"""Hold the daemon and its microphone's process to a twentieth of one core, and play real sound at real pace.

It needs root, for a control group. The delays are those of a slowed processor of this machine, and not of a board.
"""

import os
import re
import statistics
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from auricle.dsp import RATE, Samples
from auricle.dsp.word_ends import word_span
from benchmarks.cry_sets import home_clips, onset_of
from benchmarks.performance.material import Material
from benchmarks.performance.processes import AURICLE, ONE_THREAD, children, spent
from benchmarks.performance.speed import Row
from tests.cli import Running
from tests.virtual_mic import VirtualMic
from training.data.corpus import clips
from training.data.mixing import loudest_rms
from training.data.scenes import Scenes

QUOTA_US, PERIOD_US = 1000, 20_000
ROUNDS, ROUND_S, WAKE_AT_S, COMMAND_AT_S, CRY_AT_S = 4, 40, 10, 14, 20
MIC_BYTES_A_SECOND = 48_000 * 8
UNIT = Path(__file__).parents[2] / "systemd/auricle.service"
LAMP = """
speech.wake = "computer"
relays.lamp = {pin = 17, max_on_s = 600}
commands = [{name = "lamp", say = "smart mirror", relay = "lamp", do = "toggle"}]
"""


@contextmanager
def _slowed() -> Iterator[tuple[str, ...]]:
    """Yield the words that start a command inside a control group with the quota."""
    root = Path("/sys/fs/cgroup")
    is_unified = (root / "cgroup.controllers").exists()
    (group := (root if is_unified else root / "cpu") / f"auricle-benchmark-{os.getpid()}").mkdir()
    try:
        old = {"cpu.cfs_period_us": PERIOD_US, "cpu.cfs_quota_us": QUOTA_US}
        for name, value in ({"cpu.max": f"{QUOTA_US} {PERIOD_US}"} if is_unified else old).items():
            (group / name).write_text(str(value))
        yield "sh", "-c", 'echo $$ >"$0" && exec "$@"', str(group / "cgroup.procs")
    finally:
        while (group / "cgroup.procs").read_text():
            time.sleep(0.1)
        group.rmdir()


def _scene() -> tuple[Samples, list[float], list[float]]:
    """Lay wake phrases, commands and cries 15 dB over a television. Also return the commands' ends and the onsets."""
    sound = Scenes("dev").background("television", ROUNDS * ROUND_S * RATE)
    sound *= np.float32(0.1 * 10 ** (-15 / 20) / loudest_rms(sound))
    spoken = (clips("commands", "dev", label=label) for label in ("computer", "smart mirror"))
    wakes, commands = (each[len(each) // ROUNDS // 2 :: len(each) // ROUNDS] for each in spoken)
    ends, onsets = [], []
    for at, wake, command, cry in zip(
        range(0, ROUNDS * ROUND_S, ROUND_S), wakes, commands, home_clips("cry")[::9], strict=False
    ):
        for start_s, samples in (
            (WAKE_AT_S, wake.samples),
            (COMMAND_AT_S, command.samples),
            (CRY_AT_S, cry[: 7 * RATE]),
        ):
            sound[(at + start_s) * RATE :][: len(samples)] += samples * np.float32(0.1 / loudest_rms(samples))
        ends.append(at + COMMAND_AT_S + word_span(command.samples).stop / RATE)
        onsets.append(at + CRY_AT_S + onset_of(cry[: 7 * RATE]) / RATE)
    return sound, ends, onsets


def _played_s(pid: int) -> float | None:
    """Return how much of its file the virtual microphone has given to a child of `pid`."""
    with suppress(OSError):
        for link in (link for child in children(pid) for link in Path(f"/proc/{child}/fd").iterdir()):
            if link.readlink().name == "sound.raw":
                return int((link.parent.with_name("fdinfo") / link.name).read_text().split()[1]) / MIC_BYTES_A_SECOND
    return None


def _delays(due: list[float], came: list[float]) -> str:
    found = [min(late) for at in due if (late := [seen - at for seen in came if 0 < seen - at < 15])]
    times = f", after a median of {statistics.median(found):.1f} s and at most {max(found):.1f} s" if found else ""
    return f"{len(found)} of {len(due)}{times}"


def slow_board(material: Material) -> Iterator[Row]:
    sound, ends, onsets = _scene()
    mic, limit_s = (
        VirtualMic(material.folder / "slow-mic", sound),
        int(re.search(r"StartSec=(\d+)", UNIT.read_text())[1]),
    )
    for modes, settings in (("cry", ""), ("cry,phonological", LAMP)):
        (config := material.folder / "slow.toml").write_text(settings)
        options = (
            "--input",
            "nursery",
            "--web",
            "0",
            "--mode",
            modes,
            "--config",
            config,
            "--state-dir",
            material.state(),
        )
        env, launched = mic.env | ONE_THREAD | {"GPIOZERO_PIN_FACTORY": "mock"}, time.monotonic()
        with _slowed() as slowed, Running(*options, env=env, command=(*slowed, *AURICLE, "run", "--json")) as daemon:
            while not any("Hearing" in line for line in daemon.log):
                if daemon.process.poll() is not None or time.monotonic() > launched + limit_s:
                    raise SystemExit(f"`{modes}` did not start within {limit_s} s: {''.join(daemon.log)}")
                time.sleep(0.05)
            heard_at, spent_s = time.monotonic(), spent(daemon.process.pid)[0]
            began, cries, switches = heard_at, [], []
            while (now := time.monotonic()) < began + len(sound) / RATE:
                began = (
                    min(began, time.monotonic() - played_s) if (played_s := _played_s(daemon.process.pid)) else began
                )
                cries += [now] * (sum(event["type"] == "cry_started" for event in daemon.events) - len(cries))
                switches += [now] * (sum("Relay lamp is" in line for line in daemon.log) - len(switches))
                time.sleep(0.02)
            used = (spent(daemon.process.pid)[0] - spent_s) / (now - heard_at) * PERIOD_US / QUOTA_US
            faults = [event["label"] for event in daemon.events if event["type"] == "fault"]
        yield f"slowed `{modes}`: start to hearing", f"< {limit_s} s", f"{heard_at - launched:.0f} s"
        yield "the same: share of its twentieth that it used", "", f"{100 * used:.0f} %"
        yield "the same: faults", "none", ", ".join(faults) or "none"
        yield "the same: cries alerted, from the onset", "", _delays(onsets, [at - began for at in cries])
        if settings:
            yield "the same: commands done, from their end", "", _delays(ends, [at - began for at in switches])
