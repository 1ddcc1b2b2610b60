"""Short-time spectra on the mel scale, and cepstra."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import as_strided

from auricle.dsp import RATE, Floats, Samples


@cache
def mel_filters(bands: int, fft_size: int, low_hz: float, high_hz: float) -> Floats:
    """Triangular filters, evenly spaced in mels: (bins, bands), each summing to 1."""
    mels = np.linspace(np.log1p(low_hz / 700), np.log1p(high_hz / 700), bands + 2)
    edges = 700 * np.expm1(mels)
    hertz = np.fft.rfftfreq(fft_size, 1 / RATE)[:, None]
    rising = (hertz - edges[:-2]) / (edges[1:-1] - edges[:-2])
    falling = (edges[2:] - hertz) / (edges[2:] - edges[1:-1])
    filters = np.maximum(0, np.minimum(rising, falling))
    return np.asarray(filters / filters.sum(axis=0), np.float32)


@cache
def hann(size: int) -> Floats:
    """Make a Hann window of unit energy, so that white noise has its mean square in every bin."""
    window = np.hanning(size + 2)[1:-1]
    return np.asarray(window / np.linalg.norm(window), np.float32)


def frames(samples: Samples, *, size: int, hop: int) -> Floats:
    """Return every whole window of `samples`, as a read-only view: (frames, size)."""
    step = samples.strides[0]
    count = max(0, (len(samples) - size) // hop + 1)
    return as_strided(samples, (count, size), (hop * step, step), writeable=False)


def power_spectra(samples: Samples, *, size: int, hop: int, fft_size: int) -> Floats:
    """Compute the power in each bin of each whole window: (frames, fft_size // 2 + 1)."""
    spectra = np.fft.rfft(frames(samples, size=size, hop=hop) * hann(size), fft_size)
    return np.asarray(spectra.real**2 + spectra.imag**2, np.float32)


@cache
def cosine_basis(bands: int, count: int) -> Floats:
    """Make the matrix that turns log-mels into their first `count` cepstra (orthonormal DCT-II): (bands, count)."""
    basis = np.cos(np.pi / bands * (np.arange(bands)[:, None] + 0.5) * np.arange(count)) * np.sqrt(2 / bands)
    basis[:, 0] /= np.sqrt(2)
    return np.asarray(basis, np.float32)
