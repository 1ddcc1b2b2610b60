"""Find the formants of one moment of a vowel by linear prediction, which is finer than 80 Hz bands."""

import numpy as np

from auricle.dsp import RATE, Samples
from auricle.dsp.mel import frames


def resonances_hz(window: Samples, *, order: int, widest_hz: float) -> list[float]:
    """Find the poles of an all-pole fit that are narrow enough to be formants, from the lowest."""
    shaped = np.asarray(window, np.float64) * np.hamming(len(window))
    lags = np.correlate(shaped, shaped, "full")[len(shaped) - 1 :][: order + 1]
    matrix = lags[np.abs(np.arange(order)[:, None] - np.arange(order))] + np.eye(order) * (lags[0] * 1e-6 + 1e-20)
    poles = np.roots(np.append(1, -np.linalg.solve(matrix, lags[1:])))
    poles = poles[poles.imag > 0]
    hertz, widths = np.angle(poles) * RATE / (2 * np.pi), -np.log(np.abs(poles)) * RATE / np.pi
    return sorted(hertz[(widths < widest_hz) & (hertz > 200)].tolist())


def predicted_formants(
    samples: Samples, pitch: float, *, orders: tuple[int, int] = (10, 8), widest_hz: float = 500, emphasis: float = 0.9
) -> tuple[float, float] | None:
    """Find the median F1 and F2 over the 32 ms windows of a stretch. A high voice has fewer formants under 4 kHz."""
    order = orders[0] if pitch < 165 else orders[1]
    windows = frames(samples[1:] - np.float32(emphasis) * samples[:-1], size=256, hop=80)
    found = [resonances_hz(window, order=order, widest_hz=widest_hz)[:2] for window in windows]
    pairs = [pair for pair in found if len(pair) == 2]
    if not pairs:
        return None
    first, second = np.median(pairs, axis=0)
    return float(first), float(second)
