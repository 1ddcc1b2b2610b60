"""Resident memory of `run`, with the page, MQTT and a push. Each function yields rows of (what, goal, measured)."""

import urllib.request
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np

from auricle.device.bus.control import ask
from auricle.dsp import RATE, Samples
from benchmarks.performance.material import Material, crying, day, talk
from benchmarks.performance.processes import ONE_THREAD, children, memory_mb
from benchmarks.performance.speed import Row
from tests.cli import Running, auricle, until
from tests.servers import Broker, Receiver
from tests.virtual_mic import VirtualMic

ALL = "cry,command,phonological,syllable,logger"
LIVE_S = 20


class _Watched:
    """A daemon, with what is needed to ask how far it has heard."""

    def __init__(self, daemon: Running, options: list[object]) -> None:
        self.daemon, self.pid = daemon, daemon.process.pid
        self._state, self._played_s = options[options.index("--state-dir") + 1], 0.0

    def hear(self, sounds: Iterable[Samples]) -> None:
        for sound in sounds:
            self.daemon.play(sound)
            self._played_s += len(sound) / RATE
        self.wait_until(self._played_s - 1)

    def wait_until(self, position_s: float) -> None:
        until(lambda: ask(self._state, "status")["position_s"] >= position_s)


@contextmanager
def _daemon(options: list[object], source: str, env: dict[str, str]) -> Iterator[_Watched]:
    with Running("--input", source, "--web", "0", *options, env=env | ONE_THREAD) as daemon:
        page = daemon.logged("The page is at").split()[-1]
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        for route in ("", "api/events"):
            direct.open(page + route).read()
        yield _Watched(daemon, options)


def peaks(material: Material) -> Iterator[Row]:
    """The larger peak of two daemons, one piped the day and one on a microphone, plus the microphone's process."""
    sound = day(material.length)
    mic = VirtualMic(material.folder / "mic", np.concatenate([talk(LIVE_S * RATE // 3), crying(LIVE_S * RATE)]))
    loads = {f"`{mode}`": (material.options(mode), 115) for mode in ALL.split(",")}
    loads["all modes together"] = material.options(ALL), 135
    loads["`cry` with 200 references"] = ["--state-dir", material.cries(200)], 115
    phrases = ["--mode", "phonological", "--state-dir", material.state(), "--vocabulary", material.phrases(1000)]
    loads["`phonological` with 1,000 phrases"] = phrases, 115
    with Broker(material.folder) as broker, Receiver() as ntfy:
        for name, (load, goal_mb) in loads.items():
            options = [*load, "--notify", broker.url, "--notify", f"ntfy://{ntfy.address}/baby"]
            with _daemon(options, "-", {}) as piped:
                piped.hear([sound])
                peak_mb = memory_mb(piped.pid)
            with _daemon(options, "nursery", mic.env) as live:
                live.wait_until(LIVE_S)
                peak_mb = max(peak_mb, memory_mb(live.pid)) + sum(map(memory_mb, children(live.pid)))
            findings = auricle("doctor", "--json", "--only", "memory", *options).events
            budget_mb = next(finding["budget_mb"] for finding in findings if "budget_mb" in finding)
            measured = f"{peak_mb:.0f} MiB; budget {budget_mb:.0f} ({budget_mb / peak_mb - 1:+.0%})"
            yield f"peak, {name}", f"<= {goal_mb} MiB; budget 0 to +15 %", measured


def growth(material: Material) -> Iterator[Row]:
    """Hear a tenth of the day, and then the same nine times more."""
    sound = day(material.length // 10)
    for mode in (*ALL.split(","), ALL):
        with _daemon(material.options(mode), "-", {}) as piped:
            piped.hear([sound])
            first_mb = memory_mb(piped.pid)
            piped.hear([sound] * 9)
            grown_mb = memory_mb(piped.pid) - first_mb
        yield f"growth of the peak at ten times the sound, `{mode}`", "<= 2 MiB", f"{grown_mb:+.1f} MiB"
