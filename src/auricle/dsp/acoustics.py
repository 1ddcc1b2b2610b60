"""Measure level, pitch, formants and spectral slopes, after Lahiri, Reetz and Roberts (EP 3084757)."""

import numpy as np
from numpy.typing import NDArray

from auricle.dsp import RATE, Floats, Samples
from auricle.dsp.mel import power_spectra

Doubles = NDArray[np.float64]

HOP = 40
"""5 ms between points. The source takes 1 ms and allows more."""
_FFT_SIZE = 512
_HERTZ = np.fft.rfftfreq(_FFT_SIZE, 1 / RATE)
_TINY = 1e-12


def acoustic_parameters(
    samples: Samples, *, window: int = 160, order: int = 10, emphasis: float = 0.95, formants: int = 3
) -> dict[str, Floats]:
    """Measure each parameter once for each `HOP` samples. Levels are in dB under the loudest point.

    The keys are `level_db`, `f0_hz` (0 if unvoiced), `slope`, `low_slope` and `high_slope` (dB/Hz), and for each
    formant such as the first `f1_hz`, `f1_width_hz` and `f1_db` (NaN if there is none).
    """
    padded = np.pad(samples, (window - HOP) // 2)
    powers = power_spectra(padded, size=window, hop=HOP, fft_size=_FFT_SIZE).astype(np.float64) + _TINY
    level_db = 10 * np.log10(powers.mean(axis=1))
    loudest_db = level_db.max(initial=-200)
    spectra_db = 10 * np.log10(powers)
    parameters = {
        "level_db": level_db - loudest_db,
        "f0_hz": _pitch(np.pad(samples, (2 * window - HOP) // 2), 2 * window),
        "slope": _slope(spectra_db, 0, RATE / 2),
        "low_slope": _slope(spectra_db, 300, 1500),
        "high_slope": _slope(spectra_db, 1500, RATE / 2),
    }
    tilt = 1 + emphasis**2 - 2 * emphasis * np.cos(2 * np.pi * _HERTZ / RATE)
    predictors, residues = _levinson(np.fft.irfft(powers * tilt)[:, : order + 1])
    envelopes = residues[:, None] / (np.abs(np.fft.rfft(predictors, _FFT_SIZE)) ** 2 * tilt)
    hertz, widths = _resonances(predictors)
    for number in range(formants):
        bins = np.rint(np.nan_to_num(hertz[:, number]) / _HERTZ[1]).astype(int)
        height_db = 10 * np.log10(envelopes[np.arange(len(bins)), bins]) - loudest_db
        parameters[f"f{number + 1}_hz"] = hertz[:, number]
        parameters[f"f{number + 1}_width_hz"] = widths[:, number]
        parameters[f"f{number + 1}_db"] = np.where(bins > 0, height_db, np.nan)
    return {name: values.astype(np.float32) for name, values in parameters.items()}


def _slope(spectra_db: Doubles, low_hz: float, high_hz: float) -> Doubles:
    """Of the least-squares line through each spectrum."""
    band = (low_hz <= _HERTZ) & (high_hz >= _HERTZ)
    centred = _HERTZ[band] - _HERTZ[band].mean()
    return np.asarray(spectra_db[:, band] @ centred / (centred @ centred))


def _pitch(padded: Samples, window: int, *, low_hz: int = 70, high_hz: int = 450, voiced: float = 0.4) -> Doubles:
    lags = np.fft.irfft(power_spectra(padded, size=window, hop=HOP, fft_size=_FFT_SIZE))
    periods = RATE // high_hz + lags[:, RATE // high_hz : RATE // low_hz].argmax(axis=1)
    return np.where(lags[np.arange(len(lags)), periods] > voiced * lags[:, 0], RATE / periods, 0.0)


def _levinson(lags: Doubles) -> tuple[Doubles, Doubles]:
    """Solve for the predictor polynomial of each row of autocorrelations, and the power that it leaves."""
    predictors = np.zeros_like(lags)
    predictors[:, 0] = 1
    residues = lags[:, 0] * (1 + 1e-6)
    for order in range(1, lags.shape[1]):
        reflection = -(predictors[:, :order] * lags[:, order:0:-1]).sum(axis=1) / residues
        predictors[:, 1 : order + 1] += reflection[:, None] * predictors[:, order - 1 :: -1]
        residues = residues * (1 - reflection**2)
    return predictors, residues


def _resonances(predictors: Doubles, *, lowest_hz: float = 120, widest_hz: float = 700) -> tuple[Doubles, Doubles]:
    """Find the frequencies and bandwidths of the poles that can be formants, from the lowest, padded with NaN."""
    order = predictors.shape[1] - 1
    companions = np.tile(np.eye(order, k=-1), (len(predictors), 1, 1))
    companions[:, 0] = -predictors[:, 1:]
    poles = np.linalg.eigvals(companions)
    hertz, widths = np.angle(poles) * RATE / (2 * np.pi), -np.log(np.abs(poles) + _TINY) * RATE / np.pi
    plausible = (hertz > lowest_hz) & (hertz < RATE / 2 - lowest_hz) & (widths < widest_hz)
    hertz, widths = np.where(plausible, hertz, np.nan), np.where(plausible, widths, np.nan)
    rising = np.argsort(hertz, axis=1)
    return np.take_along_axis(hertz, rising, 1), np.take_along_axis(widths, rising, 1)
