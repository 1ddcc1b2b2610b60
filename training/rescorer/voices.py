"""Change a recording's voice, pace and accent, so that the speech model errs as it does with strangers."""

import numpy as np
import soxr
from scipy import fft, signal

from auricle.dsp import RATE, Samples
from auricle.dsp.mel import cosine_basis

_GRAIN, _SEEK = 240, 60  # Samples.
_ACCENTED = 1 / 6
_WINDOW, _HOP, _CEPSTRA = 256, 64, 24
_KNOTS_HZ = (0, 350, 750, 1400, 2300, RATE // 2)
_SYLLABLE = RATE // 5


def _wavering(rng: np.random.Generator, places: np.ndarray) -> np.ndarray:
    """Draw a curve of unit spread that changes from syllable to syllable, at some `places` in samples."""
    knots = np.arange(0, places[-1] + 2 * _SYLLABLE, _SYLLABLE)
    return np.interp(places, knots, rng.standard_normal(len(knots)))


def _slowed(samples: Samples, factor: float, unevenness: float, rng: np.random.Generator) -> Samples:
    """Change the pace and keep the pitch, by overlapping grains where they best continue each other (WSOLA)."""
    half, window = _GRAIN // 2, signal.get_window("hann", _GRAIN)
    count, padded = int(len(samples) * factor / half) + 1, np.pad(samples, (_SEEK, 3 * _GRAIN))
    starts = np.exp(unevenness * _wavering(rng, np.arange(count) * half)).cumsum()
    slowed, at = np.zeros((count + 1) * half, np.float32), _SEEK
    for grain, start in enumerate((starts * len(samples) / starts[-1]).astype(int)):
        slowed[grain * half :][:_GRAIN] += padded[at : at + _GRAIN] * window
        likeness = np.correlate(padded[start : start + _GRAIN + 2 * _SEEK], padded[at + half :][:_GRAIN])
        at = start + int(likeness.argmax())
    return slowed


def _accented(samples: Samples, rng: np.random.Generator) -> Samples:
    """Move each formant on its own, partly for good and partly by syllable, and stress some syllables less."""
    options = {"nperseg": _WINDOW, "noverlap": _WINDOW - _HOP}
    spectra = signal.stft(np.pad(samples, (0, _WINDOW)), **options)[2].T
    bins, places = np.arange(spectra.shape[1]), np.arange(len(spectra)) * _HOP
    basis, knots = cosine_basis(len(bins), _CEPSTRA), np.array(_KNOTS_HZ) * _WINDOW / RATE
    envelopes = np.log(np.abs(spectra) + 1e-3 * np.abs(spectra).mean() + 1e-9) @ basis @ basis.T
    shifts = [rng.uniform(0.3, 1) * 0.13 * (_wavering(rng, places) + rng.normal(0, 0.6)) for _ in knots[1:-1]]
    moved = knots * np.exp(np.pad(np.transpose(shifts), ((0, 0), (1, 1))))
    warped = [np.interp(np.interp(bins, knots, own), bins, one) for own, one in zip(moved, envelopes, strict=True)]
    gains = np.exp((warped - envelopes).clip(-3, 2.5) + 0.35 * _wavering(rng, places)[:, None])
    return signal.istft((spectra * gains).T, **options)[1][: len(samples)].astype(np.float32)


def in_another_voice(sound: Samples, most_slowing: float, rng: np.random.Generator) -> Samples:
    """Change the pitch, the pace by up to `most_slowing` nats, the microphone, and at times the accent."""
    pitch, is_accented = rng.uniform(0.88, 1.14), rng.random() < _ACCENTED
    if is_accented:
        sound = _accented(sound, rng)
    if is_accented or rng.random() < 0.7:
        sound = _slowed(sound, pitch * np.exp(rng.uniform(-0.2, most_slowing)), 0.35 * is_accented, rng)
    sound = soxr.resample(sound, RATE * pitch, RATE)
    size = fft.next_fast_len(len(sound) + _HOP, real=True)
    colour = np.exp(cosine_basis(40, 7) @ (rng.standard_normal(7) * (0, 1.8, 1.2, 0.9, 0.7, 0.6, 0.5)))
    response = np.interp(np.linspace(0, 1, size // 2 + 1) ** 0.6, np.linspace(0, 1, len(colour)), colour)
    return fft.irfft(fft.rfft(sound, size) * response, size).astype(np.float32)
