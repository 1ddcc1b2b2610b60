"""Short-time spectra on the mel scale, and cepstra."""

import sys
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import as_strided

from auricle.dsp import RATE, Floats, Samples
from auricle.dsp.kernels import Pinned, kernel

# NumPy interns this name afresh for each strided view, unless something holds it. Python's table of names would then
# fill with dead entries, and be rebuilt again and again, at 2 MB a time.
_HELD_NAME = sys.intern("typestr")
_FFT_SIZE, _LANES = 256, 8
_F32, _I64 = np.float32, np.int64
_mel_spectra = kernel("mel_spectra", "mel_spectra", _F32, int, int, _F32, _F32, _I64, _F32, _I64, int, _F32)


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


def mel_spectra(samples: Samples, *, size: int, hop: int, bands: int, band_hz: tuple[float, float]) -> Floats:
    """Compute `power_spectra` times `mel_filters` in a vectorised kernel, whose transform has 256 points."""
    tables = _kernel_tables(size, bands, band_hz)
    count = max(0, (len(samples) - size) // hop + 1)
    power = np.empty((count + -count % _LANES, bands), np.float32)
    if (missing := (len(power) - 1) * hop + _FFT_SIZE - len(samples)) > 0:
        samples = np.concatenate((samples, np.zeros(missing, np.float32)))
    _mel_spectra(np.ascontiguousarray(samples, np.float32), len(power), hop, *tables, bands, power)
    return power[:count]


@cache
def _kernel_tables(size: int, bands: int, band_hz: tuple[float, float]) -> tuple[Pinned, ...]:
    """Make the kernel's window, twiddle factors, bit-reversed order, filters, and each filter's range of bins."""
    half = _FFT_SIZE // 2
    if size > _FFT_SIZE or bands > half or not 0 < band_hz[0] < band_hz[1] < RATE / 2:
        limits = f"at most {_FFT_SIZE} samples, and at most {half} bands inside 0 to {RATE // 2} Hz"
        raise ValueError(f"expected a window of {limits}")
    angles = 2 * np.pi * np.arange(_FFT_SIZE) / _FFT_SIZE
    turns = np.concatenate((np.cos(angles), -np.sin(angles)), dtype=np.float32)
    order = np.array([int(f"{index:07b}"[::-1], 2) for index in range(half)], np.int64)
    filters = np.ascontiguousarray(mel_filters(bands, _FFT_SIZE, *band_hz).T)
    edges = np.array([np.flatnonzero(row)[[0, -1]] + (0, 1) for row in filters], np.int64)
    return tuple(map(Pinned, (np.pad(hann(size), (0, _FFT_SIZE - size)), turns, order, filters, edges)))


@cache
def cosine_basis(bands: int, count: int) -> Floats:
    """Make the matrix that turns log-mels into their first `count` cepstra (orthonormal DCT-II): (bands, count)."""
    basis = np.cos(np.pi / bands * (np.arange(bands)[:, None] + 0.5) * np.arange(count)) * np.sqrt(2 / bands)
    basis[:, 0] /= np.sqrt(2)
    return np.asarray(basis, np.float32)
