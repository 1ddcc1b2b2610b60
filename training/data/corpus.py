"""Load the recordings, for training, benchmarks and tests.

They live outside the project, in `../shared/data` or `$AURICLE_DATA`. Each long file is decoded once into `.cache`.
"""

import csv
import io
import os
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np
import soundfile

from auricle.common.files import write_atomically
from auricle.dsp import RATE, Samples

ROOT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("AURICLE_DATA", ROOT.parent / "shared" / "data"))
CACHE = ROOT / ".cache"


@dataclass(frozen=True)
class Clip:
    """One row of a folder's index. `clip["need"]` reads any of its columns."""

    path: Path
    start: int
    stop: int
    speaker: str
    label: str
    source: str
    row: dict[str, str] = field(repr=False, compare=False)

    def __getitem__(self, column: str) -> str:
        return self.row[column]

    @property
    def seconds(self) -> float:
        return (self.stop - self.start) / RATE

    @property
    def samples(self) -> Samples:
        return np.array(_decoded(self.path)[self.start : self.stop])


def clips(folder: str, split: str | None, **columns: str) -> list[Clip]:
    """List the clips of `folder` in `split` (`train`, `dev`, or None for both) whose columns have these values."""
    wanted = columns if split is None else {**columns, "split": split}
    return [clip for clip in _index(folder) if all(clip[column] == value for column, value in wanted.items())]


@cache
def _index(folder: str) -> list[Clip]:
    with (DATA / folder / "index.csv").open(encoding="utf-8", newline="") as index:
        rows = list(csv.DictReader(index))
    return [
        Clip(DATA / folder / r["file"], int(r["start"]), int(r["stop"]), r["speaker"], r["label"], r["source"], r)
        for r in rows
    ]


@cache
def _decoded(path: Path) -> Samples:
    cached = CACHE / "audio" / path.parent.name / f"{path.stem}-{path.stat().st_size}.npy"
    if not cached.exists():
        content = io.BytesIO()
        np.save(content, soundfile.read(path, dtype="float32")[0])
        write_atomically(cached, content.getvalue())
    samples: Samples = np.load(cached, mmap_mode="r")
    return samples
