"""A microphone, held by a process of its own so that a hung driver cannot hang the daemon."""

import fcntl
import json
import os
import select
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from auricle.device.audio.holders import explain_holders
from auricle.device.audio.pcm import Layout
from auricle.device.audio.stream import RawStream
from auricle.lexicon.errors import AuricleError

OPEN_S = 6.0
STALL_S = 3.0
_PIPE_BYTES = 1 << 20


class MicrophoneError(AuricleError):
    """The microphone is missing, busy, unplugged or hung. It may come back."""


def require_pyaudio() -> str:
    """The folder that holds PyAudio, found without loading PortAudio into this process."""
    spec = find_spec("pyaudio")
    if spec is None or spec.origin is None:
        raise AuricleError(
            "a microphone needs PyAudio: sudo apt install portaudio19-dev; "
            "then, in Auricle's source folder, run: pip install '.[mic]'"
        )
    return str(Path(spec.origin).parent.parent)


def microphones() -> list[str]:
    """The names of the microphones that are free now."""
    with _capture() as pipe:
        return list(_greeting(pipe, "the list of microphones")["names"])


@contextmanager
def open_microphone(name: str, *, rate: int | None = None, block_s: float = 0.1) -> Iterator[RawStream]:
    """The microphone whose name holds `name`. Its stream never ends: it raises MicrophoneError."""
    label = f'the microphone "{name}"' if name else "the default microphone"
    with _capture(name, str(rate or 0), str(block_s)) as pipe:
        found = _greeting(pipe, label)
        if "names" in found:
            others = f"there are: {', '.join(found['names'])}" if found["names"] else "none is plugged in and free"
            raise MicrophoneError(f"{label} was not found ({others}){explain_holders()}")
        if "error" in found:
            at_rate = f" at {rate} Hz (audio.rate)" if rate else ""
            raise MicrophoneError(f"{label} cannot be opened{at_rate}: {found['error']}{explain_holders()}")
        layout = Layout(found["rate"], found["channels"], width=4)
        yield layout.stream(found["name"], lambda count: _read(pipe, count, STALL_S, label), block_s)


@contextmanager
def _capture(*arguments: str) -> Iterator[int]:
    script = str(Path(__file__).with_name("capture.py"))
    process = subprocess.Popen(
        [sys.executable, "-I", "-S", script, require_pyaudio(), *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,  # ALSA and JACK complain of every device that the machine lacks.
        env={**os.environ, "JACK_NO_START_SERVER": "1"},
        start_new_session=True,  # Ctrl-C is for the daemon, which then stops this process.
    )
    assert process.stdin and process.stdout
    try:
        with suppress(OSError):
            fcntl.fcntl(process.stdout, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
        yield process.stdout.fileno()
    finally:
        process.kill()
        process.stdin.close()
        process.stdout.close()
        with suppress(subprocess.TimeoutExpired):  # Stuck in the kernel: subprocess reaps it later.
            process.wait(1)


def _greeting(pipe: int, label: str) -> dict[str, Any]:
    line = b""
    while not line.endswith(b"\n"):
        line += _read(pipe, 1, OPEN_S, label)
    return dict(json.loads(line))


def _read(pipe: int, count: int, timeout_s: float, label: str) -> bytes:
    if not select.select([pipe], [], [], timeout_s)[0]:
        raise MicrophoneError(f"{label} gave nothing for {timeout_s:g} s: its driver has hung")
    if raw := os.read(pipe, count):
        return raw
    raise MicrophoneError(f"{label} stopped: it was unplugged, or its driver failed")
