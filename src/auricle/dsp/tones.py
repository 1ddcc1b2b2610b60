"""Find steady tones, such as mains hum or a motor's whine, and notch them out of a waveform."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from auricle.dsp import RATE, Floats, Samples
from auricle.dsp.mel import power_spectra

_SIZE = 1024
_NEIGHBOURS = 15


def find_tones(samples: Samples, *, prominence_db: float = 12, within_db: float = 35) -> Floats:
    """Find the frequencies, in Hz, of the tones that never pause in `samples`. Under a second of sound has none.

    A tone stands `prominence_db` over its neighbours in the spectrum of each bin's quietest quarter second. One that
    is not `within_db` of the loudest bin does no harm, and is left out.
    """
    if len(samples) < RATE:
        return np.empty(0, np.float32)
    power = power_spectra(samples, size=_SIZE, hop=_SIZE, fft_size=_SIZE)
    least = (power[1:] + power[:-1]).min(axis=0) / 2 + 1e-20
    around = sliding_window_view(np.pad(least, _NEIGHBOURS, "reflect"), 2 * _NEIGHBOURS + 1)
    usual = np.partition(around, _NEIGHBOURS // 2)[:, _NEIGHBOURS // 2]
    stands_out = least > np.maximum(usual * 10 ** (prominence_db / 10), power.max() * 10 ** (-within_db / 10))
    peaks = 1 + np.flatnonzero(stands_out[1:-1] & (least[1:-1] > least[:-2]) & (least[1:-1] >= least[2:]))
    before, peak, after = (np.log(least[peaks + shift]) for shift in (-1, 0, 1))
    offsets = 0.5 * (before - after) / np.minimum(before - 2 * peak + after, -1e-6)
    return np.asarray((peaks + offsets) * RATE / _SIZE, np.float32)


def remove_tones(samples: Samples, hertz: Floats, *, width_hz: float = 12) -> Samples:
    """Notch out `width_hz` either side of each tone. Some of a tone stays in the first and last 40 ms."""
    if not len(hertz):
        return samples
    size = (len(samples) // _SIZE + 2) * _SIZE
    distance = np.abs(np.fft.rfftfreq(size, 1 / RATE)[:, None] - hertz).min(axis=1)
    gain = np.clip(1.5 * distance / width_hz - 0.5, 0, 1)
    return np.asarray(np.fft.irfft(np.fft.rfft(samples, size) * gain)[: len(samples)], np.float32)
