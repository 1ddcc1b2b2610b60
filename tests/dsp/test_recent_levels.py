"""The speech modes' front end, against the same in NumPy."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from auricle.dsp.mel import mel_filters, mel_spectra, power_spectra
from auricle.dsp.recent_levels import LevelTracker
from tests.sounds import room, tone


@pytest.mark.parametrize("length", [0, 199, 200, 440, 760, 8000])
@pytest.mark.parametrize("bands", [40, 23])
def test_spectra_of_a_short_window_are_numpys(length, bands):
    samples = (room(1, 0.1) + tone(1, 1234))[:length]
    expected = power_spectra(samples, size=200, hop=80, fft_size=256) @ mel_filters(bands, 256, 70, 3900)
    np.testing.assert_allclose(mel_spectra(samples, size=200, hop=80, bands=bands, band_hz=(70, 3900)), expected, 1e-3)


@pytest.mark.parametrize(("size", "band_hz"), [(257, (70, 3900)), (200, (70, 4100)), (200, (-50, 3900))])
def test_spectra_that_the_kernel_cannot_make_are_refused(size, band_hz):
    with pytest.raises(ValueError, match="at most 256 samples"):
        mel_spectra(room(1), size=size, hop=80, bands=40, band_hz=band_hz)


@pytest.mark.parametrize("pieces", [1, 7, 400])
def test_rises_are_numpys_however_the_stream_is_cut(pieces):
    rng = np.random.default_rng(0)
    powers = (10 ** rng.uniform(-8, -2, (300, 4))).repeat(10, axis=1) * rng.uniform(0.5, 1, (300, 40))
    tracker = LevelTracker()
    found = np.hstack([tracker.feed(piece) for piece in np.array_split(powers.astype(np.float32), pieces)])
    levels = powers.reshape(-1, 4, 10).mean(axis=2) + 1e-10
    windows = sliding_window_view(np.pad(levels, ((75, 0), (0, 0)), "edge"), 76, axis=0)
    rises, near_peak = levels / windows.min(axis=2), levels > windows.max(axis=(1, 2))[:, None] * 10**-3.2
    overall = levels.sum(axis=1) / windows.sum(axis=1).min(axis=1)
    np.testing.assert_allclose(found, (rises.max(axis=1), overall, (rises * near_peak).max(axis=1)), 1e-4)
