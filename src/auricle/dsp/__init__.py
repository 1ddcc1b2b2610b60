"""Arrays in, arrays out. No files, clock, settings or threads."""

import numpy as np
from numpy.typing import NDArray

RATE = 8000
"""Samples a second, everywhere past the microphone."""

Floats = NDArray[np.float32]
Samples = Floats
"""Finite mono sound at `RATE`, with full scale at 1."""
