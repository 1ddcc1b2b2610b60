import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from auricle.dsp.background import BANDS, band_at, mel_power
from auricle.dsp.rhythms import BurstSearch, ToneFollower, beeping_regularity
from tests.sounds import room, tone

FRAMES = np.arange(384)


def followed(power, *ranges):
    follower = ToneFollower(ranges, len(power))
    follower.feed(power[:3])
    return follower.feed(power[3:]), follower.envelopes


def best_burst(envelope, pattern, **options):
    found = BurstSearch(np.array([envelope], np.float32), [(2, 3, 4), pattern], **options).find([0])
    return next((match for _, number, match in found if number == 1), None)


def test_the_tones_equal_their_plain_twin():
    power = np.random.default_rng(0).random((24, BANDS), np.float32) ** 4
    wide = np.pad(power, ((0, 0), (4, 4)))
    valleys = [np.maximum(wide[:, at : at + 3].min(1), wide[:, at + 6 : at + 9].min(1)) for at in range(BANDS)]
    tones = power * (power > 10**0.6 * np.transpose(valleys))
    assert followed(power, *((at, at) for at in range(BANDS)))[1] == pytest.approx(np.sqrt(tones.T))
    ((band, share, _),), powers = followed(power, (10, 20))[0], tones[:, 10:21].sum(axis=0)
    assert (band, share) == pytest.approx((10 + powers.argmax(), powers.max() / powers.sum()))


@pytest.mark.parametrize("hz", [520, 1700, 3100, 3600])
def test_a_tone_is_kept_in_its_band_and_noise_is_not(hz):
    ((band, _, duty),), (envelope,) = followed(mel_power(tone(2, hz) + room(2, 0.05)), (0, BANDS - 1))
    assert band == band_at(hz) and duty == 1 and envelope.all()
    assert np.mean(followed(mel_power(room(2)), (band_at(hz),) * 2)[1] > 0) < 0.4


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
    found = best_burst(envelope, (3, 10, 20), ends=3, inner=0.1)
    assert (found.score if found else 0) == pytest.approx(max(0, plain_score(envelope, 3)), abs=1e-3)


def test_a_burst_is_placed_and_one_long_note_is_none():
    note = (FRAMES >= 200) & (FRAMES < 300)
    assert best_burst(note & (FRAMES // 20 % 2 == 0), (3, 25, 50), ends=96) == pytest.approx((1, 184, 0.8), rel=0.05)
    assert best_burst(note, (3, 25, 50), ends=96) is None


def test_sizes_that_the_kernel_would_overrun_are_refused():
    for count in (100, 600):
        with pytest.raises(ValueError, match="to 512 frames"):
            best_burst(np.zeros(count), (3, 25, 50), ends=96)
    with pytest.raises(ValueError, match="within 64 bands"):
        ToneFollower([(60, 64)], 384)
    with pytest.raises(ValueError, match="at most 8 frames"):
        ToneFollower([(0, 1)], 8).feed(np.zeros((9, BANDS), np.float32))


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
    ((_, _, duty),), (heard,) = followed(np.outer(envelope**2, np.arange(BANDS) == 50).astype(np.float32), (45, 55))
    assert (duty >= 0.4 and beeping_regularity(heard, periods=(5, 35)) > 0.6) == is_beeping
