import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from auricle.dsp.background import BANDS
from auricle.dsp.gaps import GapBridge


def plain(power, longest=20):
    out, recent, gap = power.copy(), [], 0
    for at, frame in enumerate(power):
        if frame[8:].mean() >= 1e-9:
            recent, gap = [*recent, frame], 0
        elif len(recent) >= 5 and gap < longest:
            out[at], gap = recent[-(2, 3, 4, 5, 4, 3)[gap % 6]], gap + 1
        else:
            recent = []
    return out


@given(seed=st.integers(0, 999), cuts=st.lists(st.integers(0, 300), max_size=4))
def test_the_kernel_equals_its_plain_twin_however_the_stream_is_cut(seed, cuts):
    rng, bridge = np.random.default_rng(seed), GapBridge()
    sounding = np.resize([1, 0], 24).repeat(rng.integers(1, 28, 24))
    power = (rng.random((len(sounding), BANDS)) * sounding[:, None]).astype(np.float32)
    bridged = np.concatenate([bridge.feed(part) for part in np.split(power.copy(), sorted(cuts))])
    assert np.array_equal(bridged, plain(power))


def test_a_gap_is_filled_but_a_quiet_room_and_a_lasting_silence_stay():
    levels = np.array([1e-3, 0, 1e-3, 1e-8, 0], np.float32).repeat([10, 9, 10, 30, 50])
    bridged = GapBridge().feed(levels[:, None].repeat(BANDS, axis=1))[:, 0]
    assert bridged == pytest.approx(np.array([1e-3, 1e-8, 0]).repeat([29, 50, 30]), rel=1e-6, abs=0)
