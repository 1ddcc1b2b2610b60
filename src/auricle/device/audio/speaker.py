"""Play short sounds through a speaker, in a process of its own so that a hung driver hangs nothing else."""

import shutil
import subprocess
from collections.abc import Sequence

import numpy as np

from auricle.common.errors import AuricleError
from auricle.dsp import RATE, Samples

_FADE_S = 0.01
PATIENCE_S = 3.0
"""How much longer than its sound a player may take."""


def notes(pitches_hz: Sequence[float], each_s: float, *, level: float = 0.9, rate: int = RATE) -> Samples:
    """Return one note after another, each faded so that it does not click. A pitch of 0 is a rest."""
    time = np.arange(round(each_s * rate)) / rate
    envelope = level * np.minimum(1, np.minimum(time, each_s - time) / _FADE_S)
    return np.concatenate([envelope * np.sin(2 * np.pi * hz * time) for hz in pitches_hz], dtype=np.float32)


def pcm(samples: Samples) -> bytes:
    """Return sound as 16-bit little-endian integers."""
    raw: bytes = (samples.clip(-1, 1) * 32767).astype("<i2").tobytes()
    return raw


def player_command(device: str, rate: int) -> list[str]:
    """Return the command that plays `pcm` from its input on an ALSA device, or on the default one."""
    device = device or "default"
    if shutil.which("aplay"):
        return ["aplay", "--quiet", f"--device={device}", "--file-type=raw", "--format=S16_LE", f"--rate={rate}"]
    if shutil.which("ffmpeg"):
        return ["ffmpeg", "-v", "error", "-f", "s16le", "-ar", str(rate), "-i", "-", "-f", "alsa", device]
    raise AuricleError("a speaker needs aplay: sudo apt install alsa-utils")


def speaker_error(device: str) -> AuricleError:
    return AuricleError(f'the speaker "{device or "default"}" is missing, busy or hung; `aplay -L` lists the speakers')


def play(samples: Samples, device: str = "", *, rate: int = RATE) -> None:
    """Play sound to its end."""
    command, timeout_s = player_command(device, rate), len(samples) / rate + PATIENCE_S
    try:
        subprocess.run(command, input=pcm(samples), capture_output=True, timeout=timeout_s, check=True)
    except (OSError, subprocess.SubprocessError) as error:
        raise speaker_error(device) from error
