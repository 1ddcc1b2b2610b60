"""Open a microphone in a process of its own, so that a hung driver cannot hang the daemon."""

import fcntl
import json
import math
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from auricle.common.errors import AuricleError
from auricle.device.audio.stream import FLOAT, INTEGER, UNHURRIED_BLOCKS, Layout, LiveSource, RawStream, read_pipe
from auricle.device.config.schema import AudioSettings
from auricle.dsp.kernels import kernel_file

SOUND_SERVERS = {
    "pipewire": "pipewire.socket pipewire-pulse.socket pipewire wireplumber",
    "pulseaudio": "pulseaudio.socket pulseaudio",
}


OPEN_S = 6.0
STALL_S = 3.0
_PIPE_BYTES = 1 << 20
_JITTER_S = 0.005


class MicrophoneError(AuricleError):
    """The microphone is missing, busy, unplugged or hung. It may come back."""


class Microphone(LiveSource):
    """Hear a microphone by name, and try it again for as long as it is missing."""

    def __init__(
        self, settings: AudioSettings, *, block_s: float = 0.1, retry_s: float = 1.5, thin: bool = False
    ) -> None:
        super().__init__(settings, retry_s=(retry_s, retry_s))
        require_pyaudio()
        self._block_s, self._thin = block_s, thin

    def open(self) -> AbstractContextManager[RawStream]:
        name, rate = self._settings.input, self._settings.rate
        return open_microphone(
            name,
            rate=rate,
            block_s=self._block_s,
            thin=self._thin,
            unhurried=lambda: self.unhurried,
            spare_s=lambda: self._spare_s,
        )


def require_pyaudio() -> str:
    """Return the folder that holds PyAudio, without loading PortAudio into this process."""
    spec = find_spec("pyaudio")
    if spec is None or spec.origin is None:
        raise AuricleError(
            "a microphone needs PyAudio: sudo apt install portaudio19-dev; "
            "then, in Auricle's source folder, run: pip install '.[mic]'"
        )
    return str(Path(spec.origin).parent.parent)


def microphones() -> list[str]:
    """List the names of the microphones that are free now."""
    with _capture() as pipe:
        return list(_greeting(pipe, "the list of microphones")["names"])


@contextmanager
def open_microphone(
    name: str,
    *,
    rate: int | None = None,
    block_s: float = 0.1,
    thin: bool = False,
    unhurried: Callable[[], bool] = lambda: False,
    spare_s: Callable[[], float] = lambda: 0.0,
) -> Iterator[RawStream]:
    """Open the microphone whose name holds `name`. Its stream never ends: it raises MicrophoneError.

    With `thin`, a high rate is lowered at once, and what lies over 4 kHz is lost.
    While `unhurried`, blocks are joined, `UNHURRIED_BLOCKS` at a time. Otherwise, as many of those are joined as it
    takes to hold `spare_s`. Each block that is handed on has a fixed cost.
    """
    label = f'the microphone "{name}"' if name else "the default microphone"
    with _capture(name, str(rate or 0), str(block_s), kernel_file("thin") if thin else "") as pipe:
        found = _greeting(pipe, label)
        if "names" in found:
            others = f"there are: {', '.join(found['names'])}" if found["names"] else "none is plugged in and free"
            raise MicrophoneError(f"{label} was not found ({others}){explain_holders()}")
        if "error" in found:
            at_rate = f" at {rate} Hz (audio.rate)" if rate else ""
            raise MicrophoneError(f"{label} cannot be opened{at_rate}: {found['error']}{explain_holders()}")

        factor = found["factor"]
        layout = Layout(found["rate"] // factor, found["channels"], width=4, tag=FLOAT if factor > 1 else INTEGER)

        def read(count: int) -> bytes:
            raw, per_second = _read(pipe, count, STALL_S, label), layout.rate * layout.channels * layout.width
            wanted = count if unhurried() else min(count, spare_s() * per_second)
            if len(raw) < wanted:  # The pipe holds the other blocks, so none of them wakes this thread.
                time.sleep(math.ceil(round((wanted - len(raw)) / per_second / block_s, 2)) * block_s + _JITTER_S)
            while len(raw) < wanted:
                raw += _read(pipe, count - len(raw), STALL_S, label)
            return raw

        yield replace(layout.stream(found["name"], read, UNHURRIED_BLOCKS * block_s), thinned_by=factor)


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
    raw = read_pipe(pipe, count, timeout_s)
    if raw is None:
        raise MicrophoneError(f"{label} gave nothing for {timeout_s:g} s: its driver has hung")
    if not raw:
        raise MicrophoneError(f"{label} stopped: it was unplugged, or its driver failed")
    return raw


def explain_holders(proc: Path = Path("/proc")) -> str:
    """Name each program that is recording from a card, with the fix. PortAudio just leaves a busy one unlisted."""
    sentences = []
    for status in sorted(proc.glob("asound/card[0-9]*/pcm*c/sub*/status")):
        with suppress(OSError):
            if owner := re.search(r"owner_pid\s*:\s*(\d+)", status.read_text()):
                card = (status.parents[2] / "id").read_text().strip()
                sentences.append(f". The card {card} is held by {_holder(proc, owner[1])}")
    return "".join(dict.fromkeys(sentences))


def _holder(proc: Path, pid: str) -> str:
    try:
        # The owner may be a thread with a name of its own, so ask for its process's command.
        program = Path((proc / pid / "cmdline").read_text(errors="replace").split("\0")[0]).name
    except OSError:
        program = "another user's program, such as the desktop's PipeWire or PulseAudio"
    for server, units in SOUND_SERVERS.items():
        if server in program.lower():
            return f"{program}, a sound server: as the desktop's user, run `systemctl --user mask --now {units}`"
    return f"{program} (process {pid}): stop it"
