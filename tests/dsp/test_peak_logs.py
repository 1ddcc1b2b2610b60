import numpy as np
import pytest

from auricle.dsp.peak_logs import PeakLogs


def test_the_kernel_equals_its_plain_twin_however_the_stream_is_cut():
    rng = np.random.default_rng(0)
    steps = (rng.random((20, 24, 64)) ** 8 * 10 ** rng.uniform(-6, 0, (20, 1, 1))).astype(np.float32)
    peaks = steps.sum(axis=2).max(axis=1)
    recent = np.array([peaks[max(0, at - 7) : at + 1].max() for at in range(20)])
    stream = PeakLogs()
    logs, shares = map(np.concatenate, zip(*map(stream.feed, np.split(steps.reshape(-1, 64), [24, 240])), strict=True))
    assert logs.reshape(steps.shape) == pytest.approx(0.35 * np.log1p(steps / 2e-4 / recent[:, None, None]), abs=1e-5)
    assert shares == pytest.approx(peaks / recent, rel=1e-4)


def test_a_broken_step_is_refused():
    with pytest.raises(ValueError, match="whole steps"):
        PeakLogs().feed(np.zeros((25, 64), np.float32))
