import numpy as np
import pytest
from scipy.signal import lfilter

from auricle.dsp import RATE
from auricle.dsp.acoustics import HOP, acoustic_parameters


def vowel(formants_hz, pitch_hz=100):
    sound = lfilter([1], [1, -0.95], np.arange(2400) % (RATE // pitch_hz) == 0)
    radius = np.exp(-np.pi * 90 / RATE)
    for hertz in formants_hz:
        sound = lfilter([1], [1, -2 * radius * np.cos(2 * np.pi * hertz / RATE), radius**2], sound)
    return (0.3 * sound / np.abs(sound).max()).astype(np.float32)


def typical(samples):
    return {name: np.nanmedian(values) for name, values in acoustic_parameters(samples).items()}


@pytest.mark.parametrize("formants_hz", [(300, 2300, 3000), (730, 1100, 2450)])
def test_a_vowel_gives_its_pitch_and_formants(formants_hz):
    found = typical(vowel(formants_hz))
    assert found["f0_hz"] == pytest.approx(100, abs=2)
    assert [found[f"f{number}_hz"] for number in (1, 2, 3)] == pytest.approx(formants_hz, abs=40)


def test_a_vowel_falls_where_a_hiss_rises_and_has_no_pitch():
    hiss = typical(np.diff(np.random.default_rng(0).standard_normal(2400, np.float32)))
    assert typical(vowel((730, 1100, 2450)))["slope"] < 0 < hiss["slope"]
    assert hiss["f0_hz"] == 0


def test_the_gain_changes_nothing():
    sound = vowel((500, 1500, 2500))
    assert typical(sound / 10) == pytest.approx(typical(sound), rel=0.02, abs=1e-3)


def test_digital_silence_gives_a_point_each_hop():
    assert {len(values) for values in acoustic_parameters(np.zeros(4 * HOP, np.float32)).values()} == {4}
