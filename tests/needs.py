"""Marks that skip a test, by name, where what it needs is missing. `.ci/run` provides them all."""

import shutil
from importlib.util import find_spec

import pytest

from training.data.corpus import DATA

VIRTUAL_MIC = DATA.parent / "virtual-mic"

needs_data = pytest.mark.skipif(not (DATA / "cries").is_dir(), reason="needs the recordings in ../shared/data")
needs_virtual_mic = pytest.mark.skipif(
    not VIRTUAL_MIC.is_dir() or find_spec("pyaudio") is None, reason="needs ../shared/virtual-mic and PyAudio"
)


def needs_program(name):
    return pytest.mark.skipif(shutil.which(name) is None, reason=f"needs the program {name}")
