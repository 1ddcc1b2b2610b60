import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from auricle.dsp.emd import intrinsic_modes, relevant_orders
from auricle.dsp.scene import synthetic_cry
from auricle.dsp.symbols import symbol_string
from tests.sounds import room, tone


def upper_envelope(wave):
    peaks = [at for at in range(1, len(wave) - 1) if wave[at - 1] < wave[at] >= wave[at + 1]]
    if len(peaks) < 2:
        return None
    end = 2 * (len(wave) - 1)
    places = [-peaks[1], -peaks[0], *peaks, end - peaks[-1], end - peaks[-2]]
    heights = wave[[peaks[1], peaks[0], *peaks, peaks[-1], peaks[-2]]]
    return CubicSpline(places, heights, bc_type="natural")(np.arange(len(wave)))


def plain_emd(samples, max_modes, sifts):
    rest, modes = samples - samples.mean(dtype=np.float64), []
    while len(modes) < max_modes:
        mode = rest
        for _ in range(sifts):
            upper, lower = upper_envelope(mode), upper_envelope(-mode)
            if upper is None or lower is None:
                break
            mode = mode - (upper - lower) / 2
        if mode is rest:
            break
        modes.append(mode)
        rest = rest - mode
    return np.reshape(modes, (len(modes), len(samples)))


@pytest.mark.parametrize("samples", [synthetic_cry(0.25), room(0.1, level=1), room(0.003, level=1), room(0.0005)])
def test_the_kernel_equals_its_plain_twin(samples):
    np.testing.assert_allclose(intrinsic_modes(samples, max_modes=6, sifts=5), plain_emd(samples, 6, 5), atol=1e-5)


@pytest.mark.parametrize("length", [0, 1, 400])
def test_silence_has_no_modes(length):
    assert len(intrinsic_modes(np.zeros(length, np.float32))) == 0


def test_two_tones_come_apart_and_the_source_keeps_the_lower():
    fast, slow = tone(0.5, 1130), tone(0.5, 170)
    imfs = intrinsic_modes(fast + slow)
    assert min(np.corrcoef(imfs[0], fast)[0, 1], np.corrcoef(imfs[1], slow)[0, 1]) > 0.98
    assert relevant_orders(imfs, fast + slow) == [1]
    assert relevant_orders(imfs, fast + slow, min_order=1) == [0, 1]


def test_with_no_strong_mode_the_strongest_is_relevant():
    samples = tone(0.5, 1130) + 0.2 * tone(0.5, 170)
    assert relevant_orders(intrinsic_modes(samples), samples) == [1]


def test_symbols_name_the_band_of_each_half_period_and_a_pause():
    parts = [tone(0.1, 300), tone(0.1, 900), 0.001 * tone(0.1, 900), tone(0.1, 1500)]
    symbols = symbol_string(np.concatenate(parts), smoothing_bins=9)
    assert bytes(symbols[at] for at in (30, 150, 330, 570)) == b"ABPC"
