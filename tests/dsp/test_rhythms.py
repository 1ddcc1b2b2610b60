import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from auricle.dsp.background import BANDS, band_at, mel_power
from auricle.dsp.rhythms import beeping_regularity, keep_tones, match_burst
from tests.sounds import room, tone

FRAMES = np.arange(384)


def test_keep_tones_equals_its_plain_twin():
    power = np.random.default_rng(0).random((20, BANDS), np.float32) ** 4
    wide = np.pad(power, ((0, 0), (4, 4)))
    valleys = [np.maximum(wide[:, at : at + 3].min(1), wide[:, at + 6 : at + 9].min(1)) for at in range(BANDS)]
    assert np.array_equal(keep_tones(power.copy()), power * (power > 10**0.6 * np.transpose(valleys)))


@pytest.mark.parametrize("hz", [520, 1700, 3100, 3600])
def test_a_tone_is_kept_in_its_band_and_noise_is_not(hz):
    kept = keep_tones(mel_power(tone(2, hz) + room(2, 0.05)))
    assert kept.sum(axis=0).argmax() == band_at(hz)
    assert kept[:, band_at(hz)].all()
    assert np.mean(keep_tones(mel_power(room(2)))[:, band_at(hz)] > 0) < 0.4


def plain_score(envelope, ends):
    scores = []
    for stretch in np.geomspace(0.76, 1.25, 11):
        edges = np.round(stretch * np.array([75, 55, 45, 35, 25, 15, 5, 0]) + stretch * 15).astype(int)
        edges[-1] = 0
        template, inner = np.resize([0, 1], 7).repeat(-np.diff(edges)), slice(edges[0] - edges[1], -edges[-2])
        for end in range(len(envelope) - ends + 1, len(envelope) + 1):
            window = envelope[end - len(template) : end]
            scores.append(
                np.corrcoef(window, template)[0, 1] * (np.corrcoef(window[inner], template[inner])[0, 1] >= 0.1)
            )
    return max(scores)


@given(seed=st.integers(0, 999))
def test_match_burst_equals_its_plain_twin(seed):
    envelope = np.random.default_rng(seed).random(24, np.float32).repeat(5) ** 2
    found = match_burst(envelope, beeps=3, length=10, quiet=20, ends=3, inner=0.1)
    assert found.score == pytest.approx(plain_score(envelope, 3), abs=1e-3)


def test_a_burst_is_placed_and_one_long_note_is_none():
    note = (FRAMES >= 200) & (FRAMES < 300)
    beeps = note & (FRAMES // 20 % 2 == 0)
    found = match_burst(beeps.astype(np.float32), beeps=3, length=25, quiet=50, ends=96)
    assert found == pytest.approx((1, 184, 0.8), rel=0.05)
    assert match_burst(note.astype(np.float32), beeps=3, length=25, quiet=50, ends=96).score == 0


def test_sizes_that_the_kernel_would_overrun_are_refused():
    for count in (100, 600):
        with pytest.raises(ValueError, match="to 512 frames"):
            match_burst(np.zeros(count, np.float32), beeps=3, length=25, quiet=50, ends=96)


@pytest.mark.parametrize(
    ("envelope", "is_beeping"),
    [
        (FRAMES % 16 < 13, True),
        (FRAMES % 6 < 3, True),
        (FRAMES >= 0, False),
        (FRAMES < 0, False),
        (1 + 3 * (FRAMES % 25 == 0), False),
        ((FRAMES % 16 < 13) & (FRAMES > 100), False),
        (np.random.default_rng(0).random(64).repeat(6) > 0.2, False),
    ],
    ids=["long beeps", "quick beeps", "a whine", "silence", "ticks over a whine", "just begun", "uneven"],
)
def test_only_even_and_unbroken_beeping_is_regular(envelope, is_beeping):
    assert (beeping_regularity(envelope.astype(np.float32), periods=(5, 35)) > 0.6) == is_beeping
