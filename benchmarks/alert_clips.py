"""Measure the daemon's memory as it holds the sound of ten alerts, and of many more.

python -m benchmarks.alert_clips
"""

import json
from pathlib import Path
from tempfile import TemporaryDirectory

from auricle.device.bus.control import ask
from auricle.dsp import RATE
from benchmarks.performance.processes import ONE_THREAD, memory_mb
from tests.cli import Running, auricle, until
from tests.servers import Broker, Receiver, request
from tests.sounds import crying

COUNTS = (1, 10, 30, 100)


def main() -> None:
    episode = crying(before_s=2, cry_s=14, after_s=16)
    with TemporaryDirectory() as folder, Broker(Path(folder)) as broker, Receiver() as ntfy:
        state = Path(folder) / "state"
        options = ["--state-dir", state, "--input", "-", "--notify", broker.url, f"--notify=ntfy://{ntfy.address}/baby"]
        findings = auricle("doctor", "--json", "--only", "memory", *options).events
        print(f"budget: {next(finding['budget_mb'] for finding in findings if 'budget_mb' in finding):.1f} MiB")
        with Running("--web", "0", *options, env=ONE_THREAD) as daemon:
            page = daemon.logged("The page is at").split()[-1]
            for count in range(1, COUNTS[-1] + 1):
                daemon.play(episode)
                until(lambda count=count: ask(state, "status")["position_s"] > count * len(episode) / RATE - 1)
                held = json.loads(request(f"{page}api/alerts")[1])["clips"]
                assert request(f"{page}api/events/{held[-1]}/clip")[0] == 200
                if count in COUNTS:
                    print(f"{count:>4} cries, {len(held):>2} clips held: peak {memory_mb(daemon.process.pid):.1f} MiB")


if __name__ == "__main__":
    main()
