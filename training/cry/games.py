"""Read the music and the acted voices of Debian's games, which the recordings have too little of."""

import hashlib
import inspect
import subprocess
from collections.abc import Callable, Iterator
from functools import cache, wraps
from pathlib import Path

import numpy as np
import soundfile
import soxr

from auricle.dsp import RATE, Samples
from training.data.corpus import CACHE
from training.data.weights import write_weights

_GAMES = ("asc", "drascula", "hyperrogue", "singularity", "warzone2100", "wesnoth-1.16")
MUSIC = (*(f"{game}-music" for game in _GAMES), "hedgewars-data")
VOICES = {"fillets-ng-data-cs": "/cs/", "hedgewars-data": "/voices/", "klettres-data": "/", "ktuberling-data": "/"}
"""Each package of cartoon voices or of words said to children, and what the paths of those have in them."""
PACKAGES = (*dict.fromkeys((*MUSIC, *VOICES)), "fluidsynth", "fluid-soundfont-gm")
TRACK_S = 72
_MOST_OF_A_PACKAGE = 1000


def kept(make: Callable[[], Iterator[Samples]]) -> Callable[[], list[Samples]]:
    """Keep what `make` yields in `.cache`, until its file changes."""

    @cache
    @wraps(make)
    def sounds() -> list[Samples]:
        version = hashlib.sha256(Path(inspect.getfile(make)).read_bytes()).hexdigest()[:8]
        path = CACHE / "cry" / f"{make.__name__}-{version}.npz"
        if not path.exists():
            write_weights(path, {str(at): np.asarray(sound, np.float32) for at, sound in enumerate(make())})
        with np.load(path) as saved:
            return list(saved.values())

    return sounds


def installed(package: str, *suffixes: str) -> list[Path]:
    """List a package's files with these endings, and stop the training if it has none."""
    listed = subprocess.run(["dpkg", "--listfiles", package], capture_output=True, text=True).stdout.splitlines()
    if not (paths := sorted({Path(line).resolve() for line in listed if line.endswith(suffixes)})):
        raise SystemExit(f"{package} is missing. Run: sudo apt install {' '.join(PACKAGES)}")
    return paths


def _middle(path: Path, most_s: int) -> Samples:
    with soundfile.SoundFile(path) as file:
        file.seek(max(0, file.frames - most_s * file.samplerate) // 2)
        sound = file.read(most_s * file.samplerate, "float32", always_2d=True).mean(axis=1)
        return soxr.resample(sound, file.samplerate, RATE)


@kept
def recorded() -> Iterator[Samples]:
    """Take the middle of each track of music. A shorter file is a sound effect."""
    paths = (path for package in MUSIC for path in installed(package, ".ogg", ".opus", ".mp3"))
    return (_middle(path, TRACK_S) for path in paths if soundfile.info(path).duration >= 30)


@kept
def acted() -> Iterator[Samples]:
    """Take voices that are livelier, higher or slower than those of people who read."""
    for package, folder in VOICES.items():
        paths = [path for path in installed(package, ".ogg", ".wav") if folder in str(path)]
        sounds = (_middle(path, 6) for path in paths[:: -(-len(paths) // _MOST_OF_A_PACKAGE)])
        yield from (sound for sound in sounds if len(sound) > RATE // 4 and np.abs(sound).max() > 0.01)
