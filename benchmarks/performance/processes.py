"""What a process and its children cost."""

import os
import re
import subprocess
import sys
from pathlib import Path

AURICLE = (sys.executable, "-m", "auricle")
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "AURICLE_CONFIG": os.devnull}


def cpu_s(*command: object, feed: bytes = b"", write_bytes: int = 1 << 16) -> float:
    """User and system time from start to exit. `feed` goes to its standard input, `write_bytes` at a time."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(list(map(str, command)), env=os.environ | ONE_THREAD, **pipes) as process:
        for at in range(0, len(feed), write_bytes):
            os.write(process.stdin.fileno(), feed[at : at + write_bytes])
        process.stdin.close()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{' '.join(map(str, command))} exited with {process.returncode}")
    return usage.ru_utime + usage.ru_stime


def memory_mb(pid: int, measure: str = "VmHWM") -> float:
    """The peak resident memory of one process, or with `VmRSS` its present one."""
    return int(re.search(rf"{measure}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1024


def children(pid: int) -> list[int]:
    return [int(child) for path in Path(f"/proc/{pid}/task").glob("*/children") for child in path.read_text().split()]


def spent(pid: int) -> tuple[float, int]:
    """CPU seconds and wake-ups so far, over the threads of a process and of its children."""
    tasks = [task for each in (pid, *children(pid)) for task in Path(f"/proc/{each}/task").iterdir()]
    seconds = sum(int((task / "schedstat").read_text().split()[0]) for task in tasks) / 1e9
    statuses = "".join((task / "status").read_text() for task in tasks)
    return seconds, sum(map(int, re.findall(r"(?m)^voluntary_ctxt_switches:\s*(\d+)", statuses)))
