"""What `auricle run` writes in a night of twelve quiet hours, from a fresh state directory to a clean stop.

    python -m benchmarks.idle_night [--card FOLDER]

The night is piped in as fast as it goes, which would hide a write that is timed by the clock. So a daemon also hears a
live microphone for a while, and should write nothing there.
"""

import argparse
import os
import subprocess
import tempfile
import time
from pathlib import Path

from tests.cli import Running
from tests.sounds import room
from tests.virtual_mic import VirtualMic

NIGHT_S = 12 * 3600
LIVE_S, SETTLING_S = 130, 10
SECTOR_BYTES = 512


def disk_bytes(folder: Path) -> int:
    """All that was written so far to the disk that holds `folder`, the file system's own journal included."""
    subprocess.run(["sync", "--file-system", folder], check=True)
    device = folder.stat().st_dev
    statistics = Path(f"/sys/dev/block/{os.major(device)}:{os.minor(device)}/stat").read_text()
    return int(statistics.split()[6]) * SECTOR_BYTES


def process_bytes(daemon: Running) -> int:
    """What the kernel has charged to the daemon for storage, in whole pages."""
    counts = dict(line.split(": ") for line in Path(f"/proc/{daemon.process.pid}/io").read_text().splitlines())
    return int(counts["write_bytes"])


def night(mode: str, folder: Path) -> tuple[int, int, int]:
    """The daemon's bytes, the disk's bytes, and the bytes of its log."""
    minutes, before = [room(60, seed=seed) for seed in range(7)], disk_bytes(folder)
    with Running("--mode", mode, "--input", "-", "--state-dir", folder, "--web", "0") as daemon:
        for minute in range(NIGHT_S // 60):
            daemon.play(minutes[minute % len(minutes)])
        daemon.process.stdin.close()
        os.waitid(os.P_PID, daemon.process.pid, os.WEXITED | os.WNOWAIT)  # Its counts last until it is reaped.
        written = process_bytes(daemon)
        if daemon.wait() or daemon.events:
            raise SystemExit(f"the night was not idle: {daemon.events[:3]} {daemon.log}")
    return written, disk_bytes(folder) - before, len("".join(daemon.log).encode())


def live(mode: str, folder: Path) -> int:
    """The bytes of files and log in `LIVE_S` seconds."""
    with tempfile.TemporaryDirectory() as scratch:
        mic = VirtualMic(Path(scratch), room(30))
        with Running("--mode", mode, "--state-dir", folder, "--web", "0", env=mic.env) as daemon:
            daemon.logged("● listening")
            time.sleep(SETTLING_S)
            before = process_bytes(daemon) + len("".join(daemon.log))
            time.sleep(LIVE_S)
            return process_bytes(daemon) + len("".join(daemon.log)) - before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--card", type=Path, help="a folder on a disk that nothing else writes to")
    card = parser.parse_args().card
    os.environ |= {"AURICLE_CONFIG": os.devnull, "PYTHONDONTWRITEBYTECODE": "1"}
    print("| Modes | By the daemon, kB | On the disk, kB | Log, kB |\n| --- | --- | --- | --- |")
    for mode in ("cry", "cry,logger"):
        with tempfile.TemporaryDirectory(dir=card or "/var/tmp") as folder:
            written, on_disk, logged = (count / 1000 for count in night(mode, Path(folder)))
        print(
            f"| `{mode}` | {written:.0f} | {f'{on_disk:.0f}' if card else 'needs --card'} | {logged:.1f} |", flush=True
        )
    with tempfile.TemporaryDirectory(dir=card or "/var/tmp") as folder:
        print(f"\n`cry` on a live microphone wrote {live('cry', Path(folder))} bytes in {LIVE_S} s.")


if __name__ == "__main__":
    main()
