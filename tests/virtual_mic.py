"""The ALSA device `nursery`, which real PyAudio opens. Mark a test that uses it with `needs_virtual_mic`."""

import subprocess

import numpy as np
import soxr

from auricle.dsp import RATE
from tests.needs import VIRTUAL_MIC


class VirtualMic:
    """Loops `samples` in real time. Touch `gone` to unplug it, or `frozen` to hang its driver."""

    def __init__(self, folder, samples):
        subprocess.run(["bash", VIRTUAL_MIC / "setup", folder], check=True)
        self.gone, self.frozen, self._raw = folder / "gone", folder / "frozen", folder / "sound.raw"
        paths = {"ALSA_CONFIG_PATH": folder / "asound.conf", "VMIC_RAW": self._raw}
        self.env = {
            name: str(path) for name, path in (paths | {"VMIC_GONE": self.gone, "VMIC_FROZEN": self.frozen}).items()
        }
        self.load(samples)

    def load(self, samples):
        """What it plays from the next time that it is opened."""
        wide = soxr.resample(samples.astype(np.float64), RATE, 48000).clip(-1, 0.999)
        self._raw.unlink(missing_ok=True)
        np.repeat((wide * 2**31).astype("<i4"), 2).tofile(self._raw)
