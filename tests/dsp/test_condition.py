import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from auricle.dsp.condition import Conditioner

RATE, PERIOD = 1000, 5


def plain_condition(frames):
    pole, decay = math.exp(-2 * math.pi * 10 / RATE), math.exp(-PERIOD / RATE / 2)
    count = frames.shape[1]
    last, out, energy, heard, mono = [None] * count, [0.0] * count, [0.0] * count, 0, []
    for number, frame in enumerate(frames.tolist(), 1):
        for channel, sample in enumerate(frame):
            step = 0.0
            if math.isfinite(sample):
                sample = max(-4, min(4, sample))
                step, last[channel] = 0.0 if last[channel] is None else sample - last[channel], sample
            out[channel] = step + pole * out[channel]
            energy[channel] += out[channel] ** 2
        mono.append(out[heard])
        if number % PERIOD == 0:
            energy = [value * decay for value in energy]
            for channel in range(count):
                heard = channel if energy[channel] > 2 * energy[heard] else heard
    return mono


@given(seed=st.integers(0, 999), channels=st.integers(1, 3), cuts=st.lists(st.integers(0, 300), max_size=5))
def test_the_kernel_equals_its_plain_twin_however_the_stream_is_cut(seed, channels, cuts):
    rng = np.random.default_rng(seed)
    levels = np.repeat(rng.random((3, channels)) ** 4, 100, axis=0)
    frames = (0.3 + levels * rng.standard_normal(levels.shape)).astype(np.float32)
    frames.flat[rng.integers(frames.size, size=4)] = np.nan, np.inf, -np.inf, 1e9
    conditioner = Conditioner(RATE, channels)
    mono = np.concatenate([conditioner.feed(part) for part in np.split(frames, sorted(cuts))])
    np.testing.assert_allclose(mono, plain_condition(frames), atol=1e-6)
