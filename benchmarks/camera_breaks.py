"""Kill and restart a real RTSP server under the daemon: how soon each break is told, and what the breaks leak."""

import argparse
import os
import statistics
import tempfile
import time
from pathlib import Path

from benchmarks.performance.processes import ONE_THREAD, children, memory_mb
from tests.cameras import RtspCamera
from tests.cli import Running, until
from tests.sounds import crying, saved


def holdings(pid: int) -> str:
    files, threads = (len(os.listdir(f"/proc/{pid}/{part}")) for part in ("fd", "task"))  # noqa: PTH208
    return f"{memory_mb(pid, 'VmRSS'):.1f} MiB, {files} open files, {threads} threads, {len(children(pid))} child"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--breaks", type=int, default=100)
    breaks = parser.parse_args().breaks
    with (
        tempfile.TemporaryDirectory() as folder,
        RtspCamera(saved(Path(folder) / "cry.wav", crying(8, after_s=60))).start() as camera,
        Running("--input", camera.url(), "--web", "off", "--state-dir", folder, env=ONE_THREAD) as daemon,
    ):
        last, pid, told_s = daemon.event("cry_ended"), daemon.process.pid, []
        (ffmpeg,) = children(pid)
        print(f"ffmpeg: {memory_mb(ffmpeg, 'VmRSS'):.0f} MiB resident, {memory_mb(ffmpeg, 'RssAnon'):.0f} of its own")
        for number in range(1, breaks + 1):
            until(lambda: children(pid))
            killed = time.monotonic()
            camera.kill()
            last = daemon.event("fault", "microphone", after=last["id"])
            told_s.append(time.monotonic() - killed)
            camera.start()
            last = daemon.event("recovered", "microphone", after=last["id"])
            if number in (1, breaks // 10, breaks // 2, breaks):
                print(f"After break {number}: {holdings(pid)}", flush=True)
        daemon.event("cry_started", after=last["id"])
    print(f"Told after {statistics.median(told_s):.1f} s, at most {max(told_s):.1f} s. The next cry alerted.")


if __name__ == "__main__":
    main()
