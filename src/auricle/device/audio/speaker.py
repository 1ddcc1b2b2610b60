"""Play short sounds through a speaker, in a process of its own so that a hung driver hangs nothing else."""

import shutil
import subprocess
from collections.abc import Sequence

import numpy as np

from auricle.common.errors import AuricleError
from auricle.dsp import RATE, Samples

_FADE_S = 0.01
_PATIENCE_S = 3.0


def notes(pitches_hz: Sequence[float], each_s: float, *, level: float = 0.9, rate: int = RATE) -> Samples:
    """Return one note after another, each faded so that it does not click. A pitch of 0 is a rest."""
    time = np.arange(round(each_s * rate)) / rate
    envelope = level * np.minimum(1, np.minimum(time, each_s - time) / _FADE_S)
    return np.concatenate([envelope * np.sin(2 * np.pi * hz * time) for hz in pitches_hz], dtype=np.float32)


def play(samples: Samples, device: str = "", *, rate: int = RATE) -> None:
    """Play sound to its end on an ALSA device, or on the default one."""
    device = device or "default"
    if shutil.which("aplay"):
        command = ["aplay", "--quiet", f"--device={device}", "--file-type=raw", "--format=S16_LE", f"--rate={rate}"]
    elif shutil.which("ffmpeg"):
        command = ["ffmpeg", "-v", "error", "-f", "s16le", "-ar", str(rate), "-i", "-", "-f", "alsa", device]
    else:
        raise AuricleError("a speaker needs aplay: sudo apt install alsa-utils")
    raw = (samples.clip(-1, 1) * 32767).astype("<i2").tobytes()
    try:
        subprocess.run(command, input=raw, capture_output=True, timeout=len(samples) / rate + _PATIENCE_S, check=True)
    except (OSError, subprocess.SubprocessError) as error:
        raise AuricleError(f'the speaker "{device}" is missing, busy or hung; `aplay -L` lists the speakers') from error
