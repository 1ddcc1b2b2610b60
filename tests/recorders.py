"""Files as other recorders write them, a large log, and the review of one."""

import json
import sqlite3
import struct
import subprocess
from contextlib import closing
from pathlib import Path

import numpy as np

from auricle.device.modes.logger.clip_files import clip_name, to_pcm
from tests.cli import COMMAND, PATIENCE_S

MOTH = "AudioMoth 24F3190361DA3578"
RELEASED_INDEX = Path(__file__).parent / "device/modes/logger/version_1/logger.sql"


def chunk(kind, body):
    return struct.pack("<4sI", kind, len(body)) + body + bytes(len(body) % 2)


def recording(path, samples, *, rate=8000, before=b"", after=b""):
    """A WAV file with further chunks before and after its sound."""
    layout = chunk(b"fmt ", struct.pack("<HHIIHH", 1, 1, rate, 2 * rate, 2, 16))
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(chunk(b"RIFF", b"WAVE" + layout + before + chunk(b"data", to_pcm(samples)) + after))
    return path


def audiomoth(when):
    comment = f"Recorded at {when} by {MOTH} at medium gain while battery was 4.5V.".encode().ljust(384, b"\0")
    return chunk(b"LIST", b"INFO" + chunk(b"ICMT", comment) + chunk(b"IART", MOTH.encode().ljust(32, b"\0")))


def guano(**fields):
    lines = "".join(f"{key.replace('_', ' ')}: {value}\n" for key, value in fields.items())
    return chunk(b"guan", f"GUANO|Version: 1.0\n{lines}".encode())


def wamd(time, place="WGS84,33.5,S,70.25,W"):
    entries = {0: b"\1\0", 1: b"SM4", 2: b"S4A02641", 5: time.encode(), 6: place.encode()}
    return chunk(b"wamd", b"".join(struct.pack("<HI", kind, len(value)) + value for kind, value in entries.items()))


def large_log(state_dir, count, labels=("hum", "whistle"), *, first=1.75e9, every_s=120, size=34048):
    """An index as the first release wrote it, with many clips and their levels. Returns the clips' names."""
    rng = np.random.default_rng(0)
    names = [clip_name(first + every_s * number, number + 1) for number in range(count)]
    tags = zip((rng.zipf(1.5, count) - 1) % len(labels), rng.uniform(0.3, 1, count).round(3).tolist(), strict=True)
    clips = (
        (
            number + 1,
            first + every_s * number,
            every_s * number,
            names[number],
            json.dumps([[labels[tag], 0.5, 1.5, score]]),
        )
        for number, (tag, score) in enumerate(tags)
    )
    minutes = ((first + 60 * n, 60 * n, -50 + 9 * float(np.sin(n * np.pi / 720))) for n in range(count * every_s // 60))
    state_dir.mkdir(parents=True, exist_ok=True)
    with closing(sqlite3.connect(state_dir / "logger.db")) as database, database:
        database.executescript(RELEASED_INDEX.read_text())
        for table in ("clips", "levels", "gaps", "notes"):
            database.execute(f"DELETE FROM {table}")
        columns = "id, wall, monotonic, name, marks, boot, clock, rate, trigger, state, seconds, bytes"
        values = f"?, ?, ?, ?, ?, 'old', 'synced', 8000, 'sound', 'kept', 2, {size}"
        database.executemany(f"INSERT INTO clips ({columns}) VALUES ({values})", clips)
        database.executemany(
            "INSERT INTO levels VALUES (NULL, ?, 'old', ?, 'synced', 60, ?, -20, -45, -60, NULL)", minutes
        )
    return names


class Review:
    """`auricle logger review` in the background. It must end cleanly when the `with` block does."""

    def __init__(self, state_dir, *options):
        command = [*COMMAND, "logger", "review", "--state-dir", state_dir, "--web", "0", *options]
        self._process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        self.url = self._process.stdout.readline().split()[-1]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with self._process:
            self._process.terminate()
            assert self._process.wait(PATIENCE_S) == 0
